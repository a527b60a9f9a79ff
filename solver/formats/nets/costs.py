"""A net's costs. The converter's own table cannot mix quadratic and piecewise-linear ones."""

from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError
from solver.formats.notes import Notes
from solver.grid.costs import cost_table, mirrored, piecewise, polynomial

Element = tuple[str, int]
_TAKERS = {"p": ("load", "storage", "dcline"), "q": ("load", "storage")}
"""Their costs are on the power that they take. A DC line takes it at its from end."""
_COEFFICIENTS = {
    "p": ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"),
    "q": ("cq2_eur_per_mvar2", "cq1_eur_per_mvar", "cq0_eur"),
}


def unit_costs(net: Any, units: list[Element | None], notes: Notes) -> Floats:
    """MATPOWER's table. `units` has the element whose cost each generator row bears."""
    active, reactive = (_cost_rows(net, power, set(units), notes) for power in "pq")
    blocks = [active, reactive] if reactive else [active] if active else []
    return cost_table(costs.get(unit, polynomial(0)) for costs in blocks for unit in units)


def _cost_rows(
    net: Any, power: str, units: set[Element | None], notes: Notes
) -> dict[Element | None, list[float]]:
    rows: dict[Element | None, list[float]] = {}

    def add(element: Element, row: list[float], remark: str | None) -> None:
        name = f"{element[0]} {element[1]}"
        if element in rows:
            raise InputError(f"{name} has two costs")
        rows[element] = row
        if element not in units:
            notes.add("Costs of fixed or idle elements do not count:", name)
        elif remark:
            notes.add(remark, name)

    for cost in net.poly_cost.to_dict("records"):
        coefficients = np.nan_to_num([float(cost[name]) for name in _COEFFICIENTS[power]])
        remark = None
        if cost["et"] in _TAKERS[power]:
            coefficients = 0 - coefficients
            if coefficients[::2].any():
                remark = "As in runopp, quadratic and constant costs count with a minus sign for"
        elif coefficients[2] and len(net.pwl_cost):
            remark = "runopp drops constant costs beside piecewise-linear ones; we count those of"
        if coefficients.any():
            add((cost["et"], int(cost["element"])), polynomial(*coefficients), remark)
    for cost in net.pwl_cost[net.pwl_cost.power_type == power].itertuples():
        row, remark = piecewise(_points(cost)), None
        if cost.et in _TAKERS[power]:
            row = mirrored(row)
            if len(cost.points) > 1:
                remark = (
                    "runopp puts the break points of a cost at the power injected, and so finds "
                    "another optimum; we put them at the power taken by"
                )
        add((cost.et, int(cost.element)), row, remark)
    return rows


def _points(cost: Any) -> Floats:
    """From segments of a start, an end and a slope. The first one points at the origin."""
    start, end, slope = np.array(cost.points, dtype=float).T
    if (start[1:] != end[:-1]).any():
        raise InputError(f"pwl_cost {cost.Index} has segments that do not join")
    total = np.cumsum([start[0] * slope[0], *((end - start) * slope)])
    return np.column_stack([[start[0], *end], total])
