"""The ways in for PyPSA: a network, a netCDF file, or CSV files."""

from typing import Any

from solver.formats.notes import Notes
from solver.formats.optional import library_at_work
from solver.formats.sheets.cells import Sheet
from solver.grid.case import Case

_OWN_TABLES = {"network", "snapshots", "lines", "links", "loads"}
_OTHERS_TABLES = {"case", "branch", "branches", "summary"}


def is_netcdf(data: bytes) -> bool:
    return data.startswith((b"\x89HDF\r\n", b"CDF\x01", b"CDF\x02", b"CDF\x05"))


def are_network_tables(sheets: list[Sheet]) -> bool:
    names = {sheet.name.lower() for sheet in sheets}
    return bool(names & _OWN_TABLES) and not names & _OTHERS_TABLES


def case_from_pypsa(network: Any, snapshot: object = None) -> Case:
    """At the snapshot with this label, or at the first."""
    with library_at_work("pypsa", "The PyPSA network"):
        from solver.formats.pypsa.convert import converted

        return converted(network, network.name or "network", snapshot, Notes())


def read_netcdf(data: bytes, name: str, file_name: str) -> Case:
    with library_at_work("pypsa", file_name):
        from solver.formats.pypsa.convert import converted
        from solver.formats.pypsa.netcdf import network_from_netcdf

        return converted(network_from_netcdf(data), name, None, Notes())


def read_tables(sheets: list[Sheet], name: str, file_name: str) -> Case:
    with library_at_work("pypsa", file_name):
        from solver.formats.pypsa.convert import converted
        from solver.formats.pypsa.csv_tables import network_from_sheets

        notes = Notes()
        return converted(network_from_sheets(sheets, notes), name, None, notes)
