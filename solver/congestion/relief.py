"""What would relieve a bottleneck: a higher limit, a control to free, a branch to open.

Nothing is reported that has not been solved.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from solver.congestion.analysis import Congestion
from solver.congestion.bottlenecks import Bottleneck
from solver.congestion.raising import in_words, lifting_edits, raising_edits
from solver.congestion.switching import Opening, openings
from solver.diagnosis.remedies import changed
from solver.errors import counted
from solver.executor import Executor
from solver.families.controls import CONTROLS
from solver.families.edits import Edit, Target, edited
from solver.families.limits import Limit, bands_of
from solver.opf.outcome import Outcome
from solver.solves import new_solve

MOST_SOLVES = 11
"""Beside the one that is being explained."""
_MOST_OPENINGS, _MOST_ELSEWHERE = 6, 5
_WARM_FROM_BUSES = 1000
"""On smaller grids a warm start saves nothing, and a cold one is just what a user's solve does."""
_LEFT_OUT = ("unsecurable", "conflicting", "splits")

Progress = Callable[[str], object]
"""Is told what is being tried at every iteration, and may raise to cancel."""


@dataclass(frozen=True)
class Relief:
    kind: str
    """limit, control or switching."""
    description: str
    edits: tuple[Edit, ...]
    settings: Mapping[str, Any]
    objective: float
    saving: float
    price: float
    """The bottleneck's shadow price afterwards; 0 if it no longer binds."""
    takes_over: Limit | None
    """The bottleneck whose shadow price rises most, if any does."""


class ReliefSearch:
    """Iterate over it for each relief that saves something, as it is solved."""

    def __init__(
        self, congestion: Congestion, bottleneck: Bottleneck, progress: Progress, executor: Executor
    ) -> None:
        self._congestion, self._optimum = congestion, congestion.optimum
        self._bottleneck, self._progress, self._executor = bottleneck, progress, executor
        self.solves = 0
        self.known: Sequence[Relief] = ()
        """What an earlier search for the same bottleneck has found is not solved again."""

    def __iter__(self) -> Iterator[Relief]:
        if self._bottleneck.binds:
            yield from self._higher_limit()
            yield from self._freed_controls()
            yield from self._opened_branches()

    def _higher_limit(self) -> Iterator[Relief]:
        """Without the limit, the optimum shows how much of it could be used."""
        if any(relief.kind == "limit" for relief in self.known):
            self.solves += 2
            return
        optimum, bottleneck = self._optimum, self._bottleneck
        free = self._solved("Lift the limit", lifting_edits(optimum, bottleneck), {})
        if free and (edits := raising_edits(optimum, free, bottleneck)):
            yield from self._tried("limit", in_words(edits, bottleneck), edits, {})

    def _freed_controls(self) -> Iterator[Relief]:
        network, problem = self._optimum.network, self._optimum.problem
        for name, control in CONTROLS.items():
            if problem.max_moves is not None and name in problem.count:
                continue
            freed = replace(problem, controls=(*problem.controls, name))
            count = control.moving(network, bands_of(network, freed))
            if count := count - control.moving(network, self._optimum.bands):
                description = f"Let {counted(count, control.noun)} move"
                yield from self._tried("control", description, [], {"controls": freed.controls})

    def _opened_branches(self) -> Iterator[Relief]:
        def go_on() -> None:
            self._progress("Ranking the branches that could be opened")

        # The dearest rating stands for the grid's congestion as a whole.
        anywhere = self._bottleneck is self._congestion.dearest
        ranked = openings(self._congestion, self._bottleneck, anywhere, go_on)
        for branch, _, unloads in _chosen(ranked, min(_MOST_OPENINGS, MOST_SOLVES - self.solves)):
            description = f"Open branch {branch}" + ", which helps elsewhere" * (not unloads)
            edit = Edit(Target("branch", branch, "in_service"), 0.0)
            yield from self._tried("switching", description, [edit], {})

    def _tried(
        self, kind: str, description: str, edits: Sequence[Edit], settings: Mapping[str, Any]
    ) -> Iterator[Relief]:
        if any(relief.description == description for relief in self.known):
            self.solves += 1
            return
        before = self._optimum
        if not (after := self._solved(description, edits, settings)):
            return
        saving = before.objective - after.objective
        is_real = saving > 3 * before.options.tolerance * max(abs(before.objective), 1)
        # Giving up an outage is no saving.
        if is_real and _left_out(after) <= _left_out(before):
            price, other = self._prices_after(Congestion(after))
            yield Relief(
                kind, description, (*edits,), settings, after.objective, saving, price, other
            )

    def _prices_after(self, after: Congestion) -> tuple[float, Limit | None]:
        own = {name._replace(outage=None) for name in self._bottleneck.names}
        before = {name: each.price for each in self._congestion.bottlenecks for name in each.names}
        price, rises = 0.0, {}
        for each in after.bottlenecks:
            if own.isdisjoint(name._replace(outage=None) for name in each.names):
                rises[each.name] = (each.price - before.get(each.name, 0)) * abs(each.limit)
            elif each.name.outage == self._bottleneck.name.outage:
                price = each.price
        other = max(rises, key=lambda name: rises[name], default=None)
        least = 0.01 * self._bottleneck.price * abs(self._bottleneck.limit)
        return price, other if other and rises[other] > least else None

    def _solved(
        self, description: str, edits: Sequence[Edit], settings: Mapping[str, Any]
    ) -> Outcome | None:
        optimum = self._optimum
        problem, options = changed(optimum.problem, optimum.options, settings)
        # Where rounding and the choice of outages end depends on where they start.
        is_warm = optimum.network.bus_count >= _WARM_FROM_BUSES
        is_warm &= not (problem.discrete or problem.screens)
        self.solves += 1
        trying = f"Solve {self.solves} of up to {MOST_SOLVES}: {description}"
        run = new_solve(
            edited(optimum.case, edits),
            problem,
            options,
            optimum if is_warm else None,
            executor=self._executor,
            progress=lambda done, total: self._progress(trying),
        )
        # Proving that a change leaves no solution would take longer than all the rest.
        most = math.inf if problem.discrete or problem.screens else 100 + 2 * len(optimum.records)
        for count, _ in enumerate(run):
            self._progress(trying)
            if count > most:
                return None
        outcome = run.outcome()
        return outcome if outcome.status == "optimal" else None


def best_first(found: Sequence[Relief]) -> list[Relief]:
    return sorted(found, key=lambda relief: relief.objective)


def _chosen(ranked: list[Opening], count: int) -> list[Opening]:
    """The best, but with room for one that unloads the bottleneck itself."""
    elsewhere = [each for each in ranked if not each.unloads][min(_MOST_ELSEWHERE, count - 1) :]
    return sorted(ranked, key=lambda each: each in elsewhere)[:count]


def _left_out(outcome: Outcome) -> set[object]:
    return {verdict.outage for verdict in outcome.verdicts if verdict.status in _LEFT_OUT}
