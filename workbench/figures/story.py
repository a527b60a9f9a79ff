"""What the map says in words: the bottlenecks, and the units that one of them moves."""

import re
from typing import Any

from solver.congestion.bottlenecks import Bottleneck
from solver.families.limits import ELEMENTS, Limit, family_of
from solver.grid.case import Case
from workbench.figures.geometry import Geometry
from workbench.figures.shading import price_unit
from workbench.tables.congestion import EffectTables
from workbench.tables.point import Solved
from workbench.text.elements import bus_rows_of
from workbench.text.words import brief

_MOST_NUMBERED = 30
_MOST_UNITS = 40
_MOST_TRIED = 3
_LONG_NAME = 18
_EFFECT_UNASKED_UP_TO = 1000
"""Buses. On a larger map, single units are too small to tell anything before a click."""


def first_effect(point: Solved) -> EffectTables | None:
    """What the map shows while no bottleneck is chosen: the dearest that holds a unit back."""
    asked = point.bottlenecks[:_MOST_TRIED] if len(point.case.bus) <= _EFFECT_UNASKED_UP_TO else []
    return next((e for e in (point.effect(each.name) for each in asked) if e.held_back), None)


def story(
    geometry: Geometry, point: Solved | None, effect: EffectTables | None, optimum: Solved | None
) -> dict[str, Any]:
    """After an outage, `point` has no prices. An `effect` there is one of the `optimum`."""
    priced = optimum if effect and optimum else point
    found, unit = (priced.bottlenecks, priced.objective_unit) if priced else ([], "")
    chosen = found.index(effect.bottleneck) + 1 if effect else 0
    most = _MOST_NUMBERED if priced is point else 0
    numbers = sorted({*range(1, min(len(found), most) + 1), chosen} - {0})
    return {
        "bottlenecks": [_told(geometry, found[number - 1], number, unit) for number in numbers],
        "price_unit": price_unit(unit) if point and point.prices else "",
        "effect_of": chosen,
        "held_back": [row - 1 for row in effect.held_back[:_MOST_UNITS]] if effect else [],
        "pushed_up": [row - 1 for row in effect.pushed_up[:_MOST_UNITS]] if effect else [],
    }


def _told(geometry: Geometry, bottleneck: Bottleneck, number: int, unit: str) -> dict[str, Any]:
    name, family = bottleneck.name, family_of(bottleneck.name)
    at = f"at {brief(bottleneck.limit)} {family.unit}"
    state = f"full {at}" if name.kind == "flow" else at
    return {
        "number": number,
        "parts": geometry.rows(bottleneck.names),
        "element": [name.element, name.id],
        # Shadow prices per degree do not compare with those per MW.
        "price": bottleneck.price * family.has_rent,
        "title": _title(geometry.case, name),
        "state": state + (f" after outage {name.outage}" if name.outage is not None else ""),
        "cost": f"1 {family.unit} more saves {brief(bottleneck.price)} {unit}",
    }


def _title(case: Case, name: Limit) -> str:
    if ELEMENTS[name.element].is_named:
        return _clipped(str(name.id))
    rows = bus_rows_of(case, name)
    if case.bus_names and all(names := [case.bus_names[row].strip() for row in rows]):
        return " – ".join(_clipped(" ".join(each.split())) for each in names)
    return "Branch " + "–".join(map(str, case.bus_numbers[rows]))


def _clipped(name: str) -> str:
    """A long name goes without its voltage. Only a very long one is cut."""
    name = re.sub(r" \d+ ?kV$", "", name) if len(name) > _LONG_NAME else name
    return name if len(name) <= 2 * _LONG_NAME else name[: 2 * _LONG_NAME].rstrip() + "…"
