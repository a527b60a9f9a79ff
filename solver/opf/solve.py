"""Solving an OPF: from a case to an outcome, one iteration at a time."""

import time
from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.families.family import Bands, OperatingPoint
from solver.families.limits import bands_of
from solver.grid.case import Case
from solver.grid.lost import unusable_outages
from solver.grid.network import Network, State
from solver.grid.outages import Outage, listed_outages
from solver.ipm.convergence import tolerances
from solver.ipm.method import InteriorPoint
from solver.ipm.options import Options
from solver.ipm.point import FAR
from solver.ipm.trace import Snapshot, Status
from solver.opf.contingency import Contingency
from solver.opf.discrete import Found, rounded
from solver.opf.memory import require_memory
from solver.opf.model import Model
from solver.opf.notes import left_out_warnings, solve_warnings
from solver.opf.outcome import Outcome, PostOutage, Rounding
from solver.opf.prices import Prices, prices_at
from solver.opf.problem import Problem
from solver.opf.record import Record, Recorder
from solver.opf.rectangular import RectangularModel
from solver.opf.start import starting_state
from solver.opf.stepwise import Stepwise
from solver.opf.tight import Tightness, tightness
from solver.opf.warm import at_moved_limits, can_warm, carried_state, warm_multipliers

WARM_ITERATIONS = 100
_FINAL_WHEN_WARM = (Status.OPTIMAL, Status.TIME_LIMIT)


class _Attempt(NamedTuple):
    model: Model
    run: InteriorPoint

    def found(self) -> Found:
        solution = self.run.solution()
        return Found(self.run.status, self.model.state(solution.x), solution.objective)

    def states(self) -> list[State]:
        x = self.run.solution().x
        return [self.model.state(x, block) for block in range(len(self.model.blocks))]


