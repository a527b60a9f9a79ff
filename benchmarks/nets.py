"""pandapower's example grids: our power flow against its own, from the net and from its JSON."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandapower as pp
from pandapower import networks

import workbench as wb
from benchmarks.harness import print_table
from solver.formats.reading import read_case

_PLAIN = """
    example_simple example_multivoltage mv_oberrhein lv_schutterwald ieee_european_lv_asymmetric
    create_cigre_network_hv create_cigre_network_lv create_dickert_lv_network
    create_kerber_dorfnetz create_synthetic_voltage_control_lv_network panda_four_load_branch
    four_loads_with_branches_out simple_four_bus_system simple_mv_open_ring_net
    case4gs case5 case6ww case9 case11_iwamoto case14 case24_ieee_rts case30 case_ieee30 case33bw
    case39 case57 case89pegase case118 case145 case_illinois200 case300 case1354pegase case1888rte
    case2848rte case2869pegase case3120sp case6470rte case9241pegase GBreducednetwork GBnetwork
    iceland
"""
EXAMPLES: dict[str, Callable[[], Any]] = {
    **{name: getattr(networks, name) for name in _PLAIN.split()},
    "create_cigre_network_mv": lambda: networks.create_cigre_network_mv(with_der="all"),
}


def voltage_error(case: wb.Case, net: Any) -> float:
    """The largest distance, in pu, between our voltages and those stored in the solved net."""
    flow = wb.powerflow(case)
    ours = flow.buses.loc[flow.buses.index.intersection(net.bus.index)]
    theirs = net.res_bus.loc[ours.index]
    if not flow.converged or not ours.vm_pu.isna().equals(theirs.vm_pu.isna()):
        return np.inf
    own = ours.vm_pu * np.exp(1j * np.radians(ours.va_degrees))
    return float(np.abs(own - theirs.vm_pu * np.exp(1j * np.radians(theirs.va_degree))).max())


def main() -> None:
    warnings.simplefilter("ignore")
    rows = []
    for name, build in EXAMPLES.items():
        net = build()
        pp.reset_results(net)
        cases = wb.load(net), read_case(pp.to_json(net).encode(), f"{name}.json")
        try:
            pp.runpp(net, tolerance_mva=1e-7, max_iteration=30, numba=False)
        except pp.LoadflowNotConverged:
            rows.append((name, len(net.bus), "pandapower does not converge", ""))
            continue
        rows.append((name, len(net.bus), *(f"{voltage_error(case, net):.0e}" for case in cases)))
    print_table(("Grid", "Buses", "Error from the net, pu", "From JSON"), rows)


if __name__ == "__main__":
    main()
