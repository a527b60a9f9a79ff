"""Builds a network from PyPSA's CSV files, as people save them.

PyPSA's own importer takes commas and UTF-8 only, and reads the name "01" as the number 1.
"""

import re
from typing import Any

import pandas as pd

from solver.errors import InputError
from solver.formats.notes import Notes
from solver.formats.sheets.cells import Sheet
from solver.formats.sheets.table import Table, cell_text, find_table, key_of

_KINDS = (
    *("buses", "line_types", "transformer_types", "lines", "transformers", "links", "processes"),
    *("generators", "loads", "storage_units", "stores", "shunt_impedances", "global_constraints"),
)
_UNUSED = (
    *("network", "snapshots", "investment_periods", "carriers"),
    *("sub_networks", "shapes", "meta", "crs"),
)
_TRUTH = {"true": True, "1": True, "10": True, "false": False, "0": False, "00": False}
_PORT = re.compile(r"(bus|efficiency|rate)\d+")


def network_from_sheets(sheets: list[Sheet], notes: Notes) -> Any:
    import pypsa

    by_name = {sheet.name.lower(): sheet for sheet in sheets}
    for name, sheet in by_name.items():
        if not sheet.rows and name.partition("-")[0] in _KINDS:
            raise InputError(f"{sheet.place}: is empty, without even a header.")
    if len(by_name) < len(sheets):
        raise InputError("holds the tables of several networks; open one of them")
    if "buses" not in by_name:
        raise InputError("these tables of a PyPSA network lack buses.csv")
    network = pypsa.Network()
    if "snapshots" in by_name:
        network.set_snapshots(_snapshots(by_name["snapshots"]))
    for kind in _KINDS:
        if kind in by_name and kind in (each.list_name for each in network.components.values()):
            _add_components(network, kind, by_name.pop(kind), notes)
            for title in network.c[kind].dynamic:
                if series := by_name.pop(f"{kind}-{title}".lower(), None):
                    network.c[kind].dynamic[title] = _series(network, kind, series, notes)
    notes.add_any("These tables are not read:", [name for name in by_name if name not in _UNUSED])
    return network


def _snapshots(sheet: Sheet) -> Any:
    table = find_table(sheet, dict.fromkeys(("period", "timestep", "snapshot", "name"), ()), 1)
    if table is None or not table.height:
        raise InputError(f"{sheet.place}: has no rows under a column `snapshot`.")
    title = next((t for t in ("timestep", "snapshot", "name") if t in table.columns), "period")
    if "period" in table.columns:
        return pd.MultiIndex.from_arrays([table.whole_numbers("period"), table.texts(title)])
    return pd.Index(_names(table, title))


def _names(table: Table, title: str) -> list[str]:
    names, seen = [text.strip() for text in table.texts(title)], set()
    for row, name in enumerate(names):
        if not name or name in seen:
            raise table.error(row, f"{name!r} is listed twice" if name else "the name is empty")
        seen.add(name)
    return names


def _add_components(network: Any, kind: str, sheet: Sheet, notes: Notes) -> None:
    defaults = network.c[kind].defaults
    defaults = defaults[defaults.static]
    ports = {key for row in sheet.rows[:30] for key in map(key_of, row) if _PORT.fullmatch(key)}
    titles = dict.fromkeys([*defaults.index, *sorted(ports), "geometry"], ())
    table = find_table(sheet, titles | {"name": (network.c[kind].name,)}, 1)
    if table is None:
        raise InputError(f"{sheet.place}: has no header with PyPSA's names of columns.")
    if "name" not in table.columns and 0 not in table.columns.values():
        table.columns["name"] = 0
    table.require("name", *defaults.index.intersection(["bus", "bus0", "bus1"]))
    notes.add_any(f"Columns of {kind} are not read:", table.unknown)
    columns: dict[str, Any] = {}
    for title in table.columns:
        usual = "" if title.startswith(("bus", "geometry")) else 1.0
        if title != "name":
            columns[title] = _column(table, title, defaults.default.get(title, usual))
    if names := _names(table, "name"):
        network.add(network.c[kind].name, names, overwrite=True, **columns)


def _column(table: Table, title: str, default: Any) -> Any:
    if isinstance(default, str):
        return [text.strip() or default for text in table.texts(title)]
    if not isinstance(default, bool):
        return table.numbers(title, default)
    words = list(map(key_of, table.cells(title)))
    for row, word in enumerate(words):
        if word and word not in _TRUTH:
            raise table.error(
                row, f"{title} is {table.texts(title)[row][:40]!r}, not True or False"
            )
    return [_TRUTH.get(word, default) for word in words]


def _series(network: Any, kind: str, sheet: Sheet, notes: Notes) -> Any:
    """Its rows go by position, and its first column labels them."""
    known = set(network.c[kind].static.index)
    headers = [[cell_text(cell).strip() for cell in row] for row in sheet.rows[:30]]
    row = max(range(len(headers)), key=lambda row: len(known.intersection(headers[row])))
    first, *others = headers[row]
    table = Table(sheet, row, [first if first in known else None, *(n or None for n in others)])
    for name in sorted(table.columns.keys() - known):
        raise table.error(-1, f"{name[:40]!r} is not in the table of {kind}")
    if table.height != len(network.snapshots):
        raise table.error(None, f"has {table.height} rows for {len(network.snapshots)} snapshots")
    values = {name: table.numbers(name, float("nan")) for name in table.columns}
    series = pd.DataFrame(values, network.snapshots).rename_axis(columns="name")
    sentence = f"Where {sheet.name} has an empty cell, the static value counts:"
    notes.add_any(sentence, series.columns[series.isna().any()])
    return series
