"""Flaws in tables that have only one sensible reading. Each repair is reported."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Floats
from solver.errors import some_of
from solver.grid.columns import Bus, BusType, Cost, CostModel, Gen
from solver.grid.costs import break_points, piecewise, polynomial

_DEFAULT_BAND = (0.9, 1.1)


def repair(tables: dict[str, Floats]) -> list[str]:
    """Replaces the tables that need it, and says what was done."""
    repairs = (_type_untyped_buses, _fill_in_voltage_bands, _drop_repeated_break_points)
    return [sentence for mend in repairs for sentence in mend(tables)]


def _type_untyped_buses(tables: dict[str, Floats]) -> Iterator[str]:
    untyped = tables["bus"][:, Bus.BUS_TYPE] == 0
    if untyped.any():
        tables["bus"] = bus = tables["bus"].copy()
        numbers, gen = bus[untyped, Bus.BUS_I], tables["gen"]
        has_unit = np.isin(numbers, gen[gen[:, Gen.GEN_STATUS] > 0, Gen.GEN_BUS])
        bus[untyped, Bus.BUS_TYPE] = np.where(has_unit, BusType.PV, BusType.PQ)
        yield (
            "Buses of type 0 are read as PV where a unit runs, and otherwise as PQ: "
            f"{some_of([f'{number:.15g}' for number in numbers])}."
        )


def _fill_in_voltage_bands(tables: dict[str, Floats]) -> Iterator[str]:
    bus, band = tables["bus"], [Bus.VMIN, Bus.VMAX]
    unset = ~bus[:, band].any(axis=1) & (bus[:, Bus.BUS_TYPE] != BusType.NONE)
    if unset.any():
        tables["bus"] = bus = bus.copy()
        bus[np.ix_(unset, band)] = _DEFAULT_BAND
        yield (
            "Voltage limits of 0 and 0 are read as not given, and replaced by "
            f"{_DEFAULT_BAND[0]} to {_DEFAULT_BAND[1]} pu, at bus "
            f"{some_of([f'{number:.15g}' for number in bus[unset, Bus.BUS_I]])}."
        )


def _drop_repeated_break_points(tables: dict[str, Floats]) -> Iterator[str]:
    if "gencost" not in tables:
        return
    cost, repaired = tables["gencost"].copy(), []
    count, most = cost[:, Cost.NCOST], (cost.shape[1] - Cost.COST) // 2
    curves = (cost[:, Cost.MODEL] == CostModel.PW_LINEAR) & np.isin(count, range(2, most + 1))
    for row in np.flatnonzero(curves):
        points = break_points(cost[row].tolist())
        kept = points[np.append(True, (points[1:] != points[:-1]).any(axis=1))]
        if len(kept) < len(points):
            curve = piecewise(kept) if len(kept) > 1 else polynomial(kept[0, 1])
            cost[row, Cost.MODEL], cost[row, Cost.NCOST :] = curve[Cost.MODEL], 0
            cost[row, Cost.NCOST : len(curve)] = curve[Cost.NCOST :]
            repaired.append(row + 1)
    if repaired:
        tables["gencost"] = cost
        yield f"Repeated break points are read once, in gencost row {some_of(repaired)}."
