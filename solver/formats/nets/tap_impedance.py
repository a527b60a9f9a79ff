"""Impedances that depend on the tap: pandapower 2's characteristics and version 3's tables."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError
from solver.formats.nets.columns import flags, values
from solver.formats.notes import Notes

TRANSFORMERS = {"trafo": 1, "trafo3w": 3}
"""How many branches each makes."""
_SPLINES = (
    "linear",
    "slinear",
    "quadratic",
    "cubic",
    "nearest",
    "previous",
    "next",
    "zero",
    1,
    2,
    3,
)
_AT_PRESENT_TAP = "An impedance that depends on the tap keeps its value at the present tap:"


def apply_characteristics(net: Any, notes: Notes) -> None:
    """Writes the values at the present taps into the net's short-circuit voltages."""
    for name in TRANSFORMERS:
        table = net[name]
        # pandapower 3 goes by its tables wherever it finds their column.
        in_use = flags(table, "tap_dependent_impedance", False) & (
            "tap_dependency_table" not in table
        )
        for column in [title for title in table if str(title).endswith("_percent_characteristic")]:
            target = column.removesuffix("_characteristic")
            table[target] = values(table, target)
            for index in table.index[in_use & table[column].notna()]:
                number, position = map(float, table.loc[index, [column, "tap_pos"]])
                table.loc[index, target] = _curve_at(net, int(number), position, f"{name} {index}")
                notes.add(_AT_PRESENT_TAP, f"{name} {index}")
        table["tap_dependent_impedance"] = False


def _curve_at(net: Any, number: int, position: float, element: str) -> float:
    try:
        value = float(net.characteristic.object[number](position))
    except (AttributeError, KeyError, TypeError, ValueError):
        value = np.nan
    if not np.isfinite(value):
        raise InputError(
            f"{element} needs characteristic {number} at tap {position:g}, "
            "which is missing or gives no value there"
        )
    return value


def stored_curve(cell: Any) -> Callable[[float], Any]:
    """A saved characteristic as a function. Only its points and its kind of spline are used."""
    return partial(_stored_value, cell)


def _stored_value(cell: Any, position: float) -> Any:
    from scipy.interpolate import PchipInterpolator, interp1d

    fields = cell["_object"]
    fields = json.loads(fields) if isinstance(fields, str) else fields
    if cell["_class"] == "LogSplineCharacteristic":
        # Its points are saved as logarithms.
        plain = {key.lstrip("_"): value for key, value in fields.items()}
        spline = {"_class": "SplineCharacteristic", "_object": plain}
        return 10 ** _stored_value(spline, np.log10(position))
    x, y = _points(fields["x_vals"]), _points(fields["y_vals"])
    if cell["_class"] == "Characteristic":
        return np.interp(position, x, y)
    if fields.get("interpolator_kind") == "Pchip":
        return PchipInterpolator(x, y)(position)
    # Before version 2.13 the options were fields of their own.
    options = fields.get("kwargs", fields)
    kind, beyond = options.get("kind", "quadratic"), options.get("fill_value", "extrapolate")
    if cell["_class"] != "SplineCharacteristic" or kind not in _SPLINES:
        return np.nan
    if beyond != "extrapolate":
        beyond = tuple(_points(beyond)) if isinstance(_bare(beyond), list) else float(_bare(beyond))
    return interp1d(x, y, kind, bounds_error=False, fill_value=beyond)(position)


def _points(saved: Any) -> Floats:
    return np.array([*map(_bare, _bare(saved))], dtype=float)


def _bare(saved: Any) -> Any:
    """Arrays, tuples and NumPy's numbers are saved as objects that name their class."""
    return saved["_object"] if isinstance(saved, dict) else saved


def check_tap_tables(net: Any, notes: Notes) -> None:
    """Narrows each tap's range to its table, since the converter invents the rows it misses."""
    rows = net.get("trafo_characteristic_table")
    steps = {} if rows is None else dict(list(rows.groupby("id_characteristic").step))
    for name in TRANSFORMERS:
        table = net[name]
        positions: dict[float, float] = {}
        if "tap_dependency_table" in table:
            table["tap_dependency_table"] = flags(table, "tap_dependency_table", False)
        for row in np.flatnonzero(flags(table, "tap_dependency_table", False)):
            index, element = table.index[row], f"{name} {table.index[row]}"
            number, position, low, high = (
                values(table.iloc[[row]], column)[0]
                for column in ("id_characteristic_table", "tap_pos", "tap_min", "tap_max")
            )
            listed = np.array(steps.get(number, ()), dtype=float)
            if position not in listed:
                raise InputError(
                    f"{element} needs step {position:g} of id_characteristic {number:g}, "
                    "which is not in trafo_characteristic_table"
                )
            if np.isfinite(low + high) and not np.isin([low, high], listed).all():
                within = [position, *listed[(low <= listed) & (listed <= high)]]
                table.loc[index, ["tap_min", "tap_max"]] = min(within), max(within)
                notes.add("Taps move only as far as their table goes:", element)
            if positions.setdefault(number, position) != position:
                notes.add(
                    "As in pandapower, transformers that share a table all take the values of "
                    "one of their taps; give each its own id_characteristic:",
                    element,
                )
            notes.add(_AT_PRESENT_TAP, element)