class Solve(Stepwise):
    def __init__(
        self,
        case: Case,
        problem: Problem,
        options: Options,
        warm: Outcome | None = None,
        starts: Mapping[Outage, State] | None = None,
    ) -> None:
        """`warm` is an earlier outcome to start from. It is passed over where it cannot help.

        Every outage of the problem that the grid survives is in the model. `starts` has states
        for those that `warm` lacks.
        """
        super().__init__(case, options)
        self._problem = replace(problem, objective=problem.objective_for(case))
        self._network = Network(case.with_load_scaled(problem.load_scale))
        self._bands = bands_of(self._network, problem)
        outages = listed_outages(self._network, problem.outages)
        self._unusable = (
            unusable_outages(self._network, outages, problem.response) if outages else {}
        )
        self._outages = [outage for outage in outages if outage not in self._unusable]
        if self._outages:
            require_memory(self._network, self._bands, len(self._outages))
        self._records: list[Record] = []
        self._last: tuple[Recorder, Snapshot] | None = None
        self._status = Status.STOPPED
        self._rounding: Rounding | None = None
        fits = warm and can_warm(warm, self._network, self._problem.objective)
        if not (
            warm and fits and not options.as_published and self._start_warm(warm, starts or {})
        ):
            self._start_cold()
        self.size = self._kept.model.size()
        self._seconds = self._elapsed()

    def __iter__(self) -> Iterator[Record]:
        self._resumed = time.perf_counter()
        yield from self._follow(self._kept, f"start: {self._start_name}")
        failed = self._kept.run.status not in _FINAL_WHEN_WARM
        if self._start_name == "warm" and failed:
            self._start_cold()
            opening = f"the warm start does not help; start: {self._start_name}"
            yield from self._follow(self._kept, opening)
        if self._problem.discrete and self._kept.run.status == Status.OPTIMAL:
            given = self._network, self._bands, self._kept.found()
            self._status, self._rounding = yield from rounded(*given, self._within)
        else:
            self._status = self._kept.run.status
        self._seconds = self._elapsed()

    def outcome(self) -> Outcome:
        self._resumed = time.perf_counter()
        (model, run), network, bands = self._kept, self._network, self._bands
        solution, states = run.solution(), self._kept.states()
        with np.errstate(all="ignore"):
            prices = list(prices_at(model, solution.multipliers, states))
            tight = self._tightness(states, prices)
        return Outcome(
            case=self._case,
            problem=self._problem,
            options=self._options,
            network=network,
            bands=bands,
            status=self._status,
            objective=solution.objective,
            state=states[0],
            prices=prices[0],
            tightness=tight,
            size=self.size,
            records=tuple(self._records),
            cloud=self._last and self._last[0].cloud(self._last[1]),
            warnings=(
                *self._case.warnings,
                *network.warnings,
                *solve_warnings(network, self._problem, bands, self._rounding),
                *left_out_warnings(self._unusable),
            ),
            rounding=self._rounding,
            post_outage=tuple(map(PostOutage, self._outages, states[1:], prices[1:])),
            seconds=self._elapsed(),
        )

    def _tightness(self, states: list[State], prices: list[Prices]) -> Tightness:
        problem, base, tolerance = self._problem, states[0], tolerances(self._options).feasibility
        at = OperatingPoint(self._network, problem, base, base)
        limits, worst = tightness(at, self._bands, tolerance, prices[0].limits)
        contingencies = self._kept.model.contingencies
        for after, state, own in zip(contingencies, states[1:], prices[1:], strict=True):
            tight = after.tightness(state, base, tolerance, own.limits)
            limits += [limit for limit in tight.limits if limit.state != "near"]
            worst = max(worst, tight.max_violation)
        return Tightness(limits, worst)

    def _start_warm(self, warm: Outcome, starts: Mapping[Outage, State]) -> bool:
        """False if the problem has changed so much that a cold start is the better one."""
        network = self._network
        known = {
            post.outage: carried_state(warm.network, network, post.state)
            for post in warm.post_outage
        }
        start = at_moved_limits(
            warm, network, self._bands, carried_state(warm.network, network, warm.state)
        )
        self._start_name = "warm"
        self._kept = self._attempt(self._bands, start, {**starts, **known}, warm)
        return self._kept.run.starts_near

    def _start_cold(self) -> None:
        self._start_name, start = starting_state(self._network, self._bands, self._options)
        # Two large models at once would double the peak of memory.
        self._last = None
        vars(self).pop("_kept", None)
        self._kept = self._attempt(self._bands, start, {})

    def _attempt(
        self, bands: Bands, start: State, known: Mapping[Outage, State], warm: Outcome | None = None
    ) -> _Attempt:
        network, problem = self._network, self._problem
        contingencies = (Contingency(network, bands, problem, outage) for outage in self._outages)
        starts = {c: known.get(c.outage) or c.first_state(start) for c in contingencies}
        build = RectangularModel if self._options.as_published else Model
        model = build(network, problem, bands, start, starts)
        options = self._options_from_now()
        if warm is None:
            return _Attempt(model, InteriorPoint(model.nlp, options))
        # A new outage breaks limits by far more than a small change of the case does.
        is_far = not {post.outage for post in warm.post_outage}.issuperset(self._outages)
        most = min(options.max_iterations, WARM_ITERATIONS)
        options = replace(options, max_iterations=most)
        guess = warm_multipliers(warm, model, [start, *starts.values()])
        return _Attempt(model, InteriorPoint(model.nlp, options, guess, FAR if is_far else None))

    def _follow(self, attempt: _Attempt, opening: str) -> Iterator[Record]:
        recorder, events = Recorder(attempt.model), [opening]
        for iteration in attempt.run:
            named, events = replace(iteration, events=(*events, *iteration.events)), []
            with np.errstate(all="ignore"):
                record = recorder.record(named, len(self._records) + 1, self._elapsed())
            self._records.append(record)
            self._last = recorder, iteration.snapshot
            self._seconds = self._elapsed()
            yield record
            self._resumed = time.perf_counter()

    def _within(self, bands: Bands, opening: str) -> Generator[Record, None, Found]:
        start, *others = self._kept.states()
        attempt = self._attempt(bands, start, dict(zip(self._outages, others, strict=True)))
        yield from self._follow(attempt, opening)
        if attempt.run.status == Status.OPTIMAL:
            self._kept = attempt
        return attempt.found()
