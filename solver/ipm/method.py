"""A whole run: descents, and what is tried when one stalls."""

import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from enum import Enum

import numpy as np

from solver.ipm.convergence import gradient_size, tolerances
from solver.ipm.descent import Ending, descend
from solver.ipm.elastic import Elastic, for_restoration
from solver.ipm.kkt import KKTSystem
from solver.ipm.nlp import NLP
from solver.ipm.options import Options
from solver.ipm.point import (
    Distance,
    Multipliers,
    Point,
    Solution,
    first_point,
    is_as_far_as_cold,
    recentred,
    rescaled,
    restarted,
    warm_point,
)
from solver.ipm.scaled import GRADIENT_SIZE, Evaluation, ScaledProblem
from solver.ipm.trace import Iteration, Snapshot, Status
from solver.threads import one_blas_thread

_RESTORATION_BARRIER = 30.0
_INFEASIBLE_MULTIPLIER = 1e6
_FAILURES = {
    Ending.DIVERGED: Status.DIVERGED,
    Ending.MULTIPLIERS: Status.DIVERGED,
    Ending.BREAKDOWN: Status.NUMERICAL_ERROR,
}


class Recovery(Enum):
    """What follows a descent that has stalled, in the words of the trace."""

    RECENTRE = "lifting the collapsed slacks"
    RESTORE = "restoring feasibility"
    MONOTONE = "changing to a monotone barrier"


def _recoveries(options: Options) -> list[Recovery]:
    """In the order in which they are tried, each once."""
    allowed = (
        (Recovery.RECENTRE, options.uses("anti-jamming")),
        (Recovery.RESTORE, options.uses("restoration")),
        (Recovery.MONOTONE, options.scheme == "auto"),
        (Recovery.RECENTRE, options.uses("anti-jamming")),
    )
    return [recovery for recovery, is_allowed in allowed if is_allowed]


