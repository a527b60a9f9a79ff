"""What makes case tables usable. Every complaint names a table and a row."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.errors import InputError, require_number
from solver.grid.columns import (
    CONTINUOUS,
    Branch,
    Bus,
    BusType,
    Conductance,
    Cost,
    CostModel,
    DcLine,
    DcLink,
    Gen,
    Range,
)
from solver.grid.couplers import Couplers

RANGE_TABLES = ("tap_range", "shunt_range", "phase_range")
_LARGEST_BUS_NUMBER = 2.0**53


class TableError(InputError):
    """Readers catch this to add the line of the file that the row came from."""

    def __init__(self, table: str, row: int | None, cause: str, place: str = "") -> None:
        place = place or (f"the {table} table" if row is None else f"{table} row {row + 1}")
        super().__init__(f"{place} {cause}")
        self.table, self.row, self.cause = table, row, cause

    def __reduce__(self) -> tuple[Any, ...]:
        """From another process, only its message is of use."""
        return InputError, self.args


Tables = Any
"""A `Case` that is still being made."""


class _Shape(NamedTuple):
    required: int
    padded: int


_SHAPES = {
    "bus": _Shape(13, 13),
    "gen": _Shape(10, 21),
    "branch": _Shape(11, 13),
    "gencost": _Shape(4, 4),
    **dict.fromkeys(RANGE_TABLES, _Shape(3, 4)),
    "dc_links": _Shape(4, 4),
    "branch_conductance": _Shape(3, 3),
    "coordinates": _Shape(2, 2),
    "dcline": _Shape(17, 17),
    "dclinecost": _Shape(4, 4),
    "if.map": _Shape(2, 2),
    "if.lims": _Shape(3, 3),
}
_NO_LIMIT = {
    **dict.fromkeys(("VMAX", "QMAX", "PMAX", "ANGMAX", "RATE_A", "QMAXF", "QMAXT"), np.inf),
    **dict.fromkeys(("VMIN", "QMIN", "PMIN", "ANGMIN", "QMINF", "QMINT"), -np.inf),
}
NEVER_READ = {"MBASE", "BUS_AREA", "ZONE", "RATE_B", "RATE_C", "BASE_KV"}


def as_table(name: str, values: object) -> Floats:
    """A read-only copy, with optional columns filled in as zeros."""
    shape = _SHAPES[name]
    try:
        table = np.array(values, dtype=float, ndmin=2)
    except (TypeError, ValueError, OverflowError):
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


def check_case(case: Tables) -> None:
    require_number("base power (baseMVA)", case.base_mva, above=0)
    _check_numbers("bus", case.bus, Bus, Bus.VMIN)
    _check_numbers("gen", case.gen, Gen, Gen.QC2MAX)
    _check_numbers("branch", case.branch, Branch, Branch.ANGMAX)
    _check_buses(case.bus)
    _check_bus_references(case)
    _check_service(case)
    if case.gencost is not None:
        _check_cost_count(case.gencost, len(case.gen))
        _check_costs("gencost", case.gencost)
    for name in RANGE_TABLES:
        _check_ranges(name, getattr(case, name), case)
    _check_dc_links(case.dc_links, len(case.gen))
    _check_numbers("branch_conductance", case.branch_conductance, Conductance, Conductance.T_GS)
    _check_branch_rows("branch_conductance", case.branch_conductance[:, Conductance.BRANCH], case)
    if case.coordinates is not None:
        _check_coordinates(case.coordinates, len(case.bus))
    if len(case.bus_names) not in (0, len(case.bus)):
        raise TableError("bus", None, f"has {len(case.bus)} rows and {len(case.bus_names)} names")


def check_dc_lines(case: Tables, lines: Floats, costs: Floats) -> None:
    _check_numbers("dcline", lines, DcLine, DcLine.LOSS1)
    _check_known_buses("dcline", lines[:, DcLine.F_BUS], case)
    _check_known_buses("dcline", lines[:, DcLine.T_BUS], case)
    if len(costs) not in (0, len(lines)):
        raise TableError("dclinecost", None, f"has {len(costs)} rows for {len(lines)} DC lines")
    _check_costs("dclinecost", costs)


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
        if column > last or column.name in NEVER_READ:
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


def _check_known_buses(name: str, numbers: Floats, case: Tables) -> None:
    _refuse(
        name,
        ~np.isin(numbers, case.bus[:, Bus.BUS_I]),
        lambda row: f"names bus {numbers[row]:.15g}, which is not in the bus table",
    )


def _check_branch_rows(name: str, rows: Floats, case: Tables) -> None:
    _refuse(
        name,
        (rows < 1) | (rows > len(case.branch)) | (rows != np.round(rows)),
        lambda row: f"names branch {rows[row]:.15g}; the case has {len(case.branch)}",
    )


def _check_bus_references(case: Tables) -> None:
    _check_known_buses("gen", case.gen[:, Gen.GEN_BUS], case)
    _check_known_buses("branch", case.branch[:, Branch.F_BUS], case)
    _check_known_buses("branch", case.branch[:, Branch.T_BUS], case)


def _check_service(case: Tables) -> None:
    live = case.bus[:, Bus.BUS_TYPE] != BusType.NONE
    if not live.any():
        raise TableError("bus", None, "has no bus in service")
    if not ((case.gen[:, Gen.GEN_STATUS] > 0) & live[case.gen_bus_rows]).any():
        raise TableError("gen", None, "has no generator in service")
    branch = case.branch
    closed = (branch[:, Branch.BR_STATUS] > 0) & live[case.branch_bus_rows].all(axis=0)
    for column in (Branch.TAP, Branch.RATE_A):
        negative = closed & (branch[:, column] < 0)
        if negative.any():
            raise TableError("branch", int(negative.argmax()), f"has a negative {column.name}")
    _check_coupler_loops(case, np.flatnonzero(closed & case.is_coupler))


def _check_coupler_loops(case: Tables, rows: Indices) -> None:
    tap, shift = case.branch[:, Branch.TAP], case.branch[:, Branch.SHIFT]
    settings = np.log(np.where(tap > 0, tap, 1)) + 1j * np.radians(shift)
    if not settings[rows].any():
        return
    couplers = Couplers(len(case.bus), rows, case.branch_bus_rows[:, rows], 0j * rows)
    for row in couplers.contradicting(settings)[:1]:
        raise TableError(
            "branch",
            int(row),
            "closes a loop of branches without impedance whose taps or shifts disagree, so that "
            "no finite current could flow; give the transformers their reactance",
        )


def _check_cost_count(cost: Floats, generators: int) -> None:
    if len(cost) not in (generators, 2 * generators):
        raise TableError(
            "gencost",
            None,
            f"has {len(cost)} rows; {generators} generators need {generators}, "
            f"or {2 * generators} with reactive costs",
        )


def _check_costs(name: str, cost: Floats) -> None:
    model, count = cost[:, Cost.MODEL], cost[:, Cost.NCOST]
    _refuse(
        name,
        ~np.isin(model, list(CostModel)),
        lambda row: f"has the cost model {model[row]:g}; the models are 1 and 2",
    )
    piecewise = model == CostModel.PW_LINEAR
    values = cost[:, Cost.COST :]
    needed = np.clip(count, -1, values.shape[1] + 1) * (1 + piecewise)
    _refuse(
        name,
        ~((count == np.round(count)) & (count >= 2 * piecewise) & (needed <= values.shape[1])),
        lambda row: f"has NCOST {count[row]:g}, which does not fit its {values.shape[1]} values",
    )
    used = np.arange(values.shape[1]) < needed[:, None]
    _refuse(name, (used & ~np.isfinite(values)).sum(axis=1) > 0, lambda _: "has NaN or Inf")
    output = np.where(used, values, np.nan)[:, ::2]
    _refuse(
        name,
        piecewise & (output[:, 1:] <= output[:, :-1]).any(axis=1),
        lambda _: "has break points whose outputs do not increase",
    )


def _check_ranges(name: str, table: Floats, case: Tables) -> None:
    _check_numbers(name, table, Range, Range.STEP)
    ids, low, high, step = table[:, : len(Range)].T
    if name == "shunt_range":
        _check_known_buses(name, ids, case)
    else:
        _check_branch_rows(name, ids, case)
    _refuse(name, _repeats(ids), lambda row: f"repeats the id {ids[row]:.0f}")
    _refuse(
        name,
        low > high,
        lambda row: f"has its minimum {low[row]:g} above its maximum {high[row]:g}",
    )
    _refuse(
        name,
        (step < 0) & (step != CONTINUOUS),
        lambda _: f"has a negative step; only {CONTINUOUS} is allowed, for a continuous device",
    )
    if name == "tap_range":
        _refuse(name, low <= 0, lambda _: "allows a ratio of zero or less")


def _check_dc_links(links: Floats, generators: int) -> None:
    _check_numbers("dc_links", links, DcLink, DcLink.LOSS1)
    ends = links[:, [DcLink.F_GEN, DcLink.T_GEN]].ravel()
    bad = ~np.isin(ends, np.arange(1, generators + 1)) | _repeats(ends)
    _refuse(
        "dc_links",
        bad[::2] | bad[1::2],
        lambda _: f"needs two generator rows of its own, from 1 to {generators}",
    )


def half_given(places: Floats) -> Mask:
    return (np.isfinite(places).sum(axis=1) < 2) & (np.isnan(places).sum(axis=1) < 2)


def _check_coordinates(places: Floats, buses: int) -> None:
    if places.shape != (buses, 2):
        raise TableError("coordinates", None, f"needs two columns and a row for all {buses} buses")
    _refuse(
        "coordinates",
        half_given(places),
        lambda _: "needs two finite coordinates, or neither",
    )
