"""What differs between two results on one grid."""

from html import escape

import numpy as np
import pandas as pd

from solver.errors import InputError, counted
from solver.grid.case import Case
from solver.opf.tight import TightLimit
from workbench import tables
from workbench.bottlenecks import ranked
from workbench.results import Result
from workbench.words import STATUS_WORDS, amount

_MOVES = (
    ("generators", "pg_mw", "MW"),
    ("branches", "flow", "MVA"),
    ("buses", "vm_pu", "pu"),
)
_MOST_MOVES = 10
_LEAST_MOVE = {"MW": 1e-2, "MVA": 1e-2, "pu": 1e-4}


class Comparison:
    """`came` and `went` are limits that bind in only one result; `moves` are the largest changes.

    `objective_change` is NaN unless both are optima of the same objective.
    """

    def __init__(self, before: Result, after: Result) -> None:
        if not same_grid(before.case, after.case):
            raise InputError(
                f"{before.case.name} and {after.case.name} differ in their buses, branches or "
                "generators, so their results cannot be compared."
            )
        self.before, self.after = before, after
        both_optimal = before.status == after.status == "optimal"
        comparable = both_optimal and before.settings["objective"] == after.settings["objective"]
        self.objective_change = after.objective - before.objective if comparable else float("nan")
        self._came, self._went = (
            _binding_only_in(one, other) if both_optimal else []
            for one, other in ((after, before), (before, after))
        )
        self.came, self.went = (tables.limit_table(limits) for limits in (self._came, self._went))
        self.moves = pd.concat([_moves(before, after, *move) for move in _MOVES], ignore_index=True)

    def __repr__(self) -> str:
        before, after = self.before, self.after
        if not before.status == after.status == "optimal":
            return f"{STATUS_WORDS[before.status]}, then {STATUS_WORDS[after.status].lower()}."
        change, objective = self.objective_change, "The objectives differ in kind"
        if abs(change) <= 1e-6 * max(abs(before.objective), 1):
            objective = "The same objective"
        elif np.isfinite(change):
            direction = "rises" if change > 0 else "falls"
            objective = f"The objective {direction} by {amount(abs(change))} {after.objective_unit}"
        return f"{objective}; {counted(len(self.came), 'limit')} came and {len(self.went):,} went."

    def _repr_html_(self) -> str:
        frames = {"Came": self.came, "Went": self.went, "Largest moves": self.moves}
        return f"<p>{escape(repr(self))}</p>" + "".join(
            f"<p><b>{title}</b></p>{frame.to_html(index=False, max_rows=10)}"
            for title, frame in frames.items()
            if len(frame)
        )


def compare(before: Result, after: Result) -> Comparison:
    """The change of objective, the limits that came and went, and the largest moves."""
    if not (isinstance(before, Result) and isinstance(after, Result)):
        raise InputError("`compare` takes two results of `solve`.")
    return Comparison(before, after)


def same_grid(one: Case, other: Case) -> bool:
    names = ("bus_numbers", "gen_bus_rows", "branch_bus_rows")
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)


def _binding_only_in(one: Result, other: Result) -> list[TightLimit]:
    known = {tight.name for tight in other._limits("binding")}
    return [tight for tight in ranked(one._tight.limits, "binding") if tight.name not in known]


def _moves(before: Result, after: Result, table: str, column: str, unit: str) -> pd.DataFrame:
    old, new = (getattr(result, table)[column] for result in (before, after))
    if unit != "pu":
        # What is switched off carries nothing.
        old, new = old.fillna(0), new.fillna(0)
    size = (new - old).abs()
    ids = size[size > _LEAST_MOVE[unit]].nlargest(_MOST_MOVES).index
    old, new, element = old[ids].to_numpy(), new[ids].to_numpy(), ids.name
    columns = {"element": element, "id": ids, "quantity": column, "before": old, "after": new}
    return pd.DataFrame(columns | {"change": new - old, "unit": unit})
