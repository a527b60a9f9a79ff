"""Our power flow against pypowsybl's, on its built-in networks in each format that it writes."""

import io
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypowsybl as pp

import workbench as wb
from solver.formats.reading import read_case

FORMATS = {
    "XIIDM": ("XIIDM", {}),
    "JIIDM": ("JIIDM", {}),
    "BIIDM": ("BIIDM", {}),
    "CGMES 2.4": ("CGMES", {"iidm.export.cgmes.cim-version": "16"}),
    "CGMES 3.0": ("CGMES", {"iidm.export.cgmes.cim-version": "100"}),
    "UCTE": ("UCTE", {"ucte.export.naming-strategy": "Counter"}),
    "RAWX": ("PSS/E", {"psse.export.raw-format": "false"}),
}
_BUILT_IN = ("ieee", "eurostag", "four_sub", "metrix", "micro_grid", "ac_dc", "dc_detailed")


def exported(network, kind: str) -> bytes:
    """As a zip."""
    return network.save_to_binary_buffer(*FORMATS[kind]).getvalue()


def their_voltages(network, **options) -> pd.Series:
    """Of the main island, by bus id. Solves the network."""
    results = pp.loadflow.run_ac(network, pp.loadflow.Parameters(**options))
    if not results or results[0].status != pp.loadflow.ComponentStatus.CONVERGED:
        raise pp.PyPowsyblError("its load flow does not converge")
    buses = network.get_buses().query("connected_component == 0").dropna(subset="v_mag")
    nominal = buses.voltage_level_id.map(network.get_voltage_levels().nominal_v)
    return buses.v_mag / nominal * np.exp(1j * np.radians(buses.v_angle))


def gap(case: wb.Case, theirs: pd.Series) -> float:
    """The largest difference in complex voltage."""
    flow = wb.powerflow(case)
    ours = flow.buses.vm_pu * np.exp(1j * np.radians(flow.buses.va_degrees))
    ours = ours.set_axis([key for (key,) in case.extras["bus_id"]])[theirs.index]
    return float(np.abs(ours.to_numpy() - theirs.to_numpy()).max()) if flow.converged else np.inf


def _rows() -> Iterator[tuple[str, str, str]]:
    for maker in dir(pp.network):
        name = maker.removeprefix("create_")
        for kind in FORMATS if name.startswith(_BUILT_IN) else ():
            try:
                data = exported(getattr(pp.network, maker)(), kind)
                network = pp.network.load_from_binary_buffer(io.BytesIO(data))
            except pp.PyPowsyblError:
                yield name, kind, "not written"
                continue
            try:
                case = read_case(data, f"{name}.zip")
                yield name, kind, f"{gap(case, their_voltages(network)):.0e}"
            except pp.PyPowsyblError:
                yield name, kind, "no load flow"
            except wb.InputError as error:
                print(kind, error)
                yield name, kind, "refused"


def main() -> None:
    table = pd.DataFrame(_rows(), columns=["network", "format", "gap"])
    print(table.pivot(index="network", columns="format", values="gap").to_string())
    gaps = pd.to_numeric(table.gap, errors="coerce").dropna()
    print(f"{(gaps <= 1e-4).sum()} of {len(gaps)} within 1e-4 pu; the worst is {gaps.max():.0e}")


if __name__ == "__main__":
    main()
