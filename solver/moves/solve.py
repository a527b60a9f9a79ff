"""The two questions as solves: the best few moves, and the objective against their number."""

import time
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from solver.errors import InputError, counted, require_number
from solver.families.limits import bands_of
from solver.grid.case import Case
from solver.grid.network import Network
from solver.grid.outages import listed_outages
from solver.ipm.options import Options
from solver.ipm.trace import Status
from solver.moves.curve import Curve, CurvePoint
from solver.moves.search import MoveSearch, Steps, is_near
from solver.moves.trials import Found, Ordinary, Trials
from solver.opf.memory import require_memory
from solver.opf.moves import FewMoves
from solver.opf.outcome import Outcome
from solver.opf.problem import FEWEST, Problem
from solver.opf.record import Record
from solver.opf.stepwise import Stepwise
from solver.opf.tight import TightLimit
from solver.security.scopf import StopScreening

USUAL_POINTS = 10
"""How far beyond the fewest moves a curve goes by default."""
_NO_POWER_FLOW = "Moves count from the case's own dispatch, for which no power flow was found."
_NOTHING_COUNTS = (
    "None of the controls that count as moves ({}) is free to move, and the others have no limit."
)
_LONGEST_CURVE = 1000
_PATIENCE, _PATIENCE_ON_A_CURVE = 6, 2
_MOST_CONTRIBUTIONS, _MOST_BROKEN = 10, 50


