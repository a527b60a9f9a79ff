"""Lays a case out as sheets. Empty tables are kept, so that there is a header to fill in under."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from solver.formats import interfaces
from solver.formats.fields import fields_of, texts
from solver.formats.matpower_writer import assignments
from solver.formats.sheets import layout
from solver.formats.sheets.delimited import LONGEST_CELL
from solver.formats.sheets.writing import Rows
from solver.grid.case import Case
from solver.grid.columns import Cost


def sheets_of(case: Case) -> dict[str, Rows]:
    fields = fields_of(case)
    settings = [
        ("key", "value"),
        ("base_mva", float(case.base_mva)),
        ("ranges_complete", int(case.ranges_complete)),
        *(("comment", line) for line in case.header.split("\n") if case.header),
        *(("note", note) for note in texts(fields.pop("reading_notes", None))),
    ]
    shown = {*layout.TABLES, "version", "baseMVA", "ranges_complete", interfaces.FIELD}
    names = {key: _take_names(fields, key) for key in layout.NAMED}
    shown |= set() if case.coordinates is None else {"coordinates"}
    other = {key: value for key, value in fields.items() if key not in shown}
    tables = {key: _rows(case, key, names.get(key, ())) for key in layout.TABLES}
    terms = [list(interfaces.TITLES), *interfaces.interface_rows(case)]
    return {"case": settings, **tables, "interfaces": terms, layout.STATEMENTS: _statements(other)}


def _take_names(fields: dict[str, Any], key: str) -> tuple[str, ...]:
    """Moves the names out of the fields, if there is one for each row of the table."""
    cells = fields.get(f"{key}_name", ())
    names = texts(cells)
    # Text files cannot hold these two, so such names stay with the statements, which spell them.
    is_plain = not {"\r", "\0"} & set("".join(names))
    if names and is_plain and len(names) == len(cells) == len(fields[key]):
        return texts(fields.pop(f"{key}_name"))
    return ()


def _rows(case: Case, key: str, names: tuple[str, ...]) -> Iterator[tuple[object, ...]]:
    table = getattr(case, key)
    table = np.empty((0, Cost.COST + 3)) if table is None else table
    columns: dict[str, Any] = {"ROW": range(1, len(table) + 1)} if key in layout.NUMBERED else {}
    columns |= zip(layout.titles(key, table.shape[1]), map(_plain, table.T.tolist()), strict=True)
    if names:
        columns["NAME"] = names
    if key == "bus" and case.coordinates is not None:
        for title, values in zip(layout.PLACES, case.coordinates.T.tolist(), strict=True):
            columns[title] = [None if np.isnan(value) else value for value in values]
    yield tuple(columns)
    yield from zip(*columns.values(), strict=True)


def _plain(values: list[float]) -> list[float]:
    return [int(value) if value.is_integer() and abs(value) < 1e15 else value for value in values]


def _statements(fields: dict[str, Any]) -> list[list[str]]:
    """Fields that have no sheet, as the lines of a `.m` file. A long line takes several cells."""
    lines = [line.lstrip("\t") for text in assignments(fields) for line in text.split("\n")]
    rows = [
        [line[start : start + LONGEST_CELL] for start in range(0, len(line), LONGEST_CELL)]
        for line in lines
    ]
    return [["MATLAB"], *rows]
