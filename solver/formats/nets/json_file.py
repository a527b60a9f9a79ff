"""Reads pandapower's JSON files.

Even with its checks on, pandapower imports any module that a file names, and opens a path that
stands in place of a table. So it is given the file with only plain tables and values left in.
"""

import json
import re
from typing import Any

from solver.errors import InputError
from solver.formats.nets.convert import converted
from solver.formats.nets.guard import pandapower_at_work
from solver.formats.sheets.cells import MOST_CELLS
from solver.grid.case import Case

_TYPE = re.compile(r"object|bool(ean)?|str(ing)?|(u?int|float)(8|16|32|64)", re.IGNORECASE)
_VALUES = ("version", "format_version", "name", "f_hz", "sn_mva")
_OBJECTS = ("controller", "characteristic", "q_capability_characteristic", "protection", "group")


def read_net_json(text: str, name: str, file_name: str) -> Case:
    if text.count(",") + text.count("[") + text.count("{") > MOST_CELLS:
        raise InputError(f"{file_name}: has more than the limit of {MOST_CELLS:,} cells.")
    content = _parsed(text, file_name, top=True)
    fields = content.get("_object", content) if isinstance(content, dict) else None
    if isinstance(fields, str):
        fields = _parsed(fields, file_name)
    if not (isinstance(fields, dict) and _is_table(fields.get("bus"))):
        raise InputError(f"{file_name}: is not a net as `to_json` of pandapower 2 or 3 writes it.")
    plain = {key: _plain_value(fields[key]) for key in _VALUES if key in fields}
    controllers = 0
    for key, table in fields.items():
        if _is_table(table) and not key.startswith("_"):
            rows = _plain_table(table, f"{file_name}, table '{key[:40]}'")
            if key == "controller":
                controllers = len(json.loads(rows["_object"])["data"])
            if key not in _OBJECTS:
                plain[key] = rows
    safe = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": plain}
    with pandapower_at_work(file_name):
        from pandapower import from_json_string

        net = from_json_string(json.dumps(safe), convert=True)
        net["controller"] = net.controller.reindex(range(controllers))
        net["user_pf_options"] = fields.get("user_pf_options")
        return converted(net, name)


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


def _plain_value(value: Any) -> Any:
    """NumPy's numbers are saved as objects that name their class."""
    inner = value.get("_object") if isinstance(value, dict) else value
    return inner if isinstance(inner, str | int | float) else None


def _plain_table(table: dict[str, Any], place: str) -> dict[str, Any]:
    text = table.get("_object")
    content = _parsed(text if isinstance(text, str) else "", place)
    if table.get("orient") != "split":
        # Only tables with several levels of titles are saved otherwise, and no element has them.
        content = {"columns": [], "index": [], "data": []}
    match content:
        case {"columns": list(columns), "index": list(index), "data": list(rows)} if len(
            index
        ) == len(rows) and all(isinstance(row, list) and len(row) == len(columns) for row in rows):
            data = [[_plain_cell(cell, place) for cell in row] for row in rows]
        case _:
            raise InputError(f"{place}: its rows do not fit its columns and its index.")
    types = table["dtype"] if isinstance(table.get("dtype"), dict) else {}
    return {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": json.dumps(
            {
                "columns": [*map(_plain_value, columns)],
                "index": [*map(_plain_value, index)],
                "data": data,
            }
        ),
        "orient": "split",
        "dtype": {key: kind for key, kind in types.items() if _TYPE.fullmatch(str(kind))},
    }


def _plain_cell(cell: Any, place: str, depth: int = 0) -> Any:
    if depth > 4:
        raise InputError(f"{place}: a cell is nested too deeply.")
    if isinstance(cell, list):
        return [_plain_cell(inner, place, depth + 1) for inner in cell]
    if not isinstance(cell, dict):
        return cell
    if "coordinates" in cell:
        points = _plain_cell(cell["coordinates"], place, depth + 1)
        return json.dumps({"type": _plain_value(cell.get("type")), "coordinates": points})
    is_data = cell.get("_module") in ("numpy", "builtins")
    return _plain_cell(cell.get("_object"), place, depth + 1) if is_data else None