class _MoveSolve(Stepwise):
    """Its records run on through all the solves that it takes."""

    def __init__(
        self,
        case: Case,
        problem: Problem,
        options: Options,
        ordinary: Ordinary,
        say: Callable[[str], object],
    ) -> None:
        super().__init__(case, options)
        self._problem = problem = replace(problem, objective=problem.objective_for(case))
        _require_one_model(case, problem)
        self._trials = Trials(case, problem, options, ordinary)
        self._search, self._say = MoveSearch(self._trials), say
        self._records: list[Record] = []
        self._ending: Status | None = Status.STOPPED
        """None once the search has run to its end."""
        self.size = self._trials.closed.model.size()
        self._seconds = self._elapsed()

    @abstractmethod
    def _steps(self) -> Steps: ...

    def __iter__(self) -> Iterator[Record]:
        self._resumed, trials, solves = time.perf_counter(), self._trials, 0
        try:
            for record in self._steps():
                self._seconds = self._elapsed()
                row = record.row | {"iteration": len(self._records) + 1, "seconds": self._seconds}
                if trials.solves > solves:
                    solves = trials.solves
                    row["events"] = f"{trials.doing}; {row['events']}".removesuffix("; ")
                    self._say(self._standing())
                self._records.append(replace(record, row=row))
                yield self._records[-1]
                self._resumed = time.perf_counter()
                if self._seconds >= (self._options.time_limit or np.inf):
                    self._ending = Status.TIME_LIMIT
                    return
            self._ending = None
        except StopScreening:
            pass
        self._seconds = self._elapsed()

    def _fewest_steps(self, allowed: range | None) -> Steps:
        """Every question starts with these same solves, so that all agree on the fewest moves."""
        trials, fewest = self._trials, None
        yield from self._search.find_fewest(_PATIENCE, allowed)
        while trials.fewest is not None and trials.fewest != fewest:
            fewest = trials.fewest
            if is_near(fewest, allowed):
                yield from self._best_steps(fewest)
            if trials.fewest != fewest:
                yield from self._search.find_fewest(_PATIENCE, allowed)

    def _best_steps(self, size: int) -> Steps:
        search, trials, answer = self._search, self._trials, None
        yield from search.improve(size, _PATIENCE)
        while (best := trials.best(size)) and best.is_feasible and best is not answer:
            yield from search.solve_without_each(best, _MOST_CONTRIBUTIONS)
            answer = yield from trials.confirmed(best)

    def _standing(self) -> str:
        trials = self._trials
        told = f"Solve {trials.solves}: {trials.doing}"
        if trials.fewest is None:
            return ". ".join([told, *self._notes()]).removesuffix(".")
        return f"{told}. So far, every limit is met with {counted(trials.fewest, 'move')}"

    def _few_moves(self, found: Found | None) -> FewMoves:
        trials, unlimited = self._trials, self._search.unlimited
        is_solved = unlimited is not None and unlimited.status == Status.OPTIMAL
        broken: tuple[TightLimit, ...] = ()
        if trials.fewest:
            broken = self._broken(trials.best(trials.fewest - 1))
        return FewMoves(
            moves=tuple(self._search.moves(found)) if found else (),
            fewest=trials.fewest,
            fewest_objective=None
            if trials.fewest is None
            else trials.by_size[trials.fewest].rank.objective,
            broken_with_fewer=broken,
            unlimited_objective=unlimited.objective if unlimited and is_solved else None,
            unlimited_moves=len(self._search.all_moves) if is_solved else None,
            solves=trials.solves,
        )

    def _notes(self) -> list[str]:
        if not self._trials.closed.actions and not self._problem.switching:
            return [_NOTHING_COUNTS.format(", ".join(self._problem.count) or "none")]
        unmoved = self._trials.tried.get(frozenset(self._trials.closed.counted.forced))
        return [_NO_POWER_FLOW] if unmoved and unmoved.rank.violation == np.inf else []

    def _broken(self, found: Found | None) -> tuple[TightLimit, ...]:
        """No set is smaller than the controls that the case has outside their own limits."""
        forced = self._trials.closed.counted.forced
        limits = found.trial.on.broken(found.trial) if found else [*forced.values()]
        return tuple(limits[:_MOST_BROKEN])

    def _outcome_with(self, most: float) -> Outcome:
        """The best set, or else the least violation, or else all that there is."""
        self._resumed = time.perf_counter()
        trials, unlimited = self._trials, self._search.unlimited
        found, status = trials.best(most), Status.INFEASIBLE
        if unlimited and unlimited.status != Status.OPTIMAL and trials.fewest is None:
            outcome, status = replace(unlimited, problem=self._problem), unlimited.status
            found = None
        elif found:
            outcome = found.outcome or found.trial.on.outcome(found.trial)
            status = Status.OPTIMAL if found.is_feasible else status
        else:
            outcome = trials.closed.outcome(trials.closed.unsolved())
        return replace(
            outcome,
            options=self._options,
            status=self._ending or status,
            records=tuple(self._records),
            warnings=(*outcome.warnings, *self._notes()),
            few_moves=self._few_moves(found),
            seconds=self._elapsed(),
        )


class FewMovesSolve(_MoveSolve):
    def _steps(self) -> Steps:
        trials, most = self._trials, self._problem.max_moves
        if not (yield from self._search.begin()):
            return
        yield from self._fewest_steps(range(most, most + 1) if isinstance(most, int) else None)
        if not isinstance(most, int) or trials.fewest is None:
            return
        if most > trials.fewest or most not in trials.by_size:
            yield from self._best_steps(most)

    def _most(self) -> float:
        most, fewest = self._problem.max_moves, self._trials.fewest
        return most if isinstance(most, int) else np.inf if fewest is None else fewest

    def outcome(self) -> Outcome:
        return self._outcome_with(self._most())


