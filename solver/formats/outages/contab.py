"""MATPOWER's change tables. The changes that share a label happen together."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from solver.errors import InputError, counted, some_of
from solver.formats.changes import CONSTANTS, Change
from solver.formats.files import refusal
from solver.formats.matlab.binary import read_variables
from solver.formats.matpower import evaluate
from solver.formats.outages.entry import Entry, checked
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType, Gen
from solver.grid.names import Named

_NAME = "chgtab"
_LOSSES: dict[tuple[float, ...], str] = {
    (CONSTANTS[table], column + 1, CONSTANTS[how], value): kind
    for kind, table, column, value, ways in (
        ("branch", "CT_TBRCH", Branch.BR_STATUS, 0, ("CT_REP", "CT_REL")),
        ("generator", "CT_TGEN", Gen.GEN_STATUS, 0, ("CT_REP", "CT_REL")),
        ("bus", "CT_TBUS", Bus.BUS_TYPE, BusType.NONE, ("CT_REP",)),
    )
    for how in ways
}


def from_source(source: str, file_name: str, case: Case, warnings: list[str]) -> list[Entry]:
    outputs, variables, row_lines = evaluate(source, file_name)
    name = outputs[0] if outputs else _NAME
    return _entries(variables.get(name), row_lines.get(name, []), file_name, case, warnings)


def from_matfile(data: bytes, file_name: str, case: Case, warnings: list[str]) -> list[Entry]:
    try:
        variables, _ = read_variables(data)
    except InputError as error:
        raise refusal(file_name, error) from None
    names = [name for name, value in variables.items() if _is_table(value)]
    if len(names) > 1 and _NAME not in names:
        raise InputError(f"{file_name}: holds several tables ({some_of(names)}); name one {_NAME}.")
    table = variables.get(names[0] if len(names) == 1 else _NAME)
    return _entries(table, [], file_name, case, warnings)


def _is_table(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.shape[1:] == (len(Change),)


def _entries(
    table: object, lines: Sequence[int], file_name: str, case: Case, warnings: list[str]
) -> list[Entry]:
    if not _is_table(table):
        raise InputError(f"{file_name}: is no list of outages: it has no table of 7 columns.")
    changes = np.asarray(table, dtype=float).tolist()
    lost: dict[str, list[Named]] = defaultdict(list)
    left_out: dict[str, str] = {}
    for k, (number, _, target, row, column, how, value) in enumerate(changes):
        where = f"line {lines[k]}" if len(lines) == len(changes) else f"row {k + 1}"
        label, kind = f"{number:.15g}", _LOSSES.get((target, column, how, value))
        # Row 0 stands for all rows.
        if kind is None or row == 0:
            left_out.setdefault(label, f"{label} ({where})")
        else:
            lost[label].append(_element(case, kind, row, f"{file_name}, {where}"))
    if left_out:
        warnings.append(
            f"{file_name}: left out {counted(len(left_out), 'contingency', 'contingencies')} with "
            "a change that is not the loss of a branch, a generator or a bus: "
            f"label {some_of([*left_out.values()])}."
        )
    return [Entry(elements, label) for label, elements in lost.items() if label not in left_out]


def _element(case: Case, kind: str, row: float, place: str) -> Named:
    if kind != "bus":
        return checked(case, kind, row, place)
    if not (row.is_integer() and 1 <= row <= len(case.bus)):
        raise InputError(f"{place}: the bus table has no row {row:g}, but {len(case.bus):,} rows.")
    return kind, int(case.bus_numbers[int(row) - 1])
