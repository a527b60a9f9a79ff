"""What a run reports: a record per iteration, and a status at the end."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from solver.arrays import Floats, Indices
from solver.ipm.convergence import Measures
from solver.ipm.point import Point


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    JAMMED = "jammed"
    DIVERGED = "diverged"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    NUMERICAL_ERROR = "numerical_error"
    STOPPED = "stopped"


class Snapshot(NamedTuple):
    """The iterate itself. It is large, so consumers keep only what they need of it."""

    x: Floats
    limits: Indices
    """The NLP's number for each slack."""
    margins: Floats
    """By how much each limit is met; its slack equals that only at a feasible point."""
    slacks: Floats
    multipliers: Floats
    equalities: Floats

    @staticmethod
    def of(point: Point) -> "Snapshot":
        at, problem = point.at, point.at.problem
        equalities = at.equalities / problem.equality_scale
        return Snapshot(at.full_x, problem.limits, at.inequalities, point.s, point.pi, equalities)


@dataclass(frozen=True, eq=False)
class Iteration:
    """One step, and the point where it ended."""

    strategy: str
    """The scheme in use, `monotone` or `restoration`."""
    objective: float
    measures: Measures
    mu: float
    primal_step: float
    dual_step: float
    primal_blocker: int | None
    dual_blocker: int | None
    correctors: int
    backtracks: int
    convexification: float
    regularisation: float
    solve_error: float
    largest_multiplier: float
    factor_seconds: float
    events: tuple[str, ...]
    snapshot: Snapshot
