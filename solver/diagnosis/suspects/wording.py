"""Suspects as causes: their changes, their edits, and the reasons in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from solver.diagnosis.causes import ELEMENT_OF_TABLE, Cause, Change
from solver.diagnosis.suspects import stored
from solver.diagnosis.suspects.columns import Correction
from solver.diagnosis.suspects.data import TABLES, Data
from solver.diagnosis.suspects.ranking import Suspect
from solver.families.edits import ALL_LOAD, BASE_MVA, Edit, Target
from solver.grid.columns import COLUMNS, Bus

_FIELDS = {
    "bus": {"PD": "load_mw", "QD": "load_mvar", "BS": "bs", "VMIN": "vm_min", "VMAX": "vm_max"},
    "gen": {"GEN_STATUS": "in_service", "PMIN": "pg_min", "PMAX": "pg_max"}
    | {"QMIN": "qg_min", "QMAX": "qg_max"},
    "branch": {"F_BUS": "from_bus", "T_BUS": "to_bus", "BR_R": "r", "BR_X": "x", "BR_B": "b"}
    | {"RATE_A": "rating_mva", "TAP": "tap", "SHIFT": "shift", "BR_STATUS": "in_service"}
    | {"ANGMIN": "angle_min", "ANGMAX": "angle_max"},
}
"""The edit for each column that a slip can be in."""
_TELLING = 1.0
"""In decades: the least evidence that is worth a sentence."""


def _tidy(value: float) -> float:
    return float(f"{value:.10g}") + 0.0


def _short(value: float) -> str:
    """Three digits, and no exponent for a large number."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _typed(value: float) -> str:
    """As it would stand in the file. It may be a bus's number."""
    return f"{value:.0f}" if abs(value) >= 1e6 else f"{value:.7g}"


def _target(table: str, id_: int, column: str) -> Target:
    return Target(ELEMENT_OF_TABLE[table], id_, _FIELDS[table][column])


def _ids(data: Data, table: str) -> list[int]:
    count = len(getattr(data.case, table))
    return data.case.bus_numbers.tolist() if table == "bus" else list(range(1, count + 1))


def row_cause(data: Data, suspect: Suspect) -> Cause:
    table, (row,), (new,) = suspect.row
    old, id_ = getattr(data.case, table)[row], _ids(data, table)[row]
    changes = tuple(
        Change(table, id_, name, float(old[column]), _tidy(new[column]))
        for name, column in ((name, COLUMNS[table][name]) for name in _FIELDS[table])
        if old[column] != new[column]
    )
    edits = tuple(Edit(_target(table, id_, c.column), c.suggested) for c in changes)
    values = [
        f"{edit.target.definition.label} should be {_typed(c.suggested)}, not {_typed(c.value)}"
        for edit, c in zip(edits, changes, strict=True)
        if edit.target.field != "in_service"
    ]
    oddest = suspect.oddest
    peers = oddest.picture(suspect.row) if oddest and not oddest.measure.is_fact else None
    reasons = list(_reasons(data, suspect, peers))
    claim = f"{ELEMENT_OF_TABLE[table].capitalize()} {id_} probably {suspect.words}"
    claim += f": {', and '.join(values)}" if values else ""
    evidence = {"score": round(suspect.odds, 2), "reasons": reasons, "peers": peers}
    return Cause(" ".join([f"{claim}.", *reasons[:2]]), evidence, changes, edits)


def _reasons(data: Data, suspect: Suspect, peers: dict[str, Any] | None) -> Iterator[str]:
    if suspect.balance > _TELLING:
        before, after, _ = (np.abs(part).sum() for part in stored.remaining(data, suspect.row))
        yield (
            f"The stored solution is out of balance there by {_short(before)} MVA, and the change "
            f"removes {np.floor(100 * (1 - after / before)):.0f}% of that."
        )
    if peers and peers["sample"] and suspect.oddest:
        low, high = np.quantile(peers["sample"], [0.05, 0.95])
        usual = _short(low) if np.isclose(low, high) else f"{_short(low)} to {_short(high)}"
        name, group = suspect.oddest.measure.name, peers["group"]
        yield f"Its {name} is {_short(peers['value'])}, where most {group} have {usual}."
    elif suspect.oddest and "out of service" not in suspect.words:
        yield f"{suspect.oddest.measure.name}."
    if suspect.detour > _TELLING:
        yield "Its new ends suit the rest of the grid better."
    if suspect.relief is not None and suspect.relief > 0.3:
        yield "The change relieves the limits that cannot be met."


def column_cause(data: Data, correction: Correction) -> Cause:
    old, new = data.case, correction.case
    changes, edits = list[Change](), list[Edit]()
    if old.base_mva != new.base_mva:
        changes.append(Change("case", None, "baseMVA", old.base_mva, new.base_mva))
        edits.append(Edit(BASE_MVA, new.base_mva))
    for table in TABLES:
        ids = _ids(data, table)
        for name in _FIELDS[table]:
            before, after = (getattr(case, table)[:, COLUMNS[table][name]] for case in (old, new))
            if len(rows := np.flatnonzero(before != after)):
                middle = rows[np.argsort(before[rows])[len(rows) // 2]]
                changes.append(
                    Change(table, None, name, float(before[middle]), _tidy(after[middle]))
                )
                edits += [Edit(_target(table, ids[row], name), _tidy(after[row])) for row in rows]
    first, loads = changes[0], [Bus.PD, Bus.QD]
    if first.column == "PD" and np.allclose(new.bus[:, loads], 1e-3 * old.bus[:, loads]):
        edits = [Edit(ALL_LOAD, 1e-3)]
    example = f"baseMVA should be {first.suggested:g}, not {first.value:g}"
    if first.table != "case":
        label = _target(first.table, 1, first.column).definition.label
        example = (
            f"a typical {label} should be {_typed(first.suggested)}, not {_typed(first.value)}"
        )
    reasons = [f"{reason}." for reason in correction.reasons]
    evidence = {"score": round(correction.score, 2), "reasons": reasons, "peers": None}
    message = " ".join([f"{correction.words}: {example}.", *reasons[:2]])
    return Cause(message, evidence, tuple(changes), tuple(edits))
