"""Reads lists of outages: MATPOWER's `contab` files, and tables."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from solver.errors import InputError, counted, some_of
from solver.formats.changes import CONSTANTS, Change
from solver.formats.files import decode, plain_name, read_bytes, unpacked
from solver.formats.matpower import evaluate
from solver.formats.sheets.cells import Sheet, read_sheets
from solver.formats.sheets.layout import ELEMENT_WORDS
from solver.formats.sheets.table import Table, cell_text, find_table, key_of
from solver.grid.case import Case
from solver.grid.columns import Branch, Gen
from solver.grid.names import element_id, hint, matching_ids

_BY_KIND = {"kind": ("element", "type"), "row": ("id", "number")}
_BRANCH_ROWS = ("outage", "outages", "row", "id")
_STATUS_COLUMNS: dict[tuple[float, float], str] = {
    (CONSTANTS["CT_TBRCH"], Branch.BR_STATUS + 1): "branch",
    (CONSTANTS["CT_TGEN"], Gen.GEN_STATUS + 1): "generator",
}


class Outages(NamedTuple):
    outages: list[tuple[str, int]]
    """Each a "branch" or a "generator" and its row from 1, in the file's order and only once."""
    warnings: list[str]


class _Entry(NamedTuple):
    kind: str
    row: float
    place: str


def read_outages(path: str | os.PathLike[str], case: Case | None = None) -> Outages:
    """With a case, rows that it does not have are refused with their place in the file."""
    return outages_from(read_bytes(Path(os.path.expanduser(path))), os.fspath(path), case)


def outages_from(data: bytes, file_name: str, case: Case | None = None) -> Outages:
    warnings: list[str] = []
    if plain_name(file_name).suffix.lower() == ".m":
        source = decode(unpacked(data, file_name), file_name)
        entries = _from_change_table(source, file_name, warnings)
    else:
        entries = _from_sheets(read_sheets(data, file_name), file_name, case)
    for kind, row, place in entries:
        if not (row >= 1 and row.is_integer()):
            raise InputError(f"{place}: {row:g} is no {kind} row; rows count from 1.")
        if case and row > (count := len(case.branch if kind == "branch" else case.gen)):
            raise InputError(f"{place}: names {kind} {row:.15g}; the case has {count}.")
    if not entries:
        raise InputError(f"{file_name}: lists no outage of a single branch or generator.")
    outages = list(dict.fromkeys((kind, int(row)) for kind, row, _ in entries))
    if repeats := len(entries) - len(outages):
        warnings.append(f"{file_name}: left out {counted(repeats, 'repeated outage')}.")
    return Outages(outages, warnings)


def _from_change_table(source: str, file_name: str, warnings: list[str]) -> list[_Entry]:
    outputs, variables, row_lines = evaluate(source, file_name)
    name = outputs[0] if outputs else "chgtab"
    table = variables.get(name)
    if not isinstance(table, np.ndarray) or table.shape[1] != len(Change):
        raise InputError(f"{file_name}: is no list of outages: it has no table of 7 columns.")
    lines = row_lines.get(name, [])
    changes_of = Counter(table[:, Change.LABEL].tolist())
    entries = []
    skipped: dict[str, None] = {}
    for k, (label, _, target, row, column, how, value) in enumerate(table.astype(float).tolist()):
        kind = _STATUS_COLUMNS.get((target, column))
        opens = value == 0 and how in (CONSTANTS["CT_REP"], CONSTANTS["CT_REL"])
        # Row 0 stands for all rows, and changes that share a label happen together.
        if kind and opens and row != 0 and changes_of[label] == 1:
            place = f"{file_name}, line {lines[k]}" if len(lines) == len(table) else file_name
            entries.append(_Entry(kind, row, place))
        else:
            skipped[f"{label:.15g}"] = None
    if skipped:
        warnings.append(
            f"{file_name}: contingencies that are not the loss of one branch or one generator are "
            f"left out: label {some_of(list(skipped))}."
        )
    return entries


def _from_sheets(sheets: list[Sheet], file_name: str, case: Case | None) -> list[_Entry]:
    named = [sheet for sheet in sheets if key_of(sheet.name) in ("outages", "contingencies")]
    filled = named or [sheet for sheet in sheets if sheet.rows]
    if len(filled) > 1:
        raise InputError(f"{file_name}: has several tables; name the one to read 'outages'.")
    return list(_from_sheet(filled[0], case)) if filled else []


def _from_sheet(sheet: Sheet, case: Case | None) -> Iterator[_Entry]:
    if table := find_table(sheet, _BY_KIND, 2):
        kinds = {word: kind for kind, others in ELEMENT_WORDS.items() for word in (kind, *others)}
        for k, (word, cell) in enumerate(zip(table.texts("kind"), table.cells("row"), strict=True)):
            if key_of(word) not in kinds:
                raise table.error(k, f"the kind is {word[:40]!r}, not branch or generator")
            kind = kinds[key_of(word)]
            yield _Entry(kind, _row(table, k, "row", cell, kind, case), table.at(k))
        return
    table = find_table(sheet, ELEMENT_WORDS, 1)
    # Beside other columns, such as from and to, an id need not be a row.
    if table is None and any(len(row) > 1 for row in sheet.rows):
        raise InputError(
            f"{sheet.at(0)}: a table of outages needs the columns kind and row, or a column "
            "branch or generator."
        )
    table = table or find_table(sheet, {"branch": _BRANCH_ROWS}, 1) or Table(sheet, -1, ["branch"])
    for kind in table.columns:
        for k, cell in enumerate(table.cells(kind)):
            if str(cell).strip():
                yield _Entry(kind, _row(table, k, kind, cell, kind, case), table.at(k))


def _row(
    table: Table, k: int, title: str, cell: str | float, kind: str, case: Case | None
) -> float:
    """The cell's number, or else the row of the element that it names."""
    try:
        return table.number(k, title, cell)
    except InputError:
        name = cell_text(cell)
        if not (case and (matching_ids(case, kind, name) or hint(case, [kind], name))):
            raise
    try:
        return float(element_id(case, kind, name))
    except InputError as error:
        raise table.error(k, str(error).removesuffix(".")) from None
