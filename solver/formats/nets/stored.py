"""Makes a net from the plain tables and values of a file.

Even with its checks on, pandapower imports any module that a file names, and opens a path that
stands in place of a table. So it is never given the file, only numbers, texts and lists of them.
"""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from solver.errors import InputError
from solver.formats.nets.convert import converted
from solver.formats.nets.preparation import empty_net
from solver.formats.nets.tap_impedance import stored_curve
from solver.formats.optional import library_at_work
from solver.grid.case import Case

VALUES = ("version", "format_version", "name", "f_hz", "sn_mva")
_TYPE = re.compile(r"object|bool(ean)?|str(ing)?|(u?int|float)(8|16|32|64)", re.IGNORECASE)
_OBJECTS = ("controller", "characteristic", "q_capability_characteristic", "protection", "group")


class StoredTable(NamedTuple):
    place: str
    """How messages name it."""
    columns: list[Any]
    labels: list[Any]
    """The index."""
    rows: list[list[Any]]
    types: Mapping[str, Any]

    def column(self, title: str) -> dict[Any, Any]:
        """By index; empty if there is no such column."""
        if title not in self.columns:
            return {}
        position = self.columns.index(title)
        pairs = zip(self.labels, self.rows, strict=True)
        return {_plain_value(label): row[position] for label, row in pairs}


def case_from_tables(
    tables: Mapping[str, StoredTable], values: Mapping[str, Any], name: str, file_name: str
) -> Case:
    plain = {key: _plain_value(values[key]) for key in VALUES if key in values}
    for key in plain.keys() & {"f_hz", "sn_mva"}:
        with suppress(TypeError, ValueError, OverflowError):
            plain[key] = float(plain[key])
    plain |= {
        key: _plain_table(table)
        for key, table in tables.items()
        if table.rows and key not in _OBJECTS
    }
    safe = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": plain}
    with library_at_work("pandapower", file_name):
        import pandas as pd
        from pandapower import from_json_string

        net = from_json_string(json.dumps(safe), convert=True, empty_dict_like_object=empty_net())
        if "controller" in tables:
            net["controller"] = net.controller.reindex(range(len(tables["controller"].rows)))
        if "characteristic" in tables:
            stored = tables["characteristic"].column("object")
            curves = {index: stored_curve(cell) for index, cell in stored.items()}
            net["characteristic"] = pd.DataFrame({"object": pd.Series(curves, dtype=object)})
        _keep_ideal_shifters(net, tables)
        net["user_pf_options"] = values.get("user_pf_options")
        return converted(net, name)


def _keep_ideal_shifters(net: Any, tables: Mapping[str, StoredTable]) -> None:
    """pandapower 3 drops version 2's flag, and takes a shifter stepped in percent for a tap."""
    for changer in ("tap", "tap2") if "trafo" in tables else ():
        for index, is_ideal in tables["trafo"].column(f"{changer}_phase_shifter").items():
            if is_ideal:
                net.trafo.loc[index, f"{changer}_changer_type"] = "Ideal"


def _plain_value(value: Any) -> Any:
    """NumPy's numbers are saved as objects that name their class."""
    inner = value.get("_object") if isinstance(value, dict) else value
    return inner if isinstance(inner, str | int | float) else None


def _plain_table(table: StoredTable) -> dict[str, Any]:
    content = {
        "columns": [*map(_plain_value, table.columns)],
        "index": [*map(_plain_value, table.labels)],
        "data": [[_plain_cell(cell, table.place) for cell in row] for row in table.rows],
    }
    return {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": json.dumps(content),
        "orient": "split",
        "dtype": {key: kind for key, kind in table.types.items() if _TYPE.fullmatch(str(kind))},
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
