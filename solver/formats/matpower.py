"""Reads MATPOWER cases: `.m` source, or the same fields in a dictionary as PYPOWER has them."""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.formats.matlab.evaluator import Evaluator
from solver.formats.matlab.syntax import parse
from solver.formats.matlab.tokens import MatlabError
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType, Cost, CostModel, Gen
from solver.grid.validation import RANGE_TABLES, TableError

_REQUIRED = ("baseMVA", "bus", "gen", "branch")
_OPTIONAL = ("gencost", *RANGE_TABLES)
_NOT_MODELLED = {
    "dcline": "DC lines",
    "storage": "storage units",
    "switch": "switches",
    "ne_branch": "candidate branches",
    "reserves": "reserve requirements",
    "if": "interface flow limits",
    "softlims": "soft limits",
    "A": "user-defined constraints",
    "N": "user-defined costs",
}


def _from_one(*groups: Iterable[IntEnum]) -> dict[str, int]:
    return {column.name: column + 1 for group in groups for column in group}


def _codes(codes: type[IntEnum]) -> dict[str, int]:
    return {code.name: code.value for code in codes}


_GEN, _BRANCH = list(Gen), list(Branch)
# In the order that MATPOWER's functions return them, which is not always the columns' order.
_CONSTANT_LISTS = {
    "idx_bus": _codes(BusType) | _from_one(Bus),
    "idx_gen": _from_one(_GEN[: Gen.PC1], _GEN[Gen.MU_PMAX :], _GEN[Gen.PC1 : Gen.MU_PMAX]),
    "idx_brch": _from_one(
        _BRANCH[: Branch.ANGMIN],
        _BRANCH[Branch.PF : Branch.MU_ANGMIN],
        [Branch.ANGMIN, Branch.ANGMAX, Branch.MU_ANGMIN, Branch.MU_ANGMAX],
    ),
    "idx_cost": _codes(CostModel) | _from_one(Cost),
}


def read_matpower(source: str, name: str, file_name: str) -> Case:
    evaluator = Evaluator(_CONSTANT_LISTS)
    try:
        program = parse(source)
        evaluator.run(program.body)
    except MatlabError as error:
        raise InputError(f"{file_name}, line {error.line}: {error}.") from None
    variables = evaluator.variables
    struct = variables.get(program.outputs[0] if program.outputs else "mpc")
    fields: dict[str, Any]
    if isinstance(struct, dict):
        fields = struct
    else:
        returned = program.outputs or (*_REQUIRED, *_OPTIONAL)
        fields = {key: variables[key] for key in returned if key in variables} | {"version": "1"}
    try:
        return case_from_fields(fields, name, _opening_comment(source))
    except InputError as error:
        place = file_name
        if isinstance(error, TableError):
            lines = evaluator.row_lines.get(error.table, [])
            if lines and len(lines) == len(fields[error.table]):
                place += f", line {lines[error.row or 0]}"
        raise InputError(f"{place}: {str(error).rstrip('.')}.") from None


def case_from_fields(fields: Mapping[str, Any], name: str, header: str = "") -> Case:
    missing = [key for key in _REQUIRED if key not in fields]
    if missing:
        raise InputError(f"not a MATPOWER case: it defines no {', '.join(missing)}")
    base = fields["baseMVA"]
    if isinstance(base, np.ndarray) and base.size == 1:
        base = base.item()
    tables = {key: fields[key] for key in (*_REQUIRED[1:], *_OPTIONAL) if key in fields}
    if str(fields.get("version")) == "1":
        # Further columns hold results in version 1, where version 2 has limits.
        for key, width in (("gen", Gen.PC1), ("branch", Branch.ANGMIN)):
            if isinstance(tables[key], np.ndarray):
                tables[key] = tables[key][..., :width]
    bus_names = _bus_names(fields)
    known = {*_REQUIRED, *_OPTIONAL, "version", *(["bus_name"] if bus_names else [])}
    return Case(
        name=name,
        base_mva=base,
        bus_names=bus_names,
        header=header,
        extras={key: value for key, value in fields.items() if key not in known},
        warnings=tuple(
            f"The case's {meaning} (field '{key}') are not modelled."
            for key, meaning in _NOT_MODELLED.items()
            if key in fields and _has_content(fields[key])
        ),
        **tables,
    )


def _has_content(value: Any) -> bool:
    return bool(value.size) if hasattr(value, "size") else bool(value)


def _bus_names(fields: Mapping[str, Any]) -> tuple[str, ...]:
    cells, bus = fields.get("bus_name"), fields["bus"]
    if not isinstance(cells, list | tuple) or not hasattr(bus, "__len__"):
        return ()
    names = [name for row in cells for name in (row if isinstance(row, list) else [row])]
    is_complete = len(names) == len(bus) and all(isinstance(name, str) for name in names)
    return tuple(names) if is_complete else ()


def _opening_comment(source: str) -> str:
    lines = []
    for line in map(str.strip, source[:50_000].split("\n")):
        if line.startswith("%") and line not in ("%{", "%}"):
            lines.append(line[1:])
        elif not line.startswith("function") and (line or lines):
            break
    return "\n".join(lines)
