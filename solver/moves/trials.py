"""Solves sets of actions, and keeps the best set of each size."""

from collections import deque
from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.errors import counted
from solver.families.controls import DEVICES
from solver.families.limits import Limit
from solver.grid.case import Case
from solver.ipm.options import Options
from solver.ipm.trace import Status
from solver.moves.cuts import Cut, cut_of
from solver.moves.restricted import Restricted, Trial
from solver.opf.moves import OPEN, Action, Actions, opened, switched
from solver.opf.outcome import Outcome
from solver.opf.problem import Problem
from solver.opf.record import Record
from solver.opf.stepwise import Stepwise
from solver.security.scopf import StopScreening

_MOST_CUTS = 30
_MOST_PATTERNS = 3
"""How often a set's model is rebuilt for the units that end at a limit after an outage."""
Ordinary = Callable[[Case, Problem, Options, Outcome | None], Stepwise]
"""Makes the solve of a problem in which no moves are to be chosen."""


class Rank(NamedTuple):
    """Less is better."""

    violation: float
    objective: float
    """Infinite unless the set is an answer."""


class Found(NamedTuple):
    trial: Trial
    rank: Rank
    outcome: Outcome | None = None
    """Of the ordinary solve with the other controls held, once it has been made."""

    @property
    def is_feasible(self) -> bool:
        return self.rank.objective < np.inf

    @property
    def value_to_beat(self) -> float:
        """For a set that has not had its ordinary solve, which may add to its objective or gain."""
        return max(self.rank.objective, self.trial.objective)

    @property
    def size(self) -> int:
        return len(self.trial.actions)


class Tried(NamedTuple):
    """What is kept of every set."""

    rank: Rank
    breaks: Limit | None
    is_inexact: bool


