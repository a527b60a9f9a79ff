"""Reads MATPOWER's `.m` files."""

from collections.abc import Iterable
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

from solver.errors import InputError
from solver.formats import changes
from solver.formats.fields import DC_LINES_ON, REQUIRED, case_from_fields
from solver.formats.files import refusal
from solver.formats.interfaces import SWITCHED_ON
from solver.formats.matlab.functions.signature import Function
from solver.formats.matlab.interpreter import interpret
from solver.formats.matlab.syntax import parse
from solver.formats.matlab.tokens import MatlabError
from solver.formats.matlab.values import EvaluationError, Operand, Value, scalar
from solver.grid.case import Case
from solver.grid.columns import COLUMNS, Branch, Bus, BusType, Cost, CostModel, DcLine, Gen
from solver.grid.validation import TableError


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
    "idx_ct": changes.CONSTANTS,
}
_TOGGLES = {"toggle_dcline": DC_LINES_ON, "toggle_iflims": SWITCHED_ON}


class Evaluated(NamedTuple):
    outputs: list[str]
    variables: dict[str, Value]
    row_lines: dict[str, list[int]]


def evaluate(source: str, file_name: str) -> Evaluated:
    functions = {name: Function(partial(_toggle, field)) for name, field in _TOGGLES.items()}
    functions["idx_dcline"] = Function(_dc_line_columns, 20)
    try:
        program = parse(source)
        variables, row_lines = interpret(program, _CONSTANT_LISTS, functions)
    except MatlabError as error:
        raise InputError(f"{file_name}, line {error.line}: {str(error)[:200]}.") from None
    return Evaluated(program.outputs, variables, row_lines)


def _toggle(field: str, struct: Operand, state: Operand) -> Operand:
    if isinstance(struct, dict) and isinstance(state, str) and state.lower() in ("on", "off"):
        return struct | {field: scalar(state.lower() == "on")}
    raise EvaluationError("the case and 'on' or 'off' are needed")


def _dc_line_columns() -> Operand:
    return {name: scalar(column) for name, column in _from_one(DcLine).items()}


def read_matpower(source: str, name: str, file_name: str) -> Case:
    outputs, variables, row_lines = evaluate(source, file_name)
    struct = variables.get(outputs[0] if outputs else "mpc")
    fields: dict[str, Any]
    if isinstance(struct, dict):
        fields = struct
    else:
        returned = outputs or (*REQUIRED, *COLUMNS)
        fields = {key: variables[key] for key in returned if key in variables} | {"version": "1"}
    try:
        return case_from_fields(fields, name, _opening_comment(source))
    except InputError as error:
        place = file_name
        if isinstance(error, TableError):
            lines = row_lines.get(error.table, [])
            if lines and len(lines) == len(fields.get(error.table, ())) > (error.row or 0):
                place += f", line {lines[error.row or 0]}"
        raise refusal(place, error) from None


def _opening_comment(source: str) -> str:
    lines = []
    for line in map(str.strip, source[:50_000].split("\n")):
        if line.startswith("%") and line not in ("%{", "%}"):
            lines.append(line[1:])
        elif not line.startswith("function") and (line or lines):
            break
    return "\n".join(lines)
