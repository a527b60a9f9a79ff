"""A sweep's points as a table."""

from collections.abc import Sequence

import pandas as pd

from solver.errors import some_of
from solver.families.limits import Limit
from solver.sweep import Swept
from workbench.tables.limits import network_first

_COLUMNS = ["value", "status", "objective", "iterations", "binding"]
_CHANGES = ["start_binding", "stop_binding"]


def sweep_table(swept: Swept) -> pd.DataFrame:
    """Limits start and stop binding against the last optimal point."""
    rows, before = [], None
    for point in swept.points:
        changes: list[list[Limit]] = [[], []]
        if point.status == "optimal":
            if before is not None:
                changes = [_only_in(point.binding, before), _only_in(before, point.binding)]
            before = point.binding
        rows.append([*point[:-1], len(point.binding), *changes])
    return pd.DataFrame(rows, columns=_COLUMNS + _CHANGES)


def readable(points: pd.DataFrame, most: int = 3) -> pd.DataFrame:
    """With the limits that start and stop binding in words."""
    return points.assign(**{n: [some_of(each, most) for each in points[n]] for n in _CHANGES})


def _only_in(limits: Sequence[Limit], others: Sequence[Limit]) -> list[Limit]:
    known = set(others)
    return sorted((limit for limit in limits if limit not in known), key=network_first)
