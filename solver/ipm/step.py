"""Taking a step: the longest that keeps slacks positive, shortened until a filter accepts it."""

from collections import deque
from typing import NamedTuple

import numpy as np

from solver.arrays import largest
from solver.ipm.convergence import Measures, gradient_size, objective_size
from solver.ipm.newton import Direction
from solver.ipm.options import Options
from solver.ipm.point import Point
from solver.ipm.scaled import Evaluation

_EARLY_BOUNDARY_FRACTION = 0.99
_FILTER_MEMORY = 20
_MARGIN = 1e-5
_CLEAR_FALL = 0.25
_FAR_TOO_LONG = 10
_WORST_RESIDUAL = 5.0
_ROUNDING = 1e-11


class Step(NamedTuple):
    point: Point
    primal: float
    dual: float
    backtracks: int
    primal_blocker: int | None
    """The limit whose slack would have reached zero first, if any before a full step."""
    dual_blocker: int | None


class _Merit(NamedTuple):
    """Kept in parts, so that old points can be judged at today's μ."""

    infeasibility: float
    objective: float
    log_slacks: float

    @staticmethod
    def of(point: Point) -> "_Merit":
        return _Merit(point.infeasibility, point.at.objective, float(np.log(point.s).sum()))

    def barrier(self, mu: float) -> float:
        return self.objective - mu * self.log_slacks

    def improves_on(self, other: "_Merit", mu: float) -> bool:
        return (
            self.infeasibility < (1 - _MARGIN) * other.infeasibility
            or self.barrier(mu) < other.barrier(mu) - _MARGIN * other.infeasibility
        )


class LineSearch:
    """A trial point must beat every recent point in infeasibility or in barrier objective.

    Failing that, it must be clearly nearer to both feasible and stationary than any so far.
    """

    def __init__(self, start: Point, options: Options) -> None:
        self._options = options
        self._worst_residual = max(_WORST_RESIDUAL, 2 * largest(start.at.equalities))
        self._most_infeasible = 1e2 * max(10.0, start.infeasibility)
        self._current, self._least_error = _Merit.of(start), np.inf
        self._earlier: deque[_Merit] = deque(maxlen=_FILTER_MEMORY)

    def step(
        self, point: Point, measures: Measures, direction: Direction, mu: float, halvings: int
    ) -> Step | None:
        options, limits = self._options, point.at.problem.limits
        error = max(measures.feasibility, measures.optimality)
        # A warm start can look better than any point on its way.
        self._least_error = min(error, self._least_error) if len(self._earlier) > 1 else error
        fraction = options.boundary_fraction
        if options.uses("anti-jamming"):
            fraction = min(fraction, max(_EARLY_BOUNDARY_FRACTION, 1 - measures.gap))
        primal, dual = direction.longest_steps(fraction)
        blockers = [
            int(limits[rate.argmin()]) if length < 1 else None
            for length, rate in ((primal, direction.slack_rate), (dual, direction.pi_rate))
        ]
        for backtracks in range(halvings + 1):
            # When the primal step is blocked, a long step only inflates λ. But a direction that is
            # far too long comes from a flat Lagrangian, which only a better λ can cure.
            follows = options.uses("anti-jamming") and backtracks < _FAR_TOO_LONG
            trial = _advanced(point, direction, primal, dual, primal if follows else dual, options)
            if not options.uses("line-search") or self._accepts(trial, mu):
                return Step(trial, primal, dual, backtracks, *blockers)
            primal /= 2
        return None

    def _accepts(self, trial: Point, mu: float) -> bool:
        merit, current, tolerance = _Merit.of(trial), self._current, self._options.tolerance
        if not (np.isfinite(merit).all() and merit.infeasibility <= self._most_infeasible):
            return False
        # Far from the equations the filter alone would trade anything for a better objective.
        if largest(trial.at.equalities) > self._worst_residual:
            return False
        if max(merit.infeasibility, current.infeasibility) <= tolerance:
            # Between feasible points, small changes of either measure are rounding noise.
            noise = 0.1 * tolerance * objective_size(trial)
            accepted = merit.barrier(mu) <= current.barrier(mu) + noise
            accepted |= merit.infeasibility + _ROUNDING < current.infeasibility
        else:
            # A change of μ can leave the current point itself behind an earlier one.
            rivals = [current, *(old for old in self._earlier if current.improves_on(old, mu))]
            accepted = all(merit.improves_on(rival, mu) for rival in rivals)
        if not accepted:
            # The filter knows nothing of the multipliers, which such a step sets right.
            error = max(trial.at.violation, largest(trial.dual_residual) / gradient_size(trial))
            accepted = error < _CLEAR_FALL * self._least_error
        if accepted:
            self._earlier.append(current)
            self._current = merit
        return accepted


def _advanced(
    point: Point,
    direction: Direction,
    primal: float,
    dual: float,
    lam_step: float,
    options: Options,
) -> Point:
    at = Evaluation(point.at.problem, point.at.x + primal * direction.dx)
    s = point.s * (1 + primal * direction.slack_rate)
    if options.uses("anti-jamming"):
        # A limit that is comfortably met needs no slack of its own to catch up with it.
        s = np.where(at.inequalities > 0.5 * s, at.inequalities, s)
    pi = point.pi * (1 + dual * direction.pi_rate)
    return Point(at, s, point.lam + lam_step * direction.dlam, pi)
