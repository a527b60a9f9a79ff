"""Solves one problem at many values of the load or of one limit."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from solver.errors import InputError, require_number
from solver.executor import Executor
from solver.families.edits import ALL_LOAD, Edit, Target, edited, value_of
from solver.families.limits import Limit
from solver.grid.case import Case
from solver.ipm.options import Options
from solver.opf.problem import Problem
from solver.solves import new_solve

MOST_STEPS = 1000
USUAL_STEPS = 9


class SweepPoint(NamedTuple):
    value: float
    status: str
    objective: float
    """NaN unless the point is optimal."""
    iterations: int
    binding: tuple[Limit, ...]
    """The highest shadow price first."""


class Swept(NamedTuple):
    target: Target
    objective_unit: str
    points: tuple[SweepPoint, ...]
    unit: str
    """Of the target, in the case's currency."""

    @property
    def axis_label(self) -> str:
        return self.target.label + (f" ({self.unit})" if self.unit else "")


def usual_range(case: Case, target: Target) -> tuple[float, float]:
    """A tenth either way for the load, and 3% for a voltage or a tap; else a fifth."""
    present = value_of(case, target)
    if not np.isfinite(present) or present == 0:
        raise InputError(f"{target.label} gives no range to sweep; say from where and to where.")
    is_ratio = target.field.startswith(("vm", "tap"))
    share = 0.1 if target == ALL_LOAD else 0.03 if is_ratio else 0.2
    low, high = sorted(float(f"{present * factor:.4g}") for factor in (1 - share, 1 + share))
    return low, high


def evenly(start: Any, stop: Any, steps: int) -> list[float]:
    require_number("first value of a sweep", start)
    require_number("last value of a sweep", stop)
    require_number("number of steps", steps, at_least=2, below=MOST_STEPS + 1, whole=True)
    return [float(f"{value:.12g}") for value in np.linspace(start, stop, int(steps))]


def sweep_points(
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
