"""Writes a case as a MATPOWER version 2 `.m` file that reads back to the same case."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from solver.formats.fields import fields_of
from solver.formats.files import write_bytes
from solver.formats.matlab.values import Value, from_python
from solver.grid.case import Case
from solver.grid.columns import COLUMNS


def write_matpower(case: Case, path: Path) -> None:
    write_bytes(path, matpower_source(case, path.name.partition(".")[0]).encode())


def matpower_source(case: Case, function_name: str) -> str:
    identifier = re.sub(r"[^A-Za-z0-9_]", "_", function_name)
    lines = [f"function mpc = {identifier if identifier[:1].isalpha() else 'case_' + identifier}"]
    header = case.header.replace("\0", "")
    comment = re.split(r"\r\n?|\n", header) if header.strip() else []
    # A line of only "%{" would open a block comment.
    lines += [f"%{' ' * (line.strip() in ('{', '}'))}{line.rstrip()}" for line in comment]
    for key, value in fields_of(case).items():
        statements = list(assignments({key: value}))
        lines += [""] * (key != "baseMVA" and bool(statements))
        if key in COLUMNS and value is getattr(case, key):
            titles = [column.name for column in COLUMNS[key]][: value.shape[1]]
            lines.append("%\t" + "\t".join(titles))
        lines += statements
    return "\n".join(lines) + "\n"


def assignments(fields: Mapping[str, Any]) -> Iterator[str]:
    """The statements that set these fields of `mpc`."""
    struct = from_python(fields)
    return _assignments("mpc", struct) if struct else iter(())


def _assignments(name: str, value: Value) -> Iterator[str]:
    if isinstance(value, dict) and value:
        for key, inner in value.items():
            yield from _assignments(f"{name}.{key}", inner)
    else:
        yield f"{name} = {_literal(value)};"


def _literal(value: Value) -> str:
    if isinstance(value, np.ndarray):
        if value.size == 1:
            return number_text(value.item())
        # Most numbers of a table repeat, and spelling one is the slow part.
        distinct = np.unique(value)
        texts = np.array(list(map(number_text, distinct.tolist())), dtype=object)
        rows = map("\t".join, texts[np.searchsorted(distinct, value)].tolist())
        return "[\n" + "".join(f"\t{row};\n" for row in rows) + "]"
    if isinstance(value, list):
        cells = ("\t".join(map(_literal, row)) for row in value)
        return "{\n" + "".join(f"\t{row};\n" for row in cells) + "}"
    if isinstance(value, dict):
        pairs = (f"'{key}', {_argument(inner)}" for key, inner in value.items())
        return f"struct({', '.join(pairs)})"
    parts = re.split(r"([\0\r\n])", value.replace("'", "''"))
    pieces = [f"char({ord(part)})" if k % 2 else f"'{part}'" for k, part in enumerate(parts)]
    return pieces[0] if len(pieces) == 1 else f"[{' '.join(pieces)}]"


def _argument(value: Value) -> str:
    # Given a cell array, `struct` makes one struct for each of its cells.
    return _literal([[value]] if isinstance(value, list) else value)


def number_text(value: float) -> str:
    """The shortest text that reads back to the same number."""
    text = repr(float(value) + 0.0).removesuffix(".0")
    return text.replace("inf", "Inf").replace("nan", "NaN")
