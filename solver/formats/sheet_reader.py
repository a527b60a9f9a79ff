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
from solver.formats.sheets.table import MOST_TITLE_ROWS, Table, cell_text, find_table, key_of
from solver.grid.case import Case
from solver.grid.columns import Branch, Cost, CostModel, Gen
from solver.grid.validation import TableError


def case_from_sheets(sheets: list[Sheet], name: str, file_name: str) -> Case:
    chosen, notes = _by_name(sheets, file_name)
    settings = _settings(chosen["case"])
    fields: dict[str, Any] = _other_fields(chosen.get(layout.STATEMENTS))
    fields |= {"baseMVA": settings["base_mva"], "ranges_complete": settings["ranges_complete"]}
    fields["version"] = "2"
    tables = {key: _table(key, chosen[key]) for key in layout.TABLES if key in chosen}
    for key, table in tables.items():
        fields[key] = _numbers(key, table)
        if key == "branch":
            notes += _settle_angle_limits(table, fields[key])
        if "NAME" in table.columns:
            fields[f"{key}_name"] = _names(key, table)
        if table.unknown:
            notes.append(f"Columns of the {key} table are not read: {some_of(table.unknown)}.")
    buses = tables["coordinates"] = tables["bus"]
    if {"EAST", "NORTH"} & buses.columns.keys():
        places = [buses.numbers(title, np.nan) for title in ("EAST", "NORTH")]
        fields["coordinates"] = np.column_stack(places)
        if layout.says_degrees(buses.title("NORTH")):
            fields["in_degrees"] = 1.0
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
    unknown = []
    for row, (title, value) in enumerate(
        zip(table.texts("key"), table.cells("value"), strict=True)
    ):
        key = key_of(title)
        if key in ("comment", "note"):
            settings[key].append(cell_text(value))
        elif key in numbers:
            settings[numbers[key]] = table.number(row, numbers[key], value)
        elif key and cell_text(value).strip():
            unknown.append(title.strip()[:40])
    if unknown:
        settings["note"].append(f"Rows of the case table are not read: {some_of(unknown)}.")
    if "base_mva" not in settings:
        raise table.error(None, "has no row for base_mva")
    return settings


def _other_fields(sheet: Sheet | None) -> dict[str, Any]:
    if sheet is None:
        return {}
    rows, lines = sheet.rows, sheet.lines
    for k, row in enumerate(rows[:MOST_TITLE_ROWS]):
        titles = [key_of(cell) for cell in row]
        if "matlab" in titles:
            # Up to the next title, the cells hold the rest of a long line.
            start = titles.index("matlab")
            end = next((n for n, title in enumerate(titles) if title and n > start), None)
            rows, lines = [row[start:end] for row in rows[k + 1 :]], lines[k + 1 :]
            break
    source: list[str] = []
    line = 1
    for row, at in zip(rows, lines, strict=True):
        text = "".join(map(cell_text, row))
        source += ["\n" * max(at - line, bool(source)), text]
        line = at + text.count("\n")
    struct = evaluate("".join(source), sheet.place).variables.get("mpc")
    return struct if isinstance(struct, dict) else {}


def _table(key: str, sheet: Sheet) -> Table:
    width = max(map(len, sheet.rows))
    require_cells(width * len(sheet.rows), sheet.place)
    titles = layout.titles(key, width + layout.FULL_WIDTH)
    table = find_table(sheet, layout.spellings(key, titles), 2)
    if table is None:
        raise InputError(f"{sheet.at(0)}: there is no header, such as {', '.join(titles[:4])}.")
    table.require(*layout.required(key))
    return table


def _names(key: str, table: Table) -> list[list[str]]:
    """Blanks count as part of a name, unless the numbers are padded with them too."""
    is_padded = any(text != text.strip() for text in table.texts(layout.required(key)[0]))
    return [[name.strip() if is_padded else name] for name in table.texts("NAME")]


def _numbers(key: str, table: Table) -> Floats:
    titles = layout.titles(key, max(map(len, table.sheet.rows)) + layout.FULL_WIDTH)
    width = max(k + 1 for k, title in enumerate(titles) if title in table.columns)
    # An angle limit without the other is not a pair with 0.
    width += titles[width - 1] == "ANGMIN"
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
    if key == "gen":
        _check_capability_curves(table, values, titles)
    return values


def _settle_angle_limits(table: Table, branch: Floats) -> list[str]:
    """An empty cell is no limit. Beside it, a 0 is taken for MATPOWER's way to say none."""
    if not {"ANGMIN", "ANGMAX"} & table.columns.keys():
        return []
    limits = branch[:, Branch.ANGMIN : Branch.ANGMAX + 1]
    empty = np.column_stack([table.empty("ANGMIN"), table.empty("ANGMAX")])
    doubtful = (empty.sum(axis=1) == 1) & ~limits.any(axis=1)
    limits[:] = np.where(empty & ~doubtful[:, None], (-360, 360), limits)
    rows = some_of((np.flatnonzero(doubtful) + 1).tolist())
    note = f"An angle limit of 0 beside an empty one is read as no limit, in branch row {rows}."
    return [note] if rows else []


def _check_capability_curves(table: Table, gen: Floats, titles: list[str]) -> None:
    curve = slice(Gen.PC1, Gen.QC2MAX + 1)
    has_curve = gen[:, curve].any(axis=1)
    for title in titles[curve] if has_curve.any() else ():
        for row in np.flatnonzero(has_curve & table.empty(title)):
            raise table.error(int(row), f"{title} is empty, though the capability curve needs it")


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
        for row in np.flatnonzero(needed & table.empty(title)):
            yield int(row), title
