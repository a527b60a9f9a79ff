"""Several external grids or slack generators in one island.

In pandapower's power flow each holds its angle. In its OPF only the first does, which is how the
converter types the buses. A case has one set of bus types, so it takes the OPF's, and the other
slacks store the power that they deliver when each holds its angle.
"""

from dataclasses import replace
from typing import Any

from solver.formats.nets.columns import flags
from solver.formats.nets.costs import Element
from solver.formats.notes import Notes
from solver.grid.case import Case
from solver.grid.columns import Bus, BusType, Gen
from solver.grid.network import Network
from solver.grid.powerflow import solve_power_flow


def with_slack_outputs(case: Case, net: Any, units: list[Element], notes: Notes) -> Case:
    angles = {("gen", index): 0.0 for index in net.gen.index[flags(net.gen, "slack", False)]}
    angles |= {("ext_grid", index): angle for index, angle in net.ext_grid.va_degree.items()}
    slacks = [row for row, unit in enumerate(units) if unit in angles]
    spare = [row for row in slacks if case.bus[case.gen_bus_rows[row], Bus.BUS_TYPE] == BusType.PV]
    if not spare:
        return case
    names = [f"{units[row][0]} {units[row][1]}" for row in spare]
    bus, gen = case.bus.copy(), case.gen.copy()
    # External grids come first, and their angle wins over a generator's at the same bus.
    for row in reversed(slacks):
        bus[case.gen_bus_rows[row], [Bus.BUS_TYPE, Bus.VA]] = BusType.REF, angles[units[row]]
    network = Network(replace(case, bus=bus))
    flow = solve_power_flow(network)
    if not flow.converged:
        sentence = (
            "No power flow was found with every slack at its angle, so an island has one slack "
            "and these hold their stored power:"
        )
        notes.add(sentence, *names)
        return case
    at_slack = network.at_slack
    gen[network.gen_rows[at_slack], Gen.PG] = case.base_mva * flow.state.pg[at_slack]
    bus[:, Bus.BUS_TYPE] = case.bus[:, Bus.BUS_TYPE]
    sentence = (
        "As in runopp, an island has one slack. In a power flow the others hold the power that "
        "they deliver in runpp, also after a change to the case:"
    )
    notes.add(sentence, *names)
    return replace(case, bus=bus, gen=gen)
