"""Writing an operating point back into the tables of its case."""

from dataclasses import replace

import numpy as np

from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, Conductance, Gen
from solver.grid.network import Network, State
from solver.grid.validation import widened


def case_at(network: Network, state: State) -> Case:
    """The case with this state's voltages, dispatch, settings and flows, and no stale prices."""
    case, stored = network.case, network.stored
    base = case.base_mva
    bus, gen, branch = case.bus.copy(), case.gen.copy(), widened(case.branch, Branch.QT + 1)
    bus[:, Bus.LAM_P : len(Bus)] = 0
    gen[:, Gen.MU_PMAX : len(Gen)] = 0
    gen[:, [Gen.PG, Gen.QG]] = 0
    branch[:, Branch.PF : len(Branch)] = 0

    bus[network.bus_rows, Bus.VM] = state.vm
    bus[network.bus_rows, Bus.VA] = np.degrees(state.va)
    gen[network.gen_rows, Gen.PG] = state.pg * base
    gen[network.gen_rows, Gen.QG] = state.qg * base
    gen[network.gen_rows, Gen.VG] = state.vm[network.gen_bus]
    at_from, at_to = network.flows(state) * base
    branch[network.branch_rows, Branch.PF : Branch.QT + 1] = np.column_stack(
        [at_from.real, at_from.imag, at_to.real, at_to.imag]
    )

    # Settings that did not move keep the file's digits, and a TAP of 0 keeps marking a line.
    moved = state.shunt != stored.shunt
    bus[network.bus_rows[moved], Bus.BS] = state.shunt[moved] * base
    moved = state.tap != stored.tap
    branch[network.branch_rows[moved], Branch.TAP] = state.tap[moved]
    moved = state.phase != stored.phase
    branch[network.branch_rows[moved], Branch.SHIFT] = np.degrees(state.phase[moved])

    # Iron losses lie behind the tap, so the MW that they draw at 1 pu change with it.
    growth, table = np.zeros(len(branch)), case.branch_conductance.copy()
    growth[network.branch_rows] = (stored.tap / state.tap) ** 2 - 1
    rows = table[:, Conductance.BRANCH].astype(np.int64) - 1
    more = table[:, Conductance.F_GS] * growth[rows]
    table[:, Conductance.F_GS] += more
    np.add.at(bus[:, Bus.GS], case.branch_bus_rows[0, rows], more)
    return replace(case, bus=bus, gen=gen, branch=branch, branch_conductance=table)
