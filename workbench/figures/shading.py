"""Colouring the whole grid by one quantity, or by its change from another run."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from bokeh.palettes import Plasma256, Viridis256, interp_palette

from solver.arrays import Floats
from workbench.tables.point import Solved

LIMITS_ONLY = "Limits"


class Quantity(NamedTuple):
    table: str
    column: str
    unit: str
    is_change: bool = False


SHADINGS = {
    "Loading": Quantity("branches", "loading", "% of rating"),
    "Voltage": Quantity("buses", "vm_pu", "pu"),
    "LMP": Quantity("buses", "price_p", "{} per MW"),
    "Reactive price": Quantity("buses", "price_q", "{} per MVAr"),
    "Change of flow": Quantity("branches", "flow", "MVA", is_change=True),
    "Change of voltage": Quantity("buses", "vm_pu", "pu", is_change=True),
    "Change of LMP": Quantity("buses", "price_p", "{} per MW", is_change=True),
}
# The palettes are cut short where their ends would vanish on white or on the dark theme.
_LEVELS = Viridis256[25:245]
_LOADING = ("#A3ADB8", "#A3ADB8", "#B9B49A", *Plasma256[225:60:-36])
_CHANGE = interp_palette(("#00795A", "#5AC09A", "#C4CAD1", "#B98AD6", "#8A2BC2"), 129)
_LEAST_SPAN = 1e-4


class Shading(NamedTuple):
    buses: Floats
    branches: Floats
    low: float
    high: float
    palette: tuple[str, ...]
    unit: str


def shading(name: str, point: Solved, before: Solved | None = None) -> Shading | None:
    """None where there is nothing to colour by."""
    if name not in SHADINGS:
        return None
    table, column, unit, is_change = SHADINGS[name]
    frames: list[pd.DataFrame] = [getattr(at, table, ()) for at in (point, before)[: 1 + is_change]]
    if any(column not in frame for frame in frames):
        return None
    values = frames[0][column].to_numpy()
    if is_change:
        earlier = frames[1][column].to_numpy()
        # A branch that is switched in or out gains or loses all its flow.
        values = (
            np.nan_to_num(values) - np.nan_to_num(earlier) if column == "flow" else values - earlier
        )
    if not np.isfinite(values).any():
        return None
    if column == "loading":
        values, low, high, palette = 100 * values, 0.0, 100.0, interp_palette(_LOADING, 128)
    elif is_change:
        high = max(np.nanquantile(np.abs(values), 1 - min(0.01, 10 / len(values))), _LEAST_SPAN)
        low, palette = -high, _CHANGE
    else:
        # A few extreme prices would leave all other buses one colour.
        low, high = np.nanquantile(values, [0.01, 0.99])
        high, palette = max(high, low + _LEAST_SPAN), _LEVELS
    ends = point.case.branch_bus_rows
    buses = values if table == "buses" else np.full(len(point.case.bus), np.nan)
    branches = values[ends].mean(axis=0) if table == "buses" else values
    return Shading(
        buses, branches, float(low), float(high), palette, unit.format(point.objective_unit)
    )