class Trials:
    def __init__(self, case: Case, problem: Problem, options: Options, ordinary: Ordinary) -> None:
        self.case, self.problem, self.options, self._ordinary = case, problem, options, ordinary
        self.closed = Restricted(case, problem, options)
        """The model without any opening."""
        self.has_kinks = bool(problem.outages) and problem.response == "operator"
        self.tried: dict[Actions, Tried] = {}
        self.by_size: dict[int, Found] = {}
        self.cuts: deque[Cut] = deque(maxlen=_MOST_CUTS)
        self.solves = 0
        self.doing = ""
        """What the latest solve is for."""

    def best(self, most: float = np.inf) -> Found | None:
        """Of at most this size. A further move has to gain more than the solver can tell apart."""
        best = None
        for size in sorted(size for size in self.by_size if size <= most):
            found = self.by_size[size]
            if best is None or found.rank < self._less_noise(best.rank):
                best = found
        return best

    def noise(self, objective: float) -> float:
        unit = self.closed.model.nlp.objective_unit
        return 3 * self.options.tolerance * (abs(objective) + unit)

    def _less_noise(self, rank: Rank) -> Rank:
        if rank.objective == np.inf:
            return rank
        return Rank(0.0, rank.objective - self.noise(rank.objective))

    @property
    def fewest(self) -> int | None:
        return min((n for n, found in self.by_size.items() if found.is_feasible), default=None)

    def solved(
        self, actions: Actions, near: Trial | None, *, is_doubtful: bool
    ) -> Generator[Record, None, Found]:
        """A doubtful set starts with its least violation, which is found sooner than a failure."""
        on, trial = self._model_for(actions), None
        if not is_doubtful:
            self._begin(f"optimum with {counted(len(actions), 'move')}")
            trial = yield from on.optimum(actions, near)
        if trial is None:
            self._begin(f"least violation with {counted(len(actions), 'move')}")
            trial, meets_limits = yield from on.least_violation(actions, near)
            for _ in range(_MOST_PATTERNS * self.has_kinks):
                if meets_limits or trial.violation == np.inf:
                    break
                # Where a unit breaks its limit in the model, the rules would have it let go.
                self._begin(f"least violation with {counted(len(actions), 'move')}")
                anew = Restricted(on.case, self.problem, self.options, on.model.state(trial.x))
                other, meets_limits = yield from anew.least_violation(actions, None)
                if not meets_limits and other.violation > 0.99 * trial.violation:
                    break
                on, trial = anew, other
            if meets_limits:
                self._begin(f"optimum with {counted(len(actions), 'move')}")
                trial = (yield from on.optimum(actions, trial)) or trial
        found, rival = Found(trial, Rank(trial.violation, trial.objective)), self.best(len(actions))
        if self._is_inexact(actions) and found.is_feasible:
            is_promising = rival is None or found.rank.objective < rival.value_to_beat
            found = (yield from self.confirmed(found)) if is_promising else found
        self._keep(found)
        if found.is_feasible and (moved := self._moved(found)) not in self.tried:
            yield from self.solved(moved, trial, is_doubtful=False)
        return found

    def confirmed(self, found: Found) -> Generator[Record, None, Found]:
        """By an ordinary solve, which also puts devices on their steps.

        A set may have several local optima. The solve starts cold, as a user's would, and then
        from the trial if that was at a better one.
        """
        if found.outcome:
            return found
        start = found.trial.on.outcome(found.trial)
        what = f"{counted(found.size, 'move')}, with the other controls held"
        solves: list[tuple[float, Outcome]] = []
        for warm in (None, start):
            end = yield from self.ordinary(what, start.case, start.problem, warm)
            solves.append((end.objective if end.status == Status.OPTIMAL else np.inf, end))
            if end.rounding or solves[0][0] <= start.objective + self.noise(start.objective):
                break
        objective, outcome = min(solves, key=lambda solve: solve[0])
        confirmed = Found(found.trial, Rank(0.0, objective), outcome)
        if self.by_size.get(found.size) is found:
            del self.by_size[found.size]
        self._keep(confirmed)
        return confirmed

    def unlimited(self) -> Generator[Record, None, Outcome]:
        problem = replace(self.problem, max_moves=None, switching=False)
        return self.ordinary("no limit on moves", self.case, problem, None)

    def ordinary(
        self, what: str, case: Case, problem: Problem, warm: Outcome | None
    ) -> Generator[Record, None, Outcome]:
        self._begin(what)
        run = self._ordinary(case, problem, self.options, warm)
        yield from run
        if (outcome := run.outcome()).status == Status.STOPPED:
            raise StopScreening
        return outcome

    def _begin(self, what: str) -> None:
        self.solves, self.doing = self.solves + 1, what

    def _is_inexact(self, actions: Actions) -> bool:
        """Whether the ordinary solve of a set may end elsewhere than its trial."""
        stepped = {*self.problem.controls} & {*DEVICES}
        moving = {kind for kind, _ in actions} | (stepped - {*self.problem.count})
        return self.has_kinks or (self.problem.discrete and not moving.isdisjoint(stepped))

    def _moved(self, found: Found) -> Actions:
        """Without the controls that were free to move, but stayed."""
        on, actions = found.trial.on, found.trial.actions
        state = found.outcome.state if found.outcome else on.model.state(found.trial.x)
        kept: list[Action] = [action for action in actions if action[0] == OPEN]
        return frozenset(kept + on.counted.moved(state, actions - {*kept}))

    def _keep(self, found: Found) -> None:
        trial = found.trial
        breaks = None if (worst := trial.on.worst(trial)) is None else trial.on.limit(worst)
        if worst is not None:
            self.cuts.append(cut_of(trial, worst))
        is_inexact = found.is_feasible and self._is_inexact(trial.actions) and not found.outcome
        self.tried[trial.actions] = Tried(found.rank, breaks, is_inexact)
        if found.size not in self.by_size or found.rank < self.by_size[found.size].rank:
            self.by_size[found.size] = found

    def _model_for(self, actions: Actions) -> Restricted:
        if not (rows := opened(actions)):
            return self.closed
        known = (
            f.trial.on
            for f in self.by_size.values()
            if opened(f.trial.actions) == rows and not self.has_kinks
        )
        return next(known, None) or Restricted(
            switched(self.case, rows), self.problem, self.options
        )
