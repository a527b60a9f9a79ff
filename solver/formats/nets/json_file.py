"""Gets the tables out of a file of pandapower's `to_json`."""

import json
import re
from typing import Any

from solver.errors import InputError
from solver.formats.nets.stored import StoredTable, case_from_tables
from solver.formats.sheets.cells import MOST_CELLS
from solver.grid.case import Case


def read_net_json(text: str, name: str, file_name: str) -> Case:
    if text.count(",") + text.count("[") + text.count("{") > MOST_CELLS:
        raise InputError(f"{file_name}: has more than the limit of {MOST_CELLS:,} cells.")
    if not re.match(r"\s*[{\[]", text):
        cause = "has other text before the JSON's first {" if text.strip() else "is empty"
        raise InputError(f"{file_name}: {cause}.")
    content = _parsed(text, file_name, top=True)
    fields = content.get("_object", content) if isinstance(content, dict) else None
    if isinstance(fields, str):
        fields = _parsed(fields, file_name)
    if not (isinstance(fields, dict) and _is_table(fields.get("bus"))):
        raise InputError(f"{file_name}: is not a net as `to_json` of pandapower 2 or 3 writes it.")
    tables = {
        key: _table(table, f"{file_name}, table '{key[:40]}'")
        for key, table in fields.items()
        if _is_table(table) and not key.startswith("_")
    }
    return case_from_tables(tables, fields, name, file_name)


def _parsed(text: str, place: str, top: bool = False) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        line = f", line {error.lineno}" if top else ""
        raise InputError(
            f"{place}{line}: the JSON is damaged or cut short ({error.msg})."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{place}: the JSON is nested too deeply or has an endless number."
        ) from None


def _is_table(value: Any) -> bool:
    return isinstance(value, dict) and value.get("_class") == "DataFrame"


def _table(table: dict[str, Any], place: str) -> StoredTable:
    text = table.get("_object")
    content = _parsed(text if isinstance(text, str) else "", place)
    types = table["dtype"] if isinstance(table.get("dtype"), dict) else {}
    if table.get("orient") != "split":
        # Only tables with several levels of titles are saved otherwise, and no element has them.
        return StoredTable(place, [], [], [], types)
    match content:
        case {"columns": list(columns), "index": list(index), "data": list(rows)} if len(
            index
        ) == len(rows) and all(isinstance(row, list) and len(row) == len(columns) for row in rows):
            return StoredTable(place, columns, index, rows, types)
    raise InputError(f"{place}: its rows do not fit its columns and its index.")
