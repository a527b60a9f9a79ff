"""A net's DC lines. Each carries power one way, which the sign of its `p_mw` gives."""

from dataclasses import replace
from typing import Any

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.formats.nets.columns import flags, values
from solver.formats.nets.costs import Element
from solver.formats.notes import Notes
from solver.grid.case import Case
from solver.grid.columns import Bus, BusType, DcLine, Gen
from solver.grid.dc_lines import connect_dc_lines


def is_reversed(net: Any) -> Mask:
    """pandapower takes a power of 0 as flowing from the to end."""
    return ~(values(net.dcline, "p_mw") > 0)


def cost_bearers(net: Any) -> list[Element | None]:
    """For the sending ends and then the receiving ends. A line's cost is at its from end."""
    lines = list(zip(net.dcline.index, is_reversed(net), strict=True))
    return [
        ("dcline", int(index)) if backwards == receives else None
        for receives in (False, True)
        for index, backwards in lines
    ]


def dc_lines(net: Any, bus: Floats, rows: Indices, notes: Notes) -> Floats:
    """MATPOWER's table, in which each line points the way that its power flows."""
    table, backwards = net.dcline, is_reversed(net)
    lines = np.zeros((len(table), len(DcLine)))

    def by_flow(pattern: str, missing: float = np.nan) -> Floats:
        ends = np.array([values(table, pattern.format(end)) for end in ("from", "to")])
        ends = np.where(np.isnan(ends), missing, ends)
        return np.where(backwards, ends[::-1], ends).T

    at = rows[by_flow("{}_bus").astype(int)]
    lines[:, [DcLine.F_BUS, DcLine.T_BUS]] = bus[at, Bus.BUS_I]
    lines[:, [DcLine.VF, DcLine.VT]] = by_flow("vm_{}_pu")
    lines[:, [DcLine.QMINF, DcLine.QMINT]] = by_flow("min_q_{}_mvar", -np.inf)
    lines[:, [DcLine.QMAXF, DcLine.QMAXT]] = by_flow("max_q_{}_mvar", np.inf)
    lines[:, DcLine.BR_STATUS] = running = flags(table, "in_service", True)
    lines[:, DcLine.PF] = np.abs(values(table, "p_mw"))
    fixed, share = values(table, "loss_mw"), values(table, "loss_percent") / 100
    # runopp takes the share of the power that arrives, and lets no less than 0 arrive.
    scale = np.where(backwards, 1, 1 + share)
    lines[:, DcLine.LOSS0], lines[:, DcLine.LOSS1] = fixed / scale, share / scale
    lines[:, DcLine.PMIN] = np.maximum(fixed / np.where(backwards, 1 - share, 1), 0)
    lines[:, DcLine.PMAX] = np.nan_to_num(values(table, "max_p_mw"), nan=np.inf, posinf=np.inf)
    ends = at[running].ravel()
    bus[ends, Bus.BUS_TYPE] = np.maximum(bus[ends, Bus.BUS_TYPE], BusType.PV)
    for sentence, chosen in (
        ("Each DC line is two more generator rows:", np.full(len(table), True)),
        (
            "As in pandapower, a DC line with a p_mw of 0 carries power only to its from bus:",
            running & (lines[:, DcLine.PF] == 0),
        ),
        (
            "As in pandapower, loss_percent is of the power sent in a power flow, and of the "
            "power received in an OPF:",
            running & ~backwards & (share != 0),
        ),
        (
            "runopp turns loss_percent into a gain where p_mw is 0 or less, and so finds another "
            "optimum; it stays a loss, as in runpp, for",
            running & backwards & (share != 0),
        ),
        (
            "runopp multiplies loss_mw by the net's sn_mva, and so finds another optimum; it "
            "stays in MW, as in runpp, for",
            running & (fixed != 0) & (net.sn_mva != 1),
        ),
    ):
        notes.add_any(sentence, (f"dcline {index}" for index in table.index[chosen]))
    return lines


def with_net_dc_lines(case: Case, net: Any, lines: Floats) -> Case:
    """The receiving ends store what arrives in pandapower's power flow."""
    case = connect_dc_lines(case, lines, np.empty((0, 4)))
    gen, kept = case.gen.copy(), 1 - values(net.dcline, "loss_percent") / 100
    gen[case.dc_terminals[1], Gen.PG] = lines[:, DcLine.PF] * kept - values(net.dcline, "loss_mw")
    return replace(case, gen=gen)
