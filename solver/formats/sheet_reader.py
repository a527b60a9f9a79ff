"""A case as a set of tables, with MATPOWER's columns under their names."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError, some_of
from solver.formats import interfaces
from solver.formats.fields import case_from_fields, texts
from solver.formats.files import refusal
from solver.formats.matpower import evaluate
from solver.formats.sheets import layout
from solver.formats.sheets.cells import Sheet, require_cells
from solver.formats.sheets.table import Table, cell_text, find_table, key_of
from solver.grid.case import Case
from solver.grid.columns import Cost, CostModel
from solver.grid.validation import TableError


def case_from_sheets(sheets: list[Sheet], name: str, file_name: str) -> Case:
    chosen, notes = _by_name(sheets, file_name)
    settings = _settings(chosen["case"])
    fields: dict[str, Any] = _other_fields(chosen["other"]) if "other" in chosen else {}
    fields |= {"baseMVA": settings["base_mva"], "ranges_complete": settings["ranges_complete"]}
    tables = {key: _table(key, chosen[key]) for key in layout.TABLES if key in chosen}
    for key, table in tables.items():
        fields[key] = _numbers(key, table)
        if "NAME" in table.columns:
            fields[f"{key}_name"] = [[text] for text in table.texts("NAME")]
        if table.unknown:
            notes.append(f"Columns of the {key} table are not read: {some_of(table.unknown)}.")
    buses = tables["coordinates"] = tables["bus"]
    if {"EAST", "NORTH"} & buses.columns.keys():
        places = [buses.numbers(title, np.nan) for title in ("EAST", "NORTH")]
        fields["coordinates"] = np.column_stack(places)
    terms = "interfaces" in chosen and find_table(chosen["interfaces"], interfaces.TITLES, 3)
    if terms is None:
        notes.append("The table of interfaces is not read: its header is not ours.")
    fields["reading_notes"] = [*texts(fields.get("reading_notes")), *settings["note"], *notes]
    try:
        case = case_from_fields(fields, name, "\n".join(settings["comment"]))
    except TableError as error:
        table = tables.get(error.table, buses)
        is_placed = error.table in tables and (error.row or 0) < table.height
        raise refusal(table.at(error.row) if is_placed else file_name, error) from None
    except InputError as error:
        raise refusal(file_name, error) from None
    return interfaces.with_interface_table(case, terms) if terms else case


def _by_name(sheets: list[Sheet], file_name: str) -> tuple[dict[str, Sheet], list[str]]:
    names = {key_of(word): key for key, others in layout.SHEETS.items() for word in (key, *others)}
    chosen: dict[str, Sheet] = {}
    unknown = []
    for sheet in (sheet for sheet in sheets if sheet.rows):
        key = names.get(key_of(sheet.name))
        if key is None:
            unknown.append(sheet.name)
        elif chosen.setdefault(key, sheet) is not sheet:
            raise InputError(f"{sheet.place}: is a second {key} table, beside {chosen[key].place}.")
    if missing := [key for key in ("case", "bus", "gen", "branch") if key not in chosen]:
        kind = "holds results, not a case" if "summary" in unknown else "is not a whole case"
        raise InputError(
            f"{file_name}: {kind}: it has no table named {', '.join(missing)}. "
            "`opf-workbench convert` writes a case as tables."
        )
    return chosen, [f"These tables are not read: {some_of(unknown)}."] if unknown else []


def _settings(sheet: Sheet) -> dict[str, Any]:
    """The rows of a key and a value."""
    table = find_table(sheet, {"key": (), "value": ()}, 2)
    table = table or Table(sheet, -1, ["key", "value"])
    settings: dict[str, Any] = {"comment": [], "note": [], "ranges_complete": 0}
    numbers = {key_of(key): key for key in ("base_mva", "ranges_complete")}
    keys = map(key_of, table.cells("key"))
    for row, (key, value) in enumerate(zip(keys, table.cells("value"), strict=True)):
        if key in ("comment", "note"):
            settings[key].append(cell_text(value))
        elif key in numbers:
            settings[numbers[key]] = table.number(row, numbers[key], value)
    if "base_mva" not in settings:
        raise table.error(None, "has no row for base_mva")
    return settings


def _other_fields(sheet: Sheet) -> dict[str, Any]:
    source, line = [], 1
    for row, at in zip(sheet.rows[1:], sheet.lines[1:], strict=True):
        source += ["\n" * (at - line), *map(cell_text, row)]
        line = at
    struct = evaluate("".join(source), sheet.place).variables.get("mpc")
    return struct if isinstance(struct, dict) else {}


def _table(key: str, sheet: Sheet) -> Table:
    width = max(map(len, sheet.rows))
    if width > layout.MOST_COLUMNS:
        raise InputError(f"{sheet.place}: has over the limit of {layout.MOST_COLUMNS:,} columns.")
    require_cells(width * len(sheet.rows), sheet.place)
    titles = layout.titles(key, width + layout.FULL_WIDTH)
    table = find_table(sheet, layout.spellings(key, titles), 2)
    if table is None:
        raise InputError(f"{sheet.at(0)}: there is no header, such as {', '.join(titles[:4])}.")
    table.require(*layout.required(key))
    return table


def _numbers(key: str, table: Table) -> Floats:
    titles = layout.titles(key, max(map(len, table.sheet.rows)) + layout.FULL_WIDTH)
    width = max(k + 1 for k, title in enumerate(titles) if title in table.columns)
    values = np.zeros((table.height, width))
    required = layout.required(key)
    for k, title in enumerate(titles[:width]):
        if title in table.columns:
            values[:, k] = table.numbers(title, None if title in required else 0.0)
    if "ROW" in table.columns:
        _check_order(table)
    if key == "gencost":
        for row, title in _missing_costs(table, values, titles):
            raise table.error(row, f"{title} is empty, though NCOST needs it")
    return values


def _check_order(table: Table) -> None:
    """Other tables refer to rows by position, so a sorted sheet would mix them up."""
    rows = table.numbers("ROW", np.nan)
    for row in np.flatnonzero(np.abs(rows - np.arange(1, table.height + 1)) > 0):
        raise table.error(
            int(row),
            f"ROW is {rows[row]:g} in place {row + 1}. Costs and ranges go by position: restore "
            "the order, or mend them and renumber ROW",
        )


def _missing_costs(table: Table, costs: Floats, titles: list[str]) -> Iterator[tuple[int, str]]:
    per_count = 1 + (costs[:, Cost.MODEL] == CostModel.PW_LINEAR)
    for k, title in enumerate(titles[Cost.COST : costs.shape[1]]):
        needed = costs[:, Cost.NCOST] > k // per_count
        empty = np.array([not text.strip() for text in table.texts(title)], dtype=bool)
        for row in np.flatnonzero(needed & empty):
            yield int(row), title
