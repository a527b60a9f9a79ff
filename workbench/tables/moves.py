"""Moves, and the objective against their number."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from solver.moves.curve import Curve
from solver.opf.moves import Move

MOVE_COLUMNS = ["kind", "id", "before", "after", "unit", "saving", "clears", "estimated"]
POINT_COLUMNS = ["max_moves", "status", "objective", "share", "moves"]


def move_rows(moves: Iterable[Move]) -> list[dict[str, Any]]:
    return [{name: getattr(move, name) for name in MOVE_COLUMNS} for move in moves]


def shares(curve: Curve) -> list[float]:
    """Of the way from the objective with the fewest moves to the unlimited one."""
    first, last = curve.found.fewest_objective, curve.found.unlimited_objective
    if first is None or last is None or first - last <= 1e-5 * max(abs(first), 1e-3):
        return [np.nan] * len(curve.points)
    return [(first - point.objective) / (first - last) for point in curve.points]


def point_table(curve: Curve) -> pd.DataFrame:
    rows = [
        (point.max_moves, point.status, point.objective, share, len(point.moves))
        for point, share in zip(curve.points, shares(curve), strict=True)
    ]
    return pd.DataFrame(rows, columns=POINT_COLUMNS)
