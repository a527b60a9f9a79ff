"""Colouring the whole grid by one quantity."""

from typing import NamedTuple

import numpy as np
from bokeh.palettes import Cividis256, Viridis256

from solver.arrays import Floats
from workbench.results import Result

LIMITS_ONLY = "Limits"
_BUS_COLUMNS = {"Voltage": "vm_pu", "Active price": "price_p", "Reactive price": "price_q"}
SHADINGS = (LIMITS_ONLY, "Loading", *_BUS_COLUMNS)
# Its palest colours would vanish on white.
_LOADING_PALETTE = Cividis256[:225][::-1]


class Shading(NamedTuple):
    buses: Floats
    branches: Floats
    low: float
    high: float
    palette: tuple[str, ...]
    unit: str


def shading(result: Result, name: str) -> Shading | None:
    """None where the result has nothing to colour by."""
    if name == "Loading":
        loading = 100 * result.branches["loading"].to_numpy()
        no_buses = np.full(len(result.buses), np.nan)
        return Shading(no_buses, loading, 0, 100, _LOADING_PALETTE, "% of rating")
    if _BUS_COLUMNS.get(name) not in result.buses:
        return None
    buses = result.buses[_BUS_COLUMNS[name]].to_numpy()
    # A few extreme prices would leave all other buses one colour.
    low, high = np.nanquantile(buses, [0.01, 0.99])
    per = {"Voltage": "pu", "Active price": "MW", "Reactive price": "MVAr"}[name]
    unit = per if name == "Voltage" else f"{result.objective_unit} per {per}"
    branches = buses[result.case.branch_bus_rows].mean(axis=0)
    return Shading(buses, branches, low, max(high, low + 1e-6), Viridis256[:240], unit)
