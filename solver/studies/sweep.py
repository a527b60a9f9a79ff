"""Solves one problem at many values of the load or of one limit."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from solver.executor import Executor
from solver.grid.case import Case
from solver.grid.edits import Edit, edited
from solver.ipm.options import Options
from solver.opf.limits import Limit
from solver.opf.problem import Problem
from solver.studies.solves import new_solve


class SweepPoint(NamedTuple):
    value: float
    status: str
    objective: float
    """NaN unless the point is optimal."""
    iterations: int
    binding: tuple[Limit, ...]
    """Dearest first."""


def sweep(
    case: Case,
    problem: Problem,
    options: Options,
    edits: Sequence[Edit],
    executor: Executor,
    progress: Callable[[int, int], object],
) -> list[SweepPoint]:
    """Each point starts cold, so it equals a single solve however the points are shared out."""
    for edit in edits:
        # A value that cannot be used is refused before any time is spent.
        edited(case, [edit])
    return executor.map(_solved_at, (case, problem, options), edits, progress)


def _solved_at(shared: tuple[Case, Problem, Options], edit: Edit) -> SweepPoint:
    case, problem, options = shared
    outcome = new_solve(edited(case, [edit]), problem, options, executor=Executor(1)).finish()
    if outcome.status != "optimal":
        return SweepPoint(edit.value, str(outcome.status), float("nan"), len(outcome.records), ())
    limits = sorted(outcome.tightness.limits, key=lambda tight: -tight.price)
    binding = tuple(tight.name for tight in limits if tight.state == "binding")
    return SweepPoint(edit.value, "optimal", outcome.objective, len(outcome.records), binding)
