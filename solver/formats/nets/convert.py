"""Turns a pandapower net into a case. Buses keep their index as their number."""

from dataclasses import replace
from typing import Any

import numpy as np

from solver.arrays import Floats, Indices
from solver.formats.nets import controls, labels
from solver.formats.nets.columns import flags, values
from solver.formats.nets.costs import unit_costs
from solver.formats.nets.dc import cost_bearers, dc_lines, with_net_dc_lines
from solver.formats.nets.preparation import check, prepared
from solver.formats.nets.slacks import with_slack_outputs
from solver.formats.nets.units import generators
from solver.formats.notes import Notes
from solver.formats.optional import library_at_work
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType

_ROUNDING_MVAR = 1e-9


def case_from_net(net: Any) -> Case:
    with library_at_work("pandapower", "The pandapower net"):
        return converted(net, str(net.get("name") or "net"))


def converted(net: Any, name: str) -> Case:
    check(net)
    notes = Notes()
    copy = prepared(net, notes)
    ppc = _ppc(copy)
    first, rows, kept = _bus_order(copy, ppc, notes)
    bus, branch = ppc["bus"][:, : Bus.VMIN + 1].copy(), ppc["branch"].real.copy()
    bus[kept[: len(first)], Bus.BUS_I] = first
    bus[kept[len(first) :], Bus.BUS_I] = net.bus.index.max() + 1 + np.arange(len(kept) - len(first))
    bus[:, Bus.VM], bus[:, Bus.VA] = (
        np.nan_to_num(bus[:, Bus.VM], nan=1),
        np.nan_to_num(bus[:, Bus.VA]),
    )
    _add_asymmetric_loads(net, bus, rows)
    conductance = _move_branch_shunts(bus, branch, net.sn_mva, notes)
    gen, units = generators(net, copy, ppc, bus, notes)
    lines = dc_lines(net, bus, rows, notes)
    branch = branch[:, : Branch.ANGMAX + 1]
    ends = [Branch.F_BUS, Branch.T_BUS]
    branch[:, ends] = bus[branch[:, ends].astype(int), Bus.BUS_I]
    branch[:, Branch.RATE_A] = np.nan_to_num(branch[:, Branch.RATE_A], posinf=0)
    if branch[:, Branch.RATE_A].any():
        notes.add("pandapower's OPF limits currents; `--flow-limit current` does the same")
    extras = labels.row_names(net, copy, units)

    ranges: dict[str, Any] = {"shunt_range": controls.shunt_ranges(net, bus, rows, notes)}
    ranges |= controls.tap_ranges(copy, len(branch), _ppc, notes)
    case = Case(
        name=name,
        base_mva=float(net.sn_mva),
        bus=bus[kept],
        gen=gen,
        branch=branch,
        bus_names=labels.bus_names(net, first, len(kept)),
        coordinates=labels.coordinates(net, first, len(kept)),
        extras=extras,
        ranges_complete=True,
        branch_conductance=conductance,
        **ranges,
    )
    case = with_slack_outputs(with_net_dc_lines(case, net, lines), net, units, notes)
    costs = unit_costs(net, [*units, *cost_bearers(net)], notes)
    return replace(case, gencost=costs, warnings=notes.warnings())


def _ppc(net: Any) -> Any:
    """What `to_ppc` does, short of dropping the rows that are out of service."""
    from pandapower.auxiliary import _add_ppc_options
    from pandapower.pd2ppc import _pd2ppc

    is_solved = len(net.res_bus) and net.res_bus.index.equals(net.bus.index)
    net["_options"] = {}
    _add_ppc_options(
        net,
        mode="opf",
        calculate_voltage_angles=True,
        trafo_model="t",
        check_connectivity=True,
        switch_rx_ratio=2,
        init_vm_pu="results" if is_solved else "flat",
        init_va_degree="results" if is_solved else "flat",
        enforce_p_lims=False,
        enforce_q_lims=False,
        recycle=None,
        delta=0.0,
        p_lim_default=np.inf,
        q_lim_default=np.inf,
    )
    return _pd2ppc(net)[0]


