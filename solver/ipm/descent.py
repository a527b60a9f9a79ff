"""The main loop: iterations of one strategy from one point, until they converge or stall."""

from collections import deque
from collections.abc import Generator
from enum import Enum
from typing import NamedTuple

import numpy as np

from solver.arrays import largest
from solver.ipm.barrier import MonotoneBarrier, barrier_floor
from solver.ipm.convergence import Measures, is_out_of_scale, measure, tolerances
from solver.ipm.kkt import KKTSystem
from solver.ipm.linear import SingularMatrixError
from solver.ipm.newton import Newton
from solver.ipm.options import Options
from solver.ipm.point import Point
from solver.ipm.schemes import SCHEMES, Proposal, centred
from solver.ipm.step import LineSearch, Step
from solver.ipm.trace import Iteration, Snapshot

_POOR_SOLVE = 1e-3
_DIVERGED_SIZE = 1e15


class Ending(Enum):
    CONVERGED = "converged"
    OUT_OF_SCALE = "the prices are far below the objective's steepest terms"
    JAMMED = "the steps have shrunk to nothing"
    NO_STEP = "the line search accepts no step"
    WANDERING = "the error has stopped falling"
    MULTIPLIERS = "the multipliers are diverging"
    DIVERGED = "the iterates are diverging"
    BREAKDOWN = "the Newton system cannot be solved"


class Visit(NamedTuple):
    point: Point
    record: Iteration


def descend(
    point: Point, kkt: KKTSystem, strategy: str, options: Options, *, impatient: bool, is_warm: bool
) -> Generator[Visit, None, Ending]:
    """`impatient` gives up early, for a caller that has something else to try."""
    measures = measure(point, np.inf, options)
    search, progress = LineSearch(point, options), _Progress(options, impatient)
    monotone = MonotoneBarrier(point, options) if strategy == "monotone" else None
    last_step: float | None = None
    while not measures.within(tolerances(options)):
        if ending := progress.trouble(point, measures):
            return ending
        if options.uses("scaling") and is_out_of_scale(point, measures):
            return Ending.OUT_OF_SCALE
        factorising = kkt.factor_seconds
        try:
            newton = Newton(point, kkt.factorise(point), refine_all=options.as_published)
        except SingularMatrixError:
            return Ending.BREAKDOWN
        if monotone:
            least_mu = monotone.at(point)
        else:
            least_mu = barrier_floor(
                point, measures, newton.factors, last_step, options, is_warm=is_warm
            )
        proposal, error = _accurate_proposal(newton, measures, strategy, least_mu, options)

        if measures.gap <= 100 * options.tolerance:
            kkt.tighten(point, newton.factors.dual * proposal.direction.dlam)

        step = search.step(point, measures, proposal.direction, proposal.mu, halvings=2)
        if step is None:
            # Correctors can spoil descent; Newton's own direction cannot.
            proposal = centred(newton, proposal.mu)
            direction, error = newton.refined(proposal.direction)
            step = search.step(point, measures, direction, proposal.mu, halvings=25)
        if step is None:
            return Ending.NO_STEP

        kkt.damp(point, proposal.direction.dx)
        measures = measure(step.point, point.at.true_objective, options)
        point, last_step = step.point, min(step.primal, step.dual)
        progress.note(step)
        seconds = kkt.factor_seconds - factorising
        yield Visit(point, _record(strategy, newton, proposal, error, step, measures, seconds))
    return Ending.CONVERGED


def _accurate_proposal(
    newton: Newton, measures: Measures, strategy: str, least_mu: float, options: Options
) -> tuple[Proposal, float]:
    def propose() -> tuple[Proposal, float]:
        if _only_infeasible(measures, options):
            proposal = Proposal(newton.projection(), newton.point.mean_product)
        elif not len(newton.point.s):
            proposal = centred(newton, 0.0)
        else:
            proposal = SCHEMES[strategy](newton, least_mu, options)
        direction, error = newton.refined(proposal.direction)
        return proposal._replace(direction=direction), error

    proposal, error = propose()
    if not error <= _POOR_SOLVE and newton.factors.can_pivot:
        newton.factors.fall_back_to_pivoting()
        proposal, error = propose()
    return proposal, error


def _only_infeasible(measures: Measures, options: Options) -> bool:
    """Then centring any further would only roam a face of optima and undo feasibility."""
    tolerance = options.tolerance
    is_done = measures.gap <= tolerance and measures.optimality <= tolerance
    return is_done and options.uses("barrier")


class _Patience(NamedTuple):
    window: int
    least_progress: float
    """The sum of the primal step lengths over the window."""
    largest_multiplier: float
    idle_iterations: float


_IMPATIENT = _Patience(5, 0.15, 1e9, 20)
_PATIENT = _Patience(10, 0.01, 1e20, np.inf)


class _Progress:
    """Tells when more iterations of the same kind will not help."""

    def __init__(self, options: Options, impatient: bool) -> None:
        self._tolerance = options.tolerance
        self._patience = _IMPATIENT if impatient else _PATIENT
        self._steps: deque[float] = deque(maxlen=self._patience.window)
        self._least_error, self._idle = np.inf, 0

    def note(self, step: Step) -> None:
        self._steps.append(step.primal)

    def trouble(self, point: Point, measures: Measures) -> Ending | None:
        patience, is_infeasible = self._patience, measures.feasibility > self._tolerance
        if largest(point.at.x) > _DIVERGED_SIZE:
            return Ending.DIVERGED
        if not np.isfinite(measures.error):
            return Ending.BREAKDOWN
        if len(self._steps) == patience.window and sum(self._steps) < patience.least_progress:
            return Ending.JAMMED
        if self._steps and is_infeasible and point.largest_multiplier > patience.largest_multiplier:
            return Ending.MULTIPLIERS
        self._idle += 1
        if measures.error < 0.9 * self._least_error:
            self._least_error, self._idle = measures.error, 0
        return Ending.WANDERING if self._idle > patience.idle_iterations else None


def _record(
    strategy: str,
    newton: Newton,
    proposal: Proposal,
    error: float,
    step: Step,
    measures: Measures,
    factor_seconds: float,
) -> Iteration:
    point, factors = step.point, newton.factors
    return Iteration(
        strategy=strategy,
        objective=point.at.true_objective,
        measures=measures,
        mu=proposal.mu,
        primal_step=step.primal,
        dual_step=step.dual,
        primal_blocker=step.primal_blocker,
        dual_blocker=step.dual_blocker,
        correctors=proposal.correctors,
        backtracks=step.backtracks,
        convexification=factors.convex_share,
        regularisation=factors.shift,
        solve_error=error,
        largest_multiplier=largest(point.pi),
        factor_seconds=factor_seconds,
        events=("solved with pivoting",) if factors.pivoted else (),
        snapshot=Snapshot.of(point),
    )
