"""Outages in a CSV file or a workbook. Rows that share a label are lost together."""

import unicodedata
from collections.abc import Iterator

from solver.errors import InputError
from solver.formats.outages.entry import Entry, checked
from solver.formats.sheets.cells import Cell, Sheet
from solver.formats.sheets.layout import ELEMENT_WORDS
from solver.formats.sheets.table import Table, Titles, cell_text, find_table, headers_in, key_of
from solver.grid.case import Case
from solver.grid.names import Named, element_id, hint, matching_ids
from solver.grid.outages import GROUPS, lost_elements, parsed_outage

_LABEL = {"label": ("contingency",)}
_BY_KIND: Titles = {"kind": ("element", "type"), "row": ("id", "number")}
_BY_NAME: Titles = {"outage": ("outages",)}
_KINDS = {word: kind for kind, others in ELEMENT_WORDS.items() for word in (kind, *others)}
_KINDS |= {"bus": "bus", "buses": "bus"}


def read(sheets: list[Sheet], file_name: str, case: Case) -> list[Entry]:
    named = [sheet for sheet in sheets if key_of(sheet.name) in ("outages", "contingencies")]
    filled = named or [sheet for sheet in sheets if sheet.rows]
    if len(filled) > 1:
        raise InputError(f"{file_name}: has several tables; name the one to read 'outages'.")
    if not filled:
        return []
    table = _table(filled[0])
    labels, entries = table.texts("label"), []
    labelled: dict[str, list[Named]] = {}
    for k, elements in _lost(table, case):
        key = " ".join(unicodedata.normalize("NFKC", labels[k]).casefold().split())
        if key in labelled:
            labelled[key] += elements
            continue
        entries.append(Entry(elements, labels[k]))
        if key:
            labelled[key] = elements
    return entries


def _table(sheet: Sheet) -> Table:
    headers = [
        (row, names)
        for titles, least in ((_BY_KIND, 2), (ELEMENT_WORDS, 1), (_BY_NAME, 1))
        for row, names in enumerate(headers_in(sheet, {**titles, **_LABEL}))
        if len(titles.keys() & names) >= least
    ]

    def likelihood(header: tuple[int, list[str | None]]) -> tuple[int, int]:
        # A label such as "Unit" in a row below must not pass for a title, nor a heading above.
        row, names = header
        is_wide = sum(bool(cell_text(cell).strip()) for cell in sheet.rows[row]) > 1
        return len(set(names) - {None}), is_wide * (len(sheet.rows) - row)

    if headers:
        return Table(sheet, *max(headers, key=likelihood))
    # Beside other columns, such as from and to, an id need not be a row.
    if any(cell_text(cell).strip() for row in sheet.rows for cell in row[1:]):
        raise InputError(
            f"{sheet.at(0)}: a table of outages needs the columns kind and row, or a column "
            "outage, branch or generator."
        )
    return find_table(sheet, {"outage": ("row", "id")}, 1) or Table(sheet, -1, ["outage"])


def _lost(table: Table, case: Case) -> Iterator[tuple[int, list[Named]]]:
    """With the row of the table that names them."""
    if "kind" in table.columns:
        for k, (word, cell) in enumerate(zip(table.texts("kind"), table.cells("row"), strict=True)):
            if key_of(word) not in _KINDS:
                raise table.error(k, f"the kind is {word[:40]!r}, not branch, generator or bus")
            yield k, [_element(table, k, "row", cell, _KINDS[key_of(word)], case)]
        return
    for title in (title for title in table.columns if title not in _LABEL):
        for k, cell in enumerate(table.cells(title)):
            if not cell_text(cell).strip():
                continue
            if title == "outage":
                yield k, _outage(table, k, cell, case)
            else:
                yield k, [_element(table, k, title, cell, title, case)]


def _outage(table: Table, k: int, cell: Cell, case: Case) -> list[Named]:
    """Anything that names one outage on the command line."""
    try:
        row = table.number(k, "outage", cell)
    except InputError:
        pass
    else:
        return [checked(case, "branch", row, table.at(k))]
    try:
        outage = parsed_outage(cell_text(cell).strip()[:2000], case)
    except InputError as error:
        raise InputError(f"{table.at(k)}: {error}") from None
    if outage in GROUPS:
        raise table.error(k, f"a row names one outage, not {outage}")
    return [checked(case, *element, table.at(k)) for element in lost_elements(outage)]


def _element(table: Table, k: int, title: str, cell: Cell, kind: str, case: Case) -> Named:
    """By the cell's number, or else by the name in it."""
    try:
        number = table.number(k, title, cell)
    except InputError:
        name = cell_text(cell)
        if not (matching_ids(case, kind, name) or hint(case, [kind], name)):
            raise
        try:
            number = element_id(case, kind, name)
        except InputError as error:
            raise InputError(f"{table.at(k)}: {error}") from None
    return checked(case, kind, number, table.at(k))
