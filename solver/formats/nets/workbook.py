"""Gets the tables out of a workbook of pandapower's `to_excel`."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from solver.errors import InputError
from solver.formats.nets.preparation import empty_net
from solver.formats.nets.stored import StoredTable, case_from_tables
from solver.formats.optional import library_at_work
from solver.formats.sheets.cells import Cell, Sheet
from solver.grid.case import Case

_NOT_READ = re.compile(
    r"_.*|dtypes|parameters|user_pf_options|line_geodata|.*_(std_types|profiles)"
)
_NUMBER = re.compile(r"(?<![\w.])[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.IGNORECASE)
_TRUTH = {"true": True, "false": False, "1": True, "0": False}


def is_net_workbook(sheets: Sequence[Sheet]) -> bool:
    return any(_key(sheet.name) == "bus" and "vn_kv" in _titles(sheet) for sheet in sheets)


def read_net_workbook(sheets: Sequence[Sheet], name: str, file_name: str) -> Case:
    by_name = {_key(sheet.name): sheet for sheet in sheets if sheet.rows}
    parameters = _records(by_name["parameters"]) if "parameters" in by_name else []
    if not (parameters and {"version", "f_hz", "sn_mva"} <= parameters[0].keys()):
        raise InputError(
            f"{file_name}: a pandapower workbook needs its sheet 'parameters', with the columns "
            "version, f_hz and sn_mva."
        )
    types = _usual_types(file_name)
    for record in _records(by_name["dtypes"]) if "dtypes" in by_name else ():
        table, column, kind = (str(record.get(title)) for title in ("element", "column", "dtype"))
        types[_key(table)][_key(column)] = kind
    tables = {
        key: _table(sheet, types[key])
        for key, sheet in by_name.items()
        if key in types and not _NOT_READ.fullmatch(key)
    }
    if places := tables.get("bus_geodata"):
        # Version 2 spreads the points of a busbar over further columns.
        places.columns.append("coords")
        for row in places.rows:
            row.append(None)
    values = {**parameters[0], "user_pf_options": "user_pf_options" in by_name}
    return case_from_tables(tables, values, name, file_name)


def _usual_types(file_name: str) -> dict[str, dict[str, str]]:
    """For tables and columns that were added by hand, which the sheet of types does not list."""
    with library_at_work("pandapower", file_name):
        import pandas as pd

        net = empty_net()
    tables = {key: table for key, table in net.items() if isinstance(table, pd.DataFrame)}
    return defaultdict(dict, {key: dict(table.dtypes.astype(str)) for key, table in tables.items()})


def _key(title: Cell) -> str:
    return re.sub(r"[\W_]+", "_", str(title).strip().lower())


def _header_row(sheet: Sheet) -> int:
    """A heading above the titles fills one cell. So does the title of a table of objects."""
    if "object" in sheet.rows[0]:
        return 0
    filled = (sum(cell != "" for cell in row) for row in sheet.rows[:10])
    return next((row for row, count in enumerate(filled) if count > 1), 0)


def _titles(sheet: Sheet) -> list[str]:
    return [*map(_key, sheet.rows[_header_row(sheet)])] if sheet.rows else []


def _records(sheet: Sheet) -> list[dict[str, Cell]]:
    titles = _titles(sheet)
    return [dict(zip(titles, row, strict=False)) for row in sheet.rows[_header_row(sheet) + 1 :]]


def _table(sheet: Sheet, types: Mapping[str, str]) -> StoredTable:
    """The index stands before the first title."""
    header, titles = _header_row(sheet), _titles(sheet)
    body = sheet.rows[header:]
    first = min(next((k for k, cell in enumerate(row) if cell != ""), len(row)) for row in body)
    columns = {title: k for k, title in enumerate(titles) if k > first and title}
    if len(body) > 1 and (
        titles[first] in types or len(columns) < sum(map(bool, titles[first + 1 :]))
    ):
        raise InputError(f"{sheet.at(header)}: needs the index first, and then each title once.")
    table = StoredTable(sheet.place, list(columns), [], [], types)
    for number, row in enumerate(sheet.rows[header + 1 :], header + 1):
        cells = []
        for title, k in (("the index", first), *columns.items()):
            cell = row[k] if k < len(row) else ""
            try:
                cells.append(_value(cell, title, types.get(title, "") if k > first else "int64"))
            except ValueError as error:
                found = repr(str(cell)[:40]) if cell != "" else "empty"
                raise InputError(
                    f"{sheet.at(number)}: {title} is {found}, where {error} is needed."
                ) from None
        table.labels.append(cells[0])
        table.rows.append(cells[1:])
    return table


def _value(cell: Cell, title: str, kind: str) -> Any:
    """Raises ValueError with what the column holds. Types with a capital may be empty."""
    if isinstance(cell, float):
        cell = int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell
    text = str(cell).strip()
    if not text and not re.match(r"u?int|bool$", kind):
        return None
    if kind.startswith("bool") or (title == "controllable" and text):
        if text.lower() not in _TRUTH:
            raise ValueError("TRUE or FALSE")
        return _TRUTH[text.lower()]
    if re.match(r"u?int|float", kind, re.IGNORECASE):
        return _number(text, whole="int" in kind.lower())
    if title == "points":
        numbers = [float(number) for number in _NUMBER.findall(text)]
        if not numbers or len(numbers) % 3:
            raise ValueError("a list of [start, end, slope]")
        return [numbers[k : k + 3] for k in range(0, len(numbers), 3)]
    if title in ("geo", "object"):
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            return None
    return cell


def _number(text: str, whole: bool) -> float:
    try:
        number = float(text)
    except ValueError:
        raise ValueError("a whole number" if whole else "a number") from None
    if whole and not number.is_integer():
        raise ValueError("a whole number")
    return int(number) if whole else number
