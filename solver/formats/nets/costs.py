"""A net's costs. The converter's own table cannot mix quadratic and piecewise-linear ones."""

from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError
from solver.grid.costs import mirrored, piecewise, polynomial

Element = tuple[str, int]
_CONSUMERS = ("load", "storage")
_COEFFICIENTS = {
    "p": ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"),
    "q": ("cq2_eur_per_mvar2", "cq1_eur_per_mvar", "cq0_eur"),
}


def cost_rows(net: Any, power: str) -> dict[Element, list[float]]:
    """By element, for the power "p" or "q" that it injects, or that a DC line takes."""
    listed = []
    for cost in net.poly_cost.to_dict("records"):
        coefficients = np.nan_to_num([float(cost[name]) for name in _COEFFICIENTS[power]])
        if coefficients.any():
            listed.append((cost["et"], int(cost["element"]), polynomial(*coefficients)))
    for cost in net.pwl_cost[net.pwl_cost.power_type == power].itertuples():
        listed.append((cost.et, int(cost.element), piecewise(_points(cost))))
    rows: dict[Element, list[float]] = {}
    for kind, index, row in listed:
        if (kind, index) in rows:
            raise InputError(f"{kind} {index} has two costs")
        rows[kind, index] = mirrored(row) if kind in _CONSUMERS else row
    return rows


def _points(cost: Any) -> Floats:
    """From segments of a start, an end and a slope. The first one points at the origin."""
    start, end, slope = np.array(cost.points, dtype=float).T
    if (start[1:] != end[:-1]).any():
        raise InputError(f"pwl_cost {cost.Index} has segments that do not join")
    total = np.cumsum([start[0] * slope[0], *((end - start) * slope)])
    return np.column_stack([[start[0], *end], total])
