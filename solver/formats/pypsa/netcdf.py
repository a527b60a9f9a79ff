"""Opens a netCDF file within our limits, and without the side effects of PyPSA's importer."""

import math
import re
from typing import Any

from solver.errors import InputError

MOST_VALUES = 50_000_000
_TEXT_AS_VALUES = 10
_KEPT_ATTRIBUTES = ("network_pypsa_version", "network__multi_invest", "network_multi_invest")
# How HDF5 spells its three ways to take data from another file. netCDF uses none of them, but
# its library follows them all, and cannot be asked about them.
_EXTERNAL_STORAGE = re.compile(rb"HEAP\0\0\0\0")
_VIRTUAL_LAYOUT = re.compile(rb"(?s)\x08(?:\x0e\0.(?:..)?|\0\x10\0.\0\0\0)\x04\x03.{4}\0{4}")
_EXTERNAL_LINK = re.compile(
    rb"(?s)\x01[\x08\x0c\x18\x1c]\x40(?:..\0{6})?[\0\1]?.\w{5,255}..\0[^\0]{1,999}\0[ -~]+\0"
)


def network_from_netcdf(data: bytes) -> Any:
    if any(way.search(data) for way in (_EXTERNAL_STORAGE, _VIRTUAL_LAYOUT, _EXTERNAL_LINK)):
        raise InputError("may refer to other files; save the network with `export_to_netcdf`")
    import netCDF4

    try:
        with netCDF4.Dataset("network.nc", memory=data) as file:
            dataset = _loaded(file)
    except (OSError, RuntimeError):
        raise InputError("the netCDF file is damaged or cut short") from None
    import pypsa

    # The importer sets every attribute that a file names, and asks the web for a newer PyPSA.
    dataset.attrs = {key: dataset.attrs[key] for key in _KEPT_ATTRIBUTES if key in dataset.attrs}
    with pypsa.option_context("general.allow_network_requests", False):
        network = pypsa.Network()
        network.import_from_netcdf(dataset)
    return network


def _loaded(file: Any) -> Any:
    if "buses_i" not in file.variables:
        raise InputError("this netCDF file is no PyPSA network: it has no buses")
    count = sum(map(_cost, file.variables.values()))
    if count > MOST_VALUES:
        raise InputError(
            f"has more than the limit of {MOST_VALUES:,} values; save fewer snapshots, or give "
            "`load` the network itself"
        )
    import xarray

    return xarray.open_dataset(xarray.backends.NetCDF4DataStore(file)).load()


def _cost(variable: Any) -> int:
    """A chunk is unpacked whole, and may be larger than its variable."""
    chunks = variable.chunking()
    size = max(math.prod(variable.shape), math.prod(chunks) if isinstance(chunks, list) else 0)
    is_text, is_series = variable.dtype is str, "_t_" in variable.name and variable.ndim > 1
    # Each component and snapshot gets a row of some fifty values, whatever the file holds.
    weight = 50 if variable.name in variable.dimensions else 1 if is_series else 2
    return size * max(weight, _TEXT_AS_VALUES if is_text else variable.dtype.itemsize // 8)