class TradeoffSolve(_MoveSolve):
    """Take `curve()` at any time. Its outcome is that of the curve's last point."""

    def __init__(
        self,
        case: Case,
        problem: Problem,
        options: Options,
        ordinary: Ordinary,
        say: Callable[[str], object],
        up_to: int | None,
    ) -> None:
        if up_to is not None:
            require_number(
                "largest number of moves", up_to, at_least=0, below=_LONGEST_CURVE, whole=True
            )
            up_to = int(up_to)
        elif isinstance(problem.max_moves, int):
            up_to = min(problem.max_moves, _LONGEST_CURVE - 1)
        problem = replace(problem, max_moves=FEWEST, held=None)
        super().__init__(case, problem, options, ordinary, say)
        self._up_to, self._reached = up_to, -1

    def _steps(self) -> Steps:
        search, trials = self._search, self._trials
        if not (yield from search.begin()):
            return
        yield from self._fewest_steps(None if self._up_to is None else range(self._up_to + 1))
        if (fewest := trials.fewest) is None:
            self._reached = self._up_to or 0
            return
        last = fewest + USUAL_POINTS
        if not self._problem.switching:
            last = max(min(last, len(search.all_moves)), fewest)
        for size in range(1 + (last if self._up_to is None else self._up_to)):
            if size > fewest or size not in trials.by_size:
                yield from search.improve(size, _PATIENCE_ON_A_CURVE if size > fewest else 1)
            # Where the curve turns flat, the search may only be stuck.
            if size > fewest and (best := trials.best(size)) and best.size == size - 1:
                yield from search.improve(size, _PATIENCE)
            yield from self._confirm(size)
            self._reached = size
        # The curve may have come upon a better kind of set, of which the smaller ones know nothing.
        for size in range(self._reached - 1, fewest, -1):
            if search.unlike(size):
                yield from search.improve(size, _PATIENCE_ON_A_CURVE)
                yield from self._confirm(size)

    def _confirm(self, size: int) -> Steps:
        while (best := self._trials.best(size)) and best.is_feasible and not best.outcome:
            yield from self._trials.confirmed(best)

    def outcome(self) -> Outcome:
        return self._outcome_with(max(self._reached, 0))

    def curve(self) -> Curve:
        self._resumed = time.perf_counter()
        trials, unlimited = self._trials, self._search.unlimited
        points = tuple(map(self._point, range(self._reached + 1)))
        least = None if trials.fewest is None else trials.by_size[trials.fewest]
        status = Status.OPTIMAL if least else Status.INFEASIBLE
        if unlimited and not trials.by_size:
            status = unlimited.status
        return Curve(
            case=self._case,
            problem=replace(self._problem, max_moves=None),
            options=self._options,
            status=self._ending or status,
            points=points,
            found=self._few_moves(least),
            seconds=self._elapsed(),
            warnings=(*(unlimited.warnings if unlimited else ()), *self._notes()),
        )

    def _point(self, size: int) -> CurvePoint:
        found = self._trials.best(size)
        moves = tuple(self._search.moves(found)) if found else ()
        if found and found.is_feasible:
            return CurvePoint(size, str(Status.OPTIMAL), found.rank.objective, moves, ())
        return CurvePoint(size, str(Status.INFEASIBLE), np.nan, moves, self._broken(found))


class PointSolve(_MoveSolve):
    """One point of a curve again. With too few moves, it ends at their least violation."""

    def __init__(self, curve: Curve, point: CurvePoint, ordinary: Ordinary) -> None:
        problem = replace(curve.problem, max_moves=point.max_moves)
        super().__init__(curve.case, problem, curve.options, ordinary, lambda sentence: None)
        self._point, self._found = point, curve.found._replace(moves=point.moves)

    def _steps(self) -> Steps:
        actions = frozenset((move.kind, move.id) for move in self._point.moves)
        is_doubtful = self._point.status != Status.OPTIMAL
        found = yield from self._trials.solved(actions, None, is_doubtful=is_doubtful)
        if found.is_feasible:
            yield from self._trials.confirmed(found)

    def _few_moves(self, found: Found | None) -> FewMoves:
        return self._found

    def outcome(self) -> Outcome:
        return self._outcome_with(self._point.max_moves)


def _require_one_model(case: Case, problem: Problem) -> None:
    if not problem.outages:
        return
    if problem.screens:
        raise InputError(
            "A search for few moves models every outage that is listed, and screens no others. "
            "List those that matter, without all, generators or --iterative; screen finds them."
        )
    network = Network(case)
    require_memory(
        network, bands_of(network, problem), len(listed_outages(network, problem.outages))
    )
