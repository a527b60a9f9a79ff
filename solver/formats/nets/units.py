"""A net's generators, external grids, controllable loads and DC lines."""

from typing import Any

import numpy as np

from solver.arrays import Floats, Indices
from solver.formats.nets.costs import Element
from solver.formats.nets.preparation import flags, values
from solver.formats.notes import Notes
from solver.grid.columns import Bus, BusType, DcLine, Gen
from solver.grid.dc_lines import with_free_power_factors


def generators(
    net: Any, copy: Any, ppc: Any, bus: Floats, notes: Notes
) -> tuple[Floats, list[Element]]:
    """The table, and the element behind each row. Fixed grids fix their voltage in `bus`."""
    gen, units = ppc["gen"][:, : Gen.APF + 1].copy(), []
    for group in copy._gen_order:  # noqa: SLF001
        kind = group.removesuffix("_controllable")
        units += [(kind, int(index)) for index in net[kind].index[copy._is_elements[group]]]  # noqa: SLF001
    listed = set(units)
    for kind in ("ext_grid", "gen"):
        idle = (f"{kind} {index}" for index in net[kind].index if (kind, index) not in listed)
        notes.add_any("Units that are out of service get no generator row:", idle)

    at = gen[:, Gen.GEN_BUS].astype(int)
    gen[:, Gen.GEN_BUS] = bus[at, Bus.BUS_I]
    gen[:, Gen.MBASE] = np.nan_to_num(gen[:, Gen.MBASE], nan=net.sn_mva)
    # Controllable loads and static generators have no set-point to dispute their bus's with.
    holds = np.array([kind in ("ext_grid", "gen", "xward") for kind, _ in units])
    set_points = np.ones(len(bus))
    set_points[at[holds]] = gen[holds, Gen.VG]
    gen[~holds, Gen.VG] = set_points[at[~holds]]
    grids = [row for row, (kind, _) in enumerate(units) if kind == "ext_grid"]
    for row in grids:
        index = units[row][1]
        if not flags(net.ext_grid.loc[[index]], "controllable", False)[0]:
            bus[at[row], [Bus.VMAX, Bus.VMIN]] = gen[row, Gen.VG]
        if index in net.res_ext_grid.index:
            stored = net.res_ext_grid.loc[index, ["p_mw", "q_mvar"]].to_numpy(dtype=float)
            gen[row, [Gen.PG, Gen.QG]] = np.nan_to_num(stored)
    notes.add_any(
        "An island has one slack, so these hold their stored power in a power flow: ext_grid",
        (units[row][1] for row in grids if bus[at[row], Bus.BUS_TYPE] != BusType.REF),
    )
    return with_free_power_factors(gen), units


def dc_lines(net: Any, bus: Floats, rows: Indices, notes: Notes) -> Floats:
    """MATPOWER's table, in which each line points the way that its power flows."""
    table = net.dcline
    lines = np.zeros((len(table), len(DcLine)))
    power = values(table, "p_mw")

    def by_flow(pattern: str, missing: float = np.nan) -> Floats:
        ends = np.array([values(table, pattern.format(end)) for end in ("from", "to")])
        ends = np.where(np.isnan(ends), missing, ends)
        return np.where(power < 0, ends[::-1], ends).T

    at = rows[by_flow("{}_bus").astype(int)]
    lines[:, [DcLine.F_BUS, DcLine.T_BUS]] = bus[at, Bus.BUS_I]
    lines[:, [DcLine.VF, DcLine.VT]] = by_flow("vm_{}_pu")
    lines[:, [DcLine.QMINF, DcLine.QMINT]] = by_flow("min_q_{}_mvar", -np.inf)
    lines[:, [DcLine.QMAXF, DcLine.QMAXT]] = by_flow("max_q_{}_mvar", np.inf)
    lines[:, DcLine.BR_STATUS] = running = flags(table, "in_service", True)
    lines[:, DcLine.PF] = np.abs(power)
    lines[:, DcLine.PMAX] = np.nan_to_num(values(table, "max_p_mw"), nan=np.inf, posinf=np.inf)
    lines[:, DcLine.LOSS0] = values(table, "loss_mw")
    lines[:, DcLine.LOSS1] = values(table, "loss_percent") / 100
    ends = at[running].ravel()
    bus[ends, Bus.BUS_TYPE] = np.maximum(bus[ends, Bus.BUS_TYPE], BusType.PV)
    notes.add_any("Each DC line is two more generator rows: dcline", table.index.tolist())
    return lines
