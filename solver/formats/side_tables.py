"""Tables that add to a case: coordinates of buses, ranges of controls, and interfaces."""

from dataclasses import replace
from typing import Any

import numpy as np

from solver.errors import InputError, some_of
from solver.formats import interfaces
from solver.formats.sheets import layout
from solver.formats.sheets.cells import Sheet, read_sheets
from solver.formats.sheets.table import Table, find_table, key_of
from solver.grid.case import Case
from solver.grid.columns import Range
from solver.grid.validation import RANGE_TABLES, TableError, half_given

_COORDINATES = {"bus": ("bus_i", "bus_number", "bus_id", "number", "id"), **layout.PLACES}
_RANGES = {
    "control": ("kind", "device", "type"),
    "id": (),
    "min": ("minimum",),
    "max": ("maximum",),
    "step": (),
}
_CONTROLS = tuple(name.removesuffix("_range") for name in RANGE_TABLES)


def with_side_table(case: Case, data: bytes, file_name: str) -> Case:
    """Applies every table in the file. Its header says what it holds."""
    changed, unread = case, []
    for sheet in read_sheets(data, file_name):
        before, changed = changed, _with_sheet(changed, sheet)
        if changed is before and len(sheet.rows) > 1:
            unread.append(sheet.name)
    if changed is case:
        raise InputError(
            f"{file_name}: has no rows under a header of coordinates (bus, x, y), "
            "of ranges (control, id, min, max, step) "
            "or of interfaces (interface, kind, row, weight, min, max)."
        )
    if unread:
        note = f"Side tables with an unknown header are not read: {some_of(unread)}."
        return replace(changed, warnings=(*changed.warnings, note))
    return changed


def _with_sheet(case: Case, sheet: Sheet) -> Case:
    """Some titles belong to two kinds of table, so the kind that has the most of them counts."""
    kinds = (
        (_COORDINATES, _with_coordinates),
        (_RANGES, _with_ranges),
        (interfaces.TITLES, interfaces.with_interface_table),
    )
    found = [(table, apply) for titles, apply in kinds if (table := find_table(sheet, titles, 3))]
    if not found:
        return case
    table, apply = max(found, key=lambda pair: len(pair[0].columns))
    return apply(case, table) if table.height else case


def _with_coordinates(case: Case, table: Table) -> Case:
    buses = table.whole_numbers("bus")
    given = np.column_stack([table.numbers(title, np.nan) for title in layout.PLACES])
    for row in np.flatnonzero(half_given(given)):
        raise table.error(int(row), "a bus needs two finite coordinates, or neither")
    _refuse_repeats(table, [f"bus {bus}" for bus in buses])
    for row in np.flatnonzero(~np.isin(buses, case.bus_numbers)):
        raise table.error(int(row), f"bus {buses[row]} is not in the case")
    known = case.coordinates
    places = np.full((len(case.bus), 2), np.nan) if known is None else known.copy()
    places[case.bus_rows(buses)] = given
    return replace(case, coordinates=places, in_degrees=layout.says_degrees(table.title("NORTH")))


def _with_ranges(case: Case, table: Table) -> Case:
    table.require("control", "id", "min", "max")
    if "step" not in table.columns and table.unknown:
        note = f"The ranges have no column step. Not read are: {some_of(table.unknown)}."
        case = replace(case, warnings=(*case.warnings, note))
    controls, ids = list(map(key_of, table.cells("control"))), table.whole_numbers("id")
    for row, control in enumerate(controls):
        if control not in _CONTROLS:
            found = table.texts("control")[row][:40]
            raise table.error(row, f"the control is {found!r}, not tap, shunt or phase")
    _refuse_repeats(table, [f"{control} {id_}" for control, id_ in zip(controls, ids, strict=True)])
    given = np.column_stack(
        [ids, table.numbers("min"), table.numbers("max"), table.numbers("step", 0.0)]
    )
    for control in _CONTROLS:
        rows, name = np.flatnonzero([found == control for found in controls]), f"{control}_range"
        old = getattr(case, name)[:, : len(Range)]
        changes: dict[str, Any] = {
            name: np.vstack([given[rows], old[~np.isin(old[:, Range.ID], ids[rows])]])
        }
        try:
            case = replace(case, **changes)
        except TableError as error:
            raise table.error(int(rows[error.row or 0]), f"this range {error.cause}") from None
    return case


def _refuse_repeats(table: Table, names: list[str]) -> None:
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        if first.setdefault(name, row) != row:
            raise table.error(row, f"{name} is listed twice")
