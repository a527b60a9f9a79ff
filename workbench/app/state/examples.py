"""Examples and first ranges that suit the case at hand."""

from solver.families.edits import ALL_LOAD, Target, value_of
from solver.grid.lost import unusable_outages
from solver.sweep import usual_range
from workbench.app.state.case import CaseState
from workbench.tables.point import Solved

_LOAD_SPAN = 0.1


def outages(case: CaseState) -> str:
    """Only an optimum tells which branch the grid can spare."""
    optimum = case.optimum
    spare = case.memo.of(_least_used, optimum) if optimum else None
    return f"{spare}, or all" if spare else "Branch rows, or all"


def _least_used(optimum: Solved) -> int | None:
    rows = optimum.branches["flow"].dropna().sort_values(kind="stable").index.tolist()
    splitting = unusable_outages(optimum.at.network, rows)
    return next((row for row in rows if row not in splitting), None)


def sweep_range(case: CaseState, target: Target) -> tuple[float, float]:
    """From the present value in the direction that eases the grid, where there is one.

    A congested grid has little room the other way. Raises `InputError` if there is no range.
    """
    if target == ALL_LOAD:
        return round(case.load_factor * (1 - _LOAD_SPAN), 6), case.load_factor
    low, high = usual_range(case.study.edited, target)
    present = value_of(case.study.edited, target)
    if target.field.startswith("rating") or target.field.endswith("max"):
        return present, float(f"{present + high - low:.4g}")
    if target.field.endswith("min"):
        return float(f"{present - high + low:.4g}"), present
    return low, high
