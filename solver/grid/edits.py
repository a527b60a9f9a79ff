"""What-if changes that lie on top of a case, such as `branch.12.rating_mva=150`."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError, require_choice
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType, Cost, CostModel, Gen
from solver.grid.devices import device_ranges, with_ranges


class Field(NamedTuple):
    label: str
    unit: str
    column: int | None = None
    """None where the value is not simply a cell of the element's table."""


def _range_fields(device: str, label: str, unit: str) -> dict[str, Field]:
    return {f"{device}_{part}": Field(f"{label} {part}", unit) for part in _RANGE_PARTS}


_RANGE_PARTS = {"min": "lower", "max": "upper", "step": "step"}
_IN_SERVICE = {"in_service": Field("In service", "")}
FIELDS: Mapping[str, Mapping[str, Field]] = {
    "bus": {
        "load_mw": Field("Load", "MW", Bus.PD),
        "load_mvar": Field("Reactive load", "MVAr", Bus.QD),
        "vm_min": Field("Vmin", "pu", Bus.VMIN),
        "vm_max": Field("Vmax", "pu", Bus.VMAX),
        **_range_fields("shunt", "Shunt", "MVAr"),
        **_IN_SERVICE,
    },
    "branch": {
        "rating_mva": Field("Rating", "MVA", Branch.RATE_A),
        "rating_b_mva": Field("Rating B", "MVA", Branch.RATE_B),
        "rating_c_mva": Field("Rating C", "MVA", Branch.RATE_C),
        "angle_min": Field("Angle min", "°", Branch.ANGMIN),
        "angle_max": Field("Angle max", "°", Branch.ANGMAX),
        **_range_fields("tap", "Tap", "pu"),
        **_range_fields("phase", "Shift", "°"),
        **_IN_SERVICE,
    },
    "generator": {
        "pg_max": Field("Pmax", "MW", Gen.PMAX),
        "pg_min": Field("Pmin", "MW", Gen.PMIN),
        "cost": Field("Cost", "$/MWh"),
        "qg_max": Field("Qmax", "MVAr", Gen.QMAX),
        "qg_min": Field("Qmin", "MVAr", Gen.QMIN),
        "pg_set": Field("Scheduled output", "MW", Gen.PG),
        "vm_set": Field("Voltage set-point", "pu", Gen.VG),
        "qc1_min": Field("Curve's first Qmin", "MVAr", Gen.QC1MIN),
        "qc1_max": Field("Curve's first Qmax", "MVAr", Gen.QC1MAX),
        "qc2_min": Field("Curve's second Qmin", "MVAr", Gen.QC2MIN),
        "qc2_max": Field("Curve's second Qmax", "MVAr", Gen.QC2MAX),
        **_IN_SERVICE,
    },
}
TABLES = {"bus": "bus", "branch": "branch", "generator": "gen"}
_DEVICE_ELEMENTS = {"shunt": "bus", "tap": "branch", "phase": "branch"}
_NEVER_NEGATIVE = ("scale", "rating_", "vm_")
_ALWAYS_FINITE = ("scale", "load_", "cost", "pg_set", "vm_set")


class Target(NamedTuple):
    """Buses go by their number, branches and generators by their row from 1."""

    element: str
    id: int
    field: str

    def __str__(self) -> str:
        return "load" if self == ALL_LOAD else f"{self.element}.{self.id}.{self.field}"

    @property
    def unit(self) -> str:
        return "" if self == ALL_LOAD else FIELDS[self.element][self.field].unit

    @property
    def label(self) -> str:
        if self == ALL_LOAD:
            return "Scale of all load"
        return f"{FIELDS[self.element][self.field].label} of {self.element} {self.id}"


ALL_LOAD = Target("load", 0, "scale")


class Edit(NamedTuple):
    target: Target
    value: float

    def __str__(self) -> str:
        return f"{self.target}={repr(float(self.value)).removesuffix('.0')}"


def parse_target(text: object) -> Target:
    words = str(text).strip().lower()
    if words == "load":
        return ALL_LOAD
    if not (parts := re.fullmatch(r"([a-z]+)[. ]+(-?[0-9]{1,18})[. ]+(\w+)", words)):
        raise InputError(
            f"{text!r} names no value of a case; write `load`, or as in `branch.12.rating_mva`."
        )
    require_choice("element", parts[1], FIELDS)
    require_choice(f"value of a {parts[1]}", parts[3], FIELDS[parts[1]])
    return Target(parts[1], int(parts[2]), parts[3])


def make_edit(target: object, value: Any) -> Edit:
    named = parse_target(target)
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number) or (math.isinf(number) and named.field.startswith(_ALWAYS_FINITE)):
        raise InputError(f"{named.label} must be a number, not {value!r}.")
    if number < 0 and named.field.startswith(_NEVER_NEGATIVE):
        raise InputError(f"{named.label} cannot be negative, as {number:g} is.")
    if named.field == "in_service" and number not in (0, 1):
        raise InputError(f"{named} must be 0 for off or 1 for on, not {number:g}.")
    return Edit(named, number)


def parse_edit(text: object) -> Edit:
    target, equals, value = str(text).partition("=")
    if not equals:
        raise InputError(f"The edit {text!r} has no value; write as in `branch.12.rating_mva=150`.")
    return make_edit(target, value.strip())


def row_of(case: Case, target: Target) -> int:
    element, id_, _ = target
    if element == "bus" and id_ in case.bus_numbers:
        return case.bus_row(id_)
    if element != "bus" and 1 <= id_ <= len(getattr(case, TABLES[element])):
        return id_ - 1
    raise InputError(f"{target}: {case.name} has no {element} {id_}.")


