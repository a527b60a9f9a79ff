"""What makes case tables usable. Every complaint names a table and a row."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solver.arrays import Floats, Mask
from solver.errors import InputError, require_number
from solver.grid.columns import Branch, Bus, BusType, Cost, CostModel, Gen, Range

if TYPE_CHECKING:
    from solver.grid.case import Case

RANGE_TABLES = ("tap_range", "shunt_range", "phase_range")
_LARGEST_BUS_NUMBER = 2.0**53


class TableError(InputError):
    """Readers catch this to add the line of the file that the row came from."""

    def __init__(self, table: str, row: int | None, cause: str) -> None:
        place = f"the {table} table" if row is None else f"{table} row {row + 1}"
        super().__init__(f"{place} {cause}")
        self.table, self.row, self.cause = table, row, cause


class _Shape(NamedTuple):
    required: int
    padded: int


_SHAPES = {
    "bus": _Shape(13, 13),
    "gen": _Shape(10, 21),
    "branch": _Shape(11, 13),
    "gencost": _Shape(4, 4),
    **dict.fromkeys(RANGE_TABLES, _Shape(3, 4)),
}
_NO_LIMIT = {
    **dict.fromkeys(("VMAX", "QMAX", "PMAX", "ANGMAX", "RATE_A"), np.inf),
    **dict.fromkeys(("VMIN", "QMIN", "PMIN", "ANGMIN"), -np.inf),
}
_NEVER_READ = {"MBASE", "BUS_AREA", "ZONE", "RATE_B", "RATE_C", "BASE_KV"}


def as_table(name: str, values: object) -> Floats:
    """A read-only copy, with optional columns filled in as zeros."""
    shape = _SHAPES[name]
    try:
        table = np.array(values, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        raise TableError(name, None, "is not a table of numbers") from None
    if table.ndim != 2:
        raise TableError(name, None, f"has {table.ndim} dimensions instead of 2")
    if not table.size:
        table = np.empty((0, shape.padded))
    if table.shape[1] < shape.required:
        raise TableError(name, None, f"has {table.shape[1]} columns and needs {shape.required}")
    table = widened(table, shape.padded)
    table.flags.writeable = False
    return table


def widened(table: Floats, columns: int) -> Floats:
    """A writeable copy with at least this many columns."""
    return np.pad(table, ((0, 0), (0, max(0, columns - table.shape[1]))))


def check_case(case: Case) -> None:
    require_number("base power (baseMVA)", case.base_mva, above=0)
    _check_numbers("bus", case.bus, Bus, Bus.VMIN)
    _check_numbers("gen", case.gen, Gen, Gen.QC2MAX)
    _check_numbers("branch", case.branch, Branch, Branch.ANGMAX)
    _check_buses(case.bus)
    _check_bus_references(case)
    _check_service(case)
    if case.gencost is not None:
        _check_costs(case.gencost, len(case.gen))
    for name in RANGE_TABLES:
        _check_ranges(name, getattr(case, name), case)


def _refuse(table: str, bad: Mask, cause: Callable[[int], str]) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise TableError(table, row, cause(row))


def _repeats(values: Floats) -> Mask:
    repeated = np.ones(len(values), dtype=bool)
    repeated[np.unique(values, return_index=True)[1]] = False
    return repeated


def _check_numbers(name: str, table: Floats, columns: type[IntEnum], last: int) -> None:
    for column in columns:
        if column > last or column.name in _NEVER_READ:
            continue
        values = table[:, column]
        bad = ~np.isfinite(values) & (values != _NO_LIMIT.get(column.name, np.nan))
        if bad.any():
            row = int(bad.argmax())
            text = str(values[row]).replace("nan", "NaN").replace("inf", "Inf")
            raise TableError(name, row, f"has {text} for {column.name}, where a number is needed")


def _check_buses(bus: Floats) -> None:
    if not len(bus):
        raise TableError("bus", None, "is empty")
    number, kind = bus[:, Bus.BUS_I], bus[:, Bus.BUS_TYPE]
    _refuse(
        "bus",
        (number != np.round(number)) | (np.abs(number) > _LARGEST_BUS_NUMBER),
        lambda row: f"has the bus number {number[row]:g}; use whole numbers below 2^53",
    )
    _refuse("bus", _repeats(number), lambda row: f"repeats the bus number {number[row]:.0f}")
    _refuse(
        "bus",
        ~np.isin(kind, list(BusType)),
        lambda row: f"has the bus type {kind[row]:g}; the types are 1, 2, 3 and 4",
    )


def _check_known_buses(name: str, numbers: Floats, case: Case) -> None:
    _refuse(
        name,
        ~np.isin(numbers, case.bus[:, Bus.BUS_I]),
        lambda row: f"names bus {numbers[row]:.15g}, which is not in the bus table",
    )


def _check_bus_references(case: Case) -> None:
    _check_known_buses("gen", case.gen[:, Gen.GEN_BUS], case)
    _check_known_buses("branch", case.branch[:, Branch.F_BUS], case)
    _check_known_buses("branch", case.branch[:, Branch.T_BUS], case)


def _check_service(case: Case) -> None:
    live = case.bus[:, Bus.BUS_TYPE] != BusType.NONE
    if not live.any():
        raise TableError("bus", None, "has no bus in service")
    if not ((case.gen[:, Gen.GEN_STATUS] > 0) & live[case.gen_bus_rows]).any():
        raise TableError("gen", None, "has no generator in service")
    branch = case.branch
    closed = (branch[:, Branch.BR_STATUS] > 0) & live[case.branch_bus_rows].all(axis=0)
    _refuse(
        "branch",
        closed & (branch[:, Branch.BR_R] == 0) & (branch[:, Branch.BR_X] == 0),
        lambda _: "has zero impedance; give it a small reactance or merge its buses",
    )
    _refuse(
        "branch",
        closed & (branch[:, Branch.F_BUS] == branch[:, Branch.T_BUS]),
        lambda row: f"connects bus {branch[row, Branch.F_BUS]:.0f} to itself",
    )
    for column in (Branch.TAP, Branch.RATE_A):
        negative = closed & (branch[:, column] < 0)
        if negative.any():
            raise TableError("branch", int(negative.argmax()), f"has a negative {column.name}")


def _check_costs(cost: Floats, generators: int) -> None:
    if len(cost) not in (generators, 2 * generators):
        raise TableError(
            "gencost",
            None,
            f"has {len(cost)} rows; {generators} generators need {generators}, "
            f"or {2 * generators} with reactive costs",
        )
    model, count = cost[:, Cost.MODEL], cost[:, Cost.NCOST]
    _refuse(
        "gencost",
        ~np.isin(model, list(CostModel)),
        lambda row: f"has the cost model {model[row]:g}; the models are 1 and 2",
    )
    piecewise = model == CostModel.PW_LINEAR
    needed, values = np.where(piecewise, 2 * count, count), cost[:, Cost.COST :]
    _refuse(
        "gencost",
        ~((count == np.round(count)) & (count >= 2 * piecewise) & (needed <= values.shape[1])),
        lambda row: f"has NCOST {count[row]:g}, which does not fit its {values.shape[1]} values",
    )
    used = np.arange(values.shape[1]) < needed[:, None]
    _refuse("gencost", (used & ~np.isfinite(values)).sum(axis=1) > 0, lambda _: "has NaN or Inf")
    output = np.where(used, values, np.nan)[:, ::2]
    _refuse(
        "gencost",
        piecewise & (np.diff(output, axis=1) <= 0).any(axis=1),
        lambda _: "has break points whose outputs do not increase",
    )


def _check_ranges(name: str, table: Floats, case: Case) -> None:
    _check_numbers(name, table, Range, Range.STEP)
    ids, low, high, step = table[:, : len(Range)].T
    if name == "shunt_range":
        _check_known_buses(name, ids, case)
    else:
        _refuse(
            name,
            ~np.isin(ids, np.arange(1, len(case.branch) + 1)),
            lambda row: f"names branch {ids[row]:.15g}; the case has {len(case.branch)}",
        )
    _refuse(name, _repeats(ids), lambda row: f"repeats the id {ids[row]:.0f}")
    _refuse(
        name,
        low > high,
        lambda row: f"has its minimum {low[row]:g} above its maximum {high[row]:g}",
    )
    _refuse(name, step < 0, lambda _: "has a negative step")
    if name == "tap_range":
        _refuse(name, low <= 0, lambda _: "allows a ratio of zero or less")
