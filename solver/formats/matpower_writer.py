"""Writes a case as a MATPOWER version 2 `.m` file that reads back to the same numbers."""

import re
from collections.abc import Iterator
from enum import IntEnum
from numbers import Real
from pathlib import Path

import numpy as np

from solver.formats.files import write_bytes
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, Cost, Gen, Range
from solver.grid.validation import RANGE_TABLES

_TABLES: dict[str, type[IntEnum]] = {
    "bus": Bus,
    "gen": Gen,
    "branch": Branch,
    "gencost": Cost,
    **dict.fromkeys(RANGE_TABLES, Range),
}


def write_matpower(case: Case, path: Path) -> None:
    write_bytes(path, matpower_source(case, path.name.partition(".")[0]).encode())


def matpower_source(case: Case, function_name: str) -> str:
    identifier = re.sub(r"[^A-Za-z0-9_]", "_", function_name)
    lines = [f"function mpc = {identifier if identifier[:1].isalpha() else 'case_' + identifier}"]
    # A line of only "%{" would open a block comment.
    lines += [f"%{' ' * line.startswith(('{', '}'))}{line}" for line in case.header.splitlines()]
    lines += ["", "mpc.version = '2';", f"mpc.baseMVA = {_number(case.base_mva)};"]
    for name, columns in _TABLES.items():
        table = getattr(case, name)
        if table is not None and (len(table) or name not in RANGE_TABLES):
            titles = [column.name for column in columns][: table.shape[1]]
            lines += ["", "%\t" + "\t".join(titles), f"mpc.{name} = {_literal(table)};"]
    fields = {"bus_name": [[name] for name in case.bus_names]} if case.bus_names else {}
    lines += _assignments("mpc", {**fields, **case.extras})
    return "\n".join(lines) + "\n"


def _assignments(name: str, value: object) -> Iterator[str]:
    if isinstance(value, dict):
        for key, inner in value.items():
            if re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", str(key)):
                yield from _assignments(f"{name}.{key}", inner)
    elif isinstance(value, str | Real | list | np.ndarray):
        yield f"\n{name} = {_literal(value)};"


def _literal(value: object) -> str:
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        if value.size == 1:
            return _number(value.item())
        rows = ("\t".join(map(_number, row)) for row in np.atleast_2d(value).tolist())
        return "[\n" + "".join(f"\t{row};\n" for row in rows) + "]"
    if isinstance(value, list | np.ndarray):
        rows = ("\t".join(map(_literal, row if isinstance(row, list) else [row])) for row in value)
        return "{\n" + "".join(f"\t{row};\n" for row in rows) + "}"
    if isinstance(value, Real):
        return _number(float(value))
    return "'" + re.sub(r"[\r\n]", " ", str(value)).replace("'", "''") + "'"


def _number(value: float) -> str:
    text = repr(float(value) + 0.0).removesuffix(".0")
    return text.replace("inf", "Inf").replace("nan", "NaN")
