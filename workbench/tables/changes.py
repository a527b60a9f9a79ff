"""What differs between two outcomes on one grid."""

import numpy as np
import pandas as pd

from solver.errors import InputError
from solver.grid.case import Case
from solver.opf.outcome import Outcome
from solver.opf.tight import TightLimit
from workbench.tables.limits import ranked
from workbench.tables.point import Solved

_MOVES = (
    ("generators", "pg_mw", "MW", 1e-2),
    ("branches", "flow", "MVA", 1e-2),
    ("buses", "vm_pu", "pu", 1e-4),
)
"""A table, its column, the unit, and the least change that counts."""
_MOST_MOVES = 10


class Changes:
    def __init__(self, before: Outcome, after: Outcome) -> None:
        if not _same_elements(before.case, after.case):
            raise InputError(
                f"{before.case.name} and {after.case.name} differ in their buses, branches or "
                "generators, so their results cannot be compared."
            )
        self.before, self.after = before, after
        both_optimal = before.status == after.status == "optimal"
        comparable = both_optimal and before.problem.objective == after.problem.objective
        self.objective = after.objective - before.objective if comparable else float("nan")
        self.came, self.went = (
            _binding_only_in(one, other) if both_optimal else []
            for one, other in ((after, before), (before, after))
        )
        old, new = Solved.of(before), Solved.of(after)
        self.moves = pd.concat([_moves(old, new, *move) for move in _MOVES], ignore_index=True)


def _same_elements(one: Case, other: Case) -> bool:
    """A branch is the same one when an edit has moved its ends."""
    names = ("bus_numbers", "gen_bus_rows")
    alike = all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)
    return alike and len(one.branch) == len(other.branch)


def _binding_only_in(one: Outcome, other: Outcome) -> list[TightLimit]:
    known = {tight.name for tight in other.tightness.limits if tight.state == "binding"}
    return [tight for tight in ranked(one.tightness.limits, "binding") if tight.name not in known]


def _moves(
    before: Solved, after: Solved, table: str, column: str, unit: str, least: float
) -> pd.DataFrame:
    old, new = (getattr(result, table)[column] for result in (before, after))
    if unit != "pu":
        # What is switched off carries nothing.
        old, new = old.fillna(0), new.fillna(0)
    size = (new - old).abs()
    ids = size[size > least].nlargest(_MOST_MOVES).index
    old, new, element = old[ids].to_numpy(), new[ids].to_numpy(), ids.name
    columns = {"element": element, "id": ids, "quantity": column, "before": old, "after": new}
    return pd.DataFrame(columns | {"change": new - old, "unit": unit})