class InteriorPoint:
    """Iterate over it to solve. Leaving the loop early leaves the status at `stopped`."""

    def __init__(
        self,
        nlp: NLP,
        options: Options,
        guess: Multipliers | None = None,
        distance: Distance | None = None,
    ) -> None:
        """With a guess of the multipliers the start is warm, and the run ends if it stalls."""
        self._is_warm = guess is not None
        self.nlp, self.options = nlp, options
        self.status = Status.STOPPED
        self.seconds = 0.0
        """Time spent solving. What the consumer does between iterations does not count."""
        with np.errstate(all="ignore"):
            self._problem = ScaledProblem(nlp, scale=options.uses("scaling"))
            start = (
                warm_point(self._problem, guess, distance)
                if guess
                else first_point(self._problem, options)
            )
        self._point = self._best = start
        self._events: list[str] = []
        self._recoveries = [] if guess else _recoveries(options)
        self.starts_near = self._is_warm and not is_as_far_as_cold(start)
        """Whether the guess is of any use."""

    def __iter__(self) -> Iterator[Iteration]:
        options, iterations, count = self.options, self._iterations(), 0
        while True:
            started = time.perf_counter()
            try:
                with np.errstate(all="ignore"), one_blas_thread():
                    if self._limit_reached(count):
                        return
                    record = next(iterations)
            except StopIteration as end:
                self.status = end.value
                return
            finally:
                self.seconds += time.perf_counter() - started
            count += 1
            if record.strategy != "restoration" and record.measures.within(tolerances(options)):
                self.status, self._best = Status.OPTIMAL, self._point
            events, self._events = (*self._events, *record.events), []
            yield replace(record, events=events)
            if self.status == Status.OPTIMAL:
                return

    def solution(self) -> Solution:
        """The optimum, or else the best point so far."""
        with np.errstate(all="ignore"):
            return self._best.solution()

    def latest(self) -> Solution:
        """The last iterate, whether or not it is the best."""
        with np.errstate(all="ignore"):
            return self._point.solution()

    def _limit_reached(self, count: int) -> bool:
        if count >= self.options.max_iterations:
            self.status = Status.ITERATION_LIMIT
        elif self.seconds >= (self.options.time_limit or np.inf):
            self.status = Status.TIME_LIMIT
        return self.status != Status.STOPPED

    def _iterations(self) -> Generator[Iteration, None, Status]:
        options, strategy = self.options, self.options.scheme
        if (self.nlp.lower > self.nlp.upper).any():
            return Status.INFEASIBLE
        if not self._problem.size:
            feasible = self._point.at.violation <= options.tolerance
            return Status.OPTIMAL if feasible else Status.INFEASIBLE
        if options.uses("scaling"):
            self._events.append(f"objective scaled by {self._problem.objective_scale:.3g}")
        kkt = KKTSystem(self._problem, options)
        while True:
            ending = yield from self._descend(kkt, strategy)
            if ending == Ending.CONVERGED:
                self._best = self._point
                return Status.OPTIMAL
            if ending == Ending.OUT_OF_SCALE:
                self._point = rescaled(self._point, GRADIENT_SIZE / gradient_size(self._point))
                self._problem = self._point.at.problem
                self._events.append(f"objective scaled by {self._problem.objective_scale:.3g}")
                continue
            recovery = self._next_recovery(ending)
            if recovery is None:
                return _FAILURES.get(ending, Status.JAMMED)
            self._events.append(f"{ending.value}: {recovery.value}")
            if recovery != Recovery.RESTORE:
                strategy = "monotone" if recovery == Recovery.MONOTONE else strategy
                self._point = self._restart(ending)
            elif (yield from self._restore()):
                return Status.INFEASIBLE

    def _restart(self, ending: Ending) -> Point:
        tolerance = self.options.tolerance
        if self._best.at.violation <= tolerance and self._point.at.violation > 1e3 * tolerance:
            return restarted(self._best.at)
        if ending in _FAILURES:
            return first_point(self._problem, self.options)
        return recentred(self._point, self.options.initial_barrier)

    def _descend(self, kkt: KKTSystem, strategy: str) -> Generator[Iteration, None, Ending]:
        mode = {"impatient": bool(self._recoveries) or self._is_warm, "is_warm": self._is_warm}
        visits = descend(self._point, kkt, strategy, self.options, **mode)
        while True:
            try:
                self._point, record = next(visits)
            except StopIteration as end:
                return Ending(end.value)
            self._consider(self._point)
            yield record

    def _next_recovery(self, ending: Ending) -> Recovery | None:
        if ending == Ending.DIVERGED:
            return None
        left = self._recoveries
        if Recovery.RESTORE in left:
            if self._best.at.violation <= self.options.tolerance:
                left.remove(Recovery.RESTORE)
            elif ending in _FAILURES or self._point.largest_multiplier > _INFEASIBLE_MULTIPLIER:
                return left.pop(left.index(Recovery.RESTORE))
        return left.pop(0) if left else None

    def _consider(self, point: Point) -> None:
        """Less violation is better until the tolerance is met, and then less objective."""

        def rank(candidate: Point) -> tuple[float, float]:
            at = candidate.at
            return max(at.violation, self.options.tolerance), at.true_objective

        if rank(point) < rank(self._best) or not np.isfinite(self._best.at.violation):
            self._best = point

    def _restore(self) -> Generator[Iteration, None, bool]:
        """Minimises the violation. Returns True if its minimum is clearly above zero."""
        problem, options = self._problem, self.options
        elastic = for_restoration(self.nlp, first_point(problem, options).at.full_x)
        without = (*options.without_safeguards, "restoration")
        inner = InteriorPoint(
            elastic.nlp,
            replace(options, without_safeguards=without, initial_barrier=_RESTORATION_BARRIER),
        )
        for record in inner:
            at = Evaluation(problem, record.snapshot.x[problem.free])
            self._point = restarted(at)
            self._consider(self._point)
            yield _in_original_terms(record, elastic, self._point)
            if at.violation <= options.tolerance:
                self._events.append("feasibility restored")
                return False
            if _violation_is_minimal(record, options):
                return True
        self._point = first_point(problem, options)
        return inner.status == Status.OPTIMAL and at.violation > 10 * options.tolerance


def _violation_is_minimal(record: Iteration, options: Options) -> bool:
    """Whether the violation left dwarfs all that more iterations could still remove."""
    feasibility, optimality, gap, _ = record.measures
    uncertain = gap * (1 + record.objective) + 10 * feasibility
    is_stationary = optimality <= 100 * options.tolerance
    return is_stationary and record.objective > 100 * max(uncertain, options.tolerance)


def _in_original_terms(record: Iteration, elastic: Elastic, point: Point) -> Iteration:
    def original(limit: int | None) -> int | None:
        number = -1 if limit is None else int(elastic.rigid_limits[limit])
        return None if number < 0 else number

    at, inner = point.at, record.snapshot
    shared = elastic.rigid_limits[inner.limits] >= 0
    slacks, multipliers = inner.slacks[shared], inner.multipliers[shared]
    return replace(
        record,
        strategy="restoration",
        objective=at.true_objective,
        measures=record.measures._replace(feasibility=at.violation),
        primal_blocker=original(record.primal_blocker),
        dual_blocker=original(record.dual_blocker),
        events=tuple(event for event in record.events if not event.startswith("objective")),
        snapshot=Snapshot.of(point)._replace(slacks=slacks, multipliers=multipliers),
    )