def _bus_order(net: Any, ppc: Any, notes: Notes) -> tuple[Indices, Indices, Indices]:
    """The indices that stand for a bus; each index's row in `ppc`; and the rows to keep."""
    indices, rows = net.bus.index.to_numpy(), net._pd2ppc_lookups["bus"].copy()  # noqa: SLF001
    first = indices[np.sort(np.unique(rows[indices], return_index=True)[1])]
    sentence = "Buses that closed switches join are one, with the first's index. Merged away: bus"
    notes.add_any(sentence, np.setdiff1d(indices, first).tolist())
    bands = ppc["bus"][rows[indices]][:, [Bus.VMIN, Bus.VMAX]].T
    merged = np.bincount(rows[indices])[rows[indices]] > 1
    looser = (bands[0] < values(net.bus, "min_vm_pu")) | (bands[1] > values(net.bus, "max_vm_pu"))
    sentence = "As in runopp, joined buses have the voltage limits of one of them, not those of bus"
    notes.add_any(sentence, indices[merged & looser].tolist())
    used = np.union1d(ppc["branch"][:, :2].real, ppc["gen"][:, 0]).astype(int)
    added = np.setdiff1d(used, rows[first])
    sentence = "Star points, extended wards and the open ends of branches get new buses:"
    notes.add_any(sentence, (indices.max() + 1 + np.arange(len(added))).tolist())
    dead = (ppc["bus"][rows[indices], Bus.BUS_TYPE] == BusType.NONE) & net.bus.in_service
    notes.add_any("Buses that reach no slack are out of service:", indices[dead].tolist())
    return first, rows, np.concatenate([rows[first], added])


def _add_asymmetric_loads(net: Any, bus: Floats, rows: Indices) -> None:
    """The converter counts them only for a power flow."""
    for name, sign in (("asymmetric_load", 1), ("asymmetric_sgen", -1)):
        table = net[name]
        weight = sign * values(table, "scaling") * flags(table, "in_service", True)
        for column, pattern in ((Bus.PD, "p_{}_mw"), (Bus.QD, "q_{}_mvar")):
            total = sum(values(table, pattern.format(phase)) for phase in "abc")
            np.add.at(bus[:, column], rows[table.bus.to_numpy(dtype=int)], weight * total)


def _move_branch_shunts(bus: Floats, branch: Floats, base: float, notes: Notes) -> Floats:
    """MATPOWER's branch has only a charging that is the same at both ends.

    Returns the table that says whose losses the conductances are.
    """
    from pandapower.pypower import idx_brch as extra

    ends = branch[:, [Branch.F_BUS, Branch.T_BUS]].astype(int).T
    closed = (branch[:, Branch.BR_STATUS] > 0) & (bus[ends, Bus.BUS_TYPE] != BusType.NONE).all(
        axis=0
    )
    conductance = branch[:, extra.BR_G]
    uneven = branch[:, extra.BR_G_ASYM] + 1j * branch[:, extra.BR_B_ASYM]
    shunts = np.array([conductance / branch[:, Branch.TAP] ** 2, conductance + uneven])
    shunts = np.where(closed, base * shunts / 2, 0)
    np.add.at(bus[:, Bus.GS], ends, shunts.real)
    np.add.at(bus[:, Bus.BS], ends, shunts.imag)
    for sentence, chosen in (
        (
            "What the charging of a branch's two ends differs by is a bus shunt, and stays in an "
            "outage of branch",
            np.abs(shunts.imag.T) > _ROUNDING_MVAR,
        ),
        (
            "An impedance that differs by direction has its forward value: branch",
            branch[:, [extra.BR_R_ASYM, extra.BR_X_ASYM]],
        ),
    ):
        notes.add_any(sentence, (np.flatnonzero(chosen.any(axis=1)) + 1).tolist())
    lossy = np.flatnonzero(shunts.real.any(axis=0))
    return np.column_stack([lossy + 1, shunts.real.T[lossy]])