def values_of(case: Case, element: str, field: str) -> Floats:
    """For every row of the element's table; NaN where it has no such value."""
    table = getattr(case, TABLES[element])
    if (column := FIELDS[element][field].column) is not None:
        return table[:, column]
    if field == "in_service":
        if element == "bus":
            return 1.0 * (table[:, Bus.BUS_TYPE] != BusType.NONE)
        return 1.0 * (table[:, _status_column(element)] > 0)
    values = np.full(len(table), np.nan)
    if field != "cost":
        device, _, part = field.partition("_")
        ranges = device_ranges(case, device)
        values[ranges.rows] = getattr(ranges, _RANGE_PARTS[part])
    elif case.gencost is not None:
        values[:] = [_energy_price(row) for row in case.gencost[: len(table)]]
    return values


def value_of(case: Case, target: Target) -> float:
    if target == ALL_LOAD:
        return 1.0
    return float(values_of(case, target.element, target.field)[row_of(case, target)])


def edited(case: Case, edits: Iterable[Edit]) -> Case:
    """Applies the edits in their order."""
    if not (edits := list(edits)):
        return case
    tables: dict[str, Any] = {name: getattr(case, name).copy() for name in TABLES.values()}
    costs, ranges = case.gencost, []
    for target, value in edits:
        if target == ALL_LOAD:
            tables["bus"][:, [Bus.PD, Bus.QD]] *= value
            continue
        (element, _, field), row = target, row_of(case, target)
        if (column := FIELDS[element][field].column) is not None:
            tables[TABLES[element]][row, column] = value
        elif field == "in_service" and element == "bus":
            tables["bus"][row, Bus.BUS_TYPE] = _live_type(case, row) if value else BusType.NONE
        elif field == "in_service":
            tables[TABLES[element]][row, _status_column(element)] = value
        elif field != "cost":
            ranges.append(Edit(target, value))
        elif costs is None:
            raise InputError(f"{target}: {case.name} has no generator costs.")
        else:
            costs = _with_energy_price(costs, row, value)
    return _with_range_edits(replace(case, gencost=costs, **tables), ranges)


def edits_between(old: Case, new: Case) -> list[Edit]:
    """What turns one case into another with the same rows."""
    edits = []
    for element, fields in FIELDS.items():
        for field in fields:
            before, after = (values_of(case, element, field) for case in (old, new))
            differs = (before != after) & ~np.isnan(after)
            if field.endswith("_step"):
                ranges = device_ranges(new, field.removesuffix("_step"))
                differs[ranges.rows[ranges.step_assumed]] = False
            for row in np.flatnonzero(differs).tolist():
                id_ = int(new.bus_numbers[row]) if element == "bus" else row + 1
                edits.append(Edit(Target(element, id_, field), float(after[row])))
    return edits


def _status_column(element: str) -> int:
    return Branch.BR_STATUS if element == "branch" else Gen.GEN_STATUS


def _live_type(case: Case, row: int) -> float:
    if case.bus[row, Bus.BUS_TYPE] != BusType.NONE:
        return float(case.bus[row, Bus.BUS_TYPE])
    return BusType.PV if row in case.gen_bus_rows else BusType.PQ


def _energy_price(cost: Floats) -> float:
    """A polynomial's linear coefficient, or the mean slope of a piecewise-linear curve."""
    count, terms = int(cost[Cost.NCOST]), cost[Cost.COST :]
    if cost[Cost.MODEL] == CostModel.POLYNOMIAL:
        return float(terms[count - 2]) if count >= 2 else 0.0
    width, height = terms[2 * count - 2 : 2 * count] - terms[:2]
    return float(height / width) if width else 0.0


def _with_energy_price(costs: Floats, row: int, price: float) -> Floats:
    costs = np.pad(costs, ((0, 0), (0, max(Cost.COST + 2 - costs.shape[1], 0))))
    count, terms = int(costs[row, Cost.NCOST]), costs[row, Cost.COST :]
    if costs[row, Cost.MODEL] == CostModel.PW_LINEAR:
        terms[1 : 2 * count : 2] += (price - _energy_price(costs[row])) * terms[: 2 * count : 2]
    elif count >= 2:
        terms[count - 2] = price
    else:
        costs[row, Cost.NCOST], terms[:2] = 2, (price, terms[0] if count else 0.0)
    return costs


def _with_range_edits(case: Case, edits: list[Edit]) -> Case:
    """A range is checked once, whole, so the order of its edits does not matter."""
    for device, element in _DEVICE_ELEMENTS.items():
        if not (own := [edit for edit in edits if edit.target.field.startswith(device)]):
            continue
        known = device_ranges(case, device)
        columns = (known.lower, known.upper, np.where(known.step_assumed, 0.0, known.step))
        present = dict(zip(known.ids.tolist(), np.column_stack(columns).tolist(), strict=True))
        changed: dict[int, list[float]] = {}
        for (_, id_, field), value in own:
            parts = changed.setdefault(id_, present.get(id_, [math.nan, math.nan, 0.0]))
            parts[list(_RANGE_PARTS).index(field.partition("_")[2])] = value
        for id_, parts in changed.items():
            if np.isnan(parts).any():
                raise InputError(
                    f"{element} {id_} has no {device} range; give {device}_min and {device}_max."
                )
        case = with_ranges(case, device, changed)
    return case
