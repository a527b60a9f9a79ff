"""Interfaces in files: a table with a row for each term, and MATPOWER's `mpc.if`."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.formats.sheets.cells import Cell, Sheet
from solver.formats.sheets.layout import ELEMENT_WORDS
from solver.formats.sheets.table import Table, cell_text, find_table, key_of
from solver.grid.case import Case
from solver.grid.interfaces import Interface, Term, check_interfaces
from solver.grid.validation import TableError, as_table

TITLES = {
    "interface": ("name", "interface_name", "flowgate"),
    "kind": ("element", "type"),
    "row": ("id", "number"),
    "weight": ("coefficient", "factor"),
    "min": ("minimum", "min_mw", "lower"),
    "max": ("maximum", "max_mw", "upper"),
}
FIELD = "interface_terms"
"""Our own field of a MATPOWER case: a cell array with the same columns."""
SWITCHED_ON = "iflims_on"
IF_SWITCHED_OFF = (
    "The case's interface flow limits (field 'if') are not modelled unless you switch them on: "
    "end the file with mpc = toggle_iflims(mpc, 'on'), or call with_interfaces(case)."
)
FROM_MATPOWER = (
    "The interfaces of the field 'if' limit the AC active power into each branch's from end; "
    "MATPOWER limits a DC approximation of it."
)
_KINDS = {word: kind for kind, others in ELEMENT_WORDS.items() for word in (kind, *others)}
_NO_LIMIT = {"min": -math.inf, "max": math.inf}


def interface_rows(case: Case) -> list[list[Any]]:
    """Under `TITLES`."""
    return [[name, *term, *limits] for name, terms, *limits in case.interfaces for term in terms]


def with_interface_table(case: Case, table: Table) -> Case:
    """An interface that the case has already is replaced by one of the same name."""
    table.require("interface", "kind", "row")
    missing = [title for title in ("weight", *_NO_LIMIT) if title not in table.columns]
    if missing and (table.unknown or _NO_LIMIT.keys() <= set(missing)):
        # A limit under a title that we do not know would be lost in silence.
        table.require(*missing)
    weights = table.numbers("weight", 1.0 if "weight" in missing else None).tolist()
    names = [" ".join(name.split()) for name in table.texts("interface")]
    terms: dict[str, dict[tuple[str, int], int]] = {name: {} for name in names}
    given = zip(names, table.texts("kind"), table.whole_numbers("row").tolist(), strict=True)
    for line, (name, word, row) in enumerate(given):
        if not name:
            raise table.error(line, "the interface has no name; repeat it in each of its rows")
        if (kind := _KINDS.get(key_of(word))) is None:
            raise table.error(line, f"the kind is {word[:40]!r}, not branch or generator")
        if terms[name].setdefault((kind, row), line) != line:
            raise table.error(line, f"{kind} {row} is listed twice in interface {name}")
    low, high = (_limits(table, side, names) for side in _NO_LIMIT)
    interfaces = {interface.name: interface for interface in case.interfaces}
    for name, lines in terms.items():
        own = tuple(Term(*element, weights[line]) for element, line in lines.items())
        interfaces[name] = Interface(name, own, low[name], high[name])
        try:
            check_interfaces([interfaces[name]], len(case.branch), len(case.gen))
        except TableError as error:
            raise table.error(list(lines.values())[error.row or 0], str(error)) from None
    return replace(case, interfaces=tuple(interfaces.values()))


def _limits(table: Table, side: str, names: list[str]) -> dict[str, float]:
    """Each interface's limit, which may stand in any of its rows, or in all."""
    found: dict[str, float] = {}
    for line, (name, cell) in enumerate(zip(names, table.cells(side), strict=True)):
        if cell_text(cell).strip():
            if math.isnan(value := table.number(line, side, cell)):
                raise table.error(line, f"{side} is NaN; give a number, or leave it empty")
            if found.setdefault(name, value) != value:
                raise table.error(
                    line, f"{side} is {value:g}, but {found[name]:g} earlier in interface {name}"
                )
    return dict.fromkeys(names, _NO_LIMIT[side]) | found


def with_interface_rows(case: Case, rows: Iterable[Sequence[Any]], place: str) -> Case:
    """From Python or a cell array. The first row is the header; messages count the others."""
    cells = [list(map(_cell, row)) for row in rows]
    sheet = Sheet(place, place, cells, list(range(len(cells))))
    if not (table := find_table(sheet, TITLES, 1)):
        raise InputError(f"{place}: needs the columns {', '.join(TITLES)}.")
    return with_interface_table(case, table)


def _cell(value: Any) -> Cell:
    if isinstance(value, np.ndarray) and value.size <= 1:
        value = value.item() if value.size else None
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else float(value)
    return "" if value is None else str(value)


def with_matpower_interfaces(case: Case) -> Case:
    """The case with the interfaces of its field `if`, each named by its number."""
    extras = dict(case.extras)
    given = extras.pop("if", None)
    if not (isinstance(given, Mapping) and {"map", "lims"} <= given.keys()):
        raise InputError(f"{case.name} has no interfaces in mpc.if.map and mpc.if.lims.")
    members, limits = as_table("if.map", given["map"]), as_table("if.lims", given["lims"])
    interfaces: dict[str, Interface] = {}
    for line, (number, low, high) in enumerate(limits[:, :3].tolist()):
        name, weights = f"{number:.15g}", Counter[int]()
        for row in np.flatnonzero(members[:, 0] == number).tolist():
            if not 1 <= (branch := abs(members[row, 1])) <= len(case.branch) or branch % 1:
                raise TableError(
                    "if.map", row, f"names branch {branch:g}, which is not in the case"
                )
            weights[int(branch)] += int(np.sign(members[row, 1]))
        if name in interfaces or not weights:
            cause = "repeats the interface" if weights else "has no branch in if.map for interface"
            raise TableError("if.lims", line, f"{cause} {name}")
        terms = tuple(Term("branch", row, float(weight)) for row, weight in weights.items())
        interfaces[name] = Interface(name, terms, low, high)
    own = [interface for interface in case.interfaces if interface.name not in interfaces]
    warnings = [warning for warning in case.warnings if warning != IF_SWITCHED_OFF]
    return replace(
        case,
        interfaces=(*own, *interfaces.values()),
        extras=extras,
        warnings=(FROM_MATPOWER, *warnings),
    )
