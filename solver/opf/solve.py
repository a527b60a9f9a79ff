"""Solving an OPF: from a case to an outcome, one iteration at a time."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.errors import counted, some_of
from solver.grid.case import Case
from solver.grid.devices import device_ranges
from solver.grid.network import Network, State
from solver.ipm.convergence import tolerances
from solver.ipm.method import Run
from solver.ipm.options import Options
from solver.ipm.trace import Snapshot, Status
from solver.opf.discrete import MOST_SOLVES, Rounder
from solver.opf.limits import Bands, Limit, bands_of, element_ids, kind_name
from solver.opf.model import Model
from solver.opf.objectives import nonconvex_curves
from solver.opf.outcome import Outcome, Rounding
from solver.opf.prices import prices_at
from solver.opf.problem import DEVICES, Problem
from solver.opf.record import Record, Recorder
from solver.opf.rectangular import RectangularModel
from solver.opf.start import starting_state
from solver.opf.tight import tightness
from solver.opf.warm import can_warm, warm_multipliers, warm_state

_WARM_ITERATIONS = 25
_FINAL_WHEN_WARM = (Status.OPTIMAL, Status.TIME_LIMIT)
_DEVICE_NAMES = {"tap": "tap", "shunt": "shunt", "phase": "phase shifter"}


class _Attempt(NamedTuple):
    model: Model
    run: Run

    def state(self) -> State:
        return self.model.state(self.run.solution().x)


class Solve:
    """Iterate over it to solve, then take `outcome()`. Leaving the loop early is a stop."""

    def __init__(
        self, case: Case, problem: Problem, options: Options, warm: Outcome | None = None
    ) -> None:
        """`warm` is an earlier outcome to start from. It is passed over where it cannot help."""
        self._resumed, self._seconds = time.perf_counter(), 0.0
        self._case, self._options = case, options
        self._problem = replace(problem, objective=problem.objective_for(case))
        self._network = Network(case.with_load_scaled(problem.load_scale))
        self._bands = bands_of(self._network, problem)
        self._records: list[Record] = []
        self._last: tuple[Recorder, Snapshot] | None = None
        self._status = Status.STOPPED
        self._rounding: Rounding | None = None
        fits = warm and can_warm(warm, self._network, self._problem.objective)
        if warm and fits and not options.as_published:
            start = warm_state(warm, self._network)
            self._start_name, self._kept = "warm", self._attempt(self._bands, start, warm)
        else:
            self._start_cold()
        self.size = self._kept.model.size()
        self._seconds = self._elapsed()

    def __iter__(self) -> Iterator[Record]:
        self._resumed = time.perf_counter()
        yield from self._follow(self._kept, f"start: {self._start_name}")
        if self._start_name == "warm" and self._kept.run.status not in _FINAL_WHEN_WARM:
            self._start_cold()
            opening = f"the warm start does not help; start: {self._start_name}"
            yield from self._follow(self._kept, opening)
        if self._problem.discrete and self._kept.run.status == Status.OPTIMAL:
            yield from self._round()
        else:
            self._status = self._kept.run.status
        self._seconds = self._elapsed()

    def finish(self) -> Outcome:
        for _ in self:
            pass
        return self.outcome()

    def outcome(self) -> Outcome:
        self._resumed = time.perf_counter()
        (model, run), network, bands = self._kept, self._network, self._bands
        solution, state = run.solution(), self._kept.state()
        tolerance = tolerances(self._options).feasibility
        with np.errstate(all="ignore"):
            prices = prices_at(model, solution, state)
            tight = tightness(network, self._problem, bands, state, tolerance, prices.limits)
        return Outcome(
            case=self._case,
            problem=self._problem,
            options=self._options,
            network=network,
            bands=bands,
            status=self._status,
            objective=solution.objective,
            state=state,
            prices=prices,
            tightness=tight,
            size=self.size,
            records=tuple(self._records),
            cloud=self._last and self._last[0].cloud(self._last[1]),
            warnings=(*self._case.warnings, *network.warnings, *self._warnings()),
            rounding=self._rounding,
            seconds=self._elapsed(),
        )

    def _elapsed(self) -> float:
        """Time spent here, without what the consumer does between iterations."""
        return self._seconds + time.perf_counter() - self._resumed

    def _start_cold(self) -> None:
        self._start_name, start = starting_state(self._network, self._bands, self._options)
        self._kept = self._attempt(self._bands, start)

    def _attempt(self, bands: Bands, start: State, warm: Outcome | None = None) -> _Attempt:
        options = self._options
        build = RectangularModel if options.as_published else Model
        model = build(self._network, self._problem, bands, start)
        if options.time_limit is not None:
            options = replace(options, time_limit=max(options.time_limit - self._elapsed(), 1e-9))
        if warm is None:
            return _Attempt(model, Run(model.nlp, options))
        options = replace(options, max_iterations=min(options.max_iterations, _WARM_ITERATIONS))
        return _Attempt(model, Run(model.nlp, options, warm_multipliers(warm, model, start)))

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

    def _round(self) -> Iterator[Record]:
        continuous = self._kept.run.solution().objective
        rounder, solves = Rounder(self._network, self._bands, self._kept.state()), 0
        status = Status.INFEASIBLE
        while not rounder.finished and solves < MOST_SOLVES:
            positions = rounder.proposal()
            attempt, solves = (
                self._attempt(rounder.bands(positions), self._kept.state()),
                solves + 1,
            )
            count = np.isfinite(positions).sum()
            yield from self._follow(attempt, f"{count} of {rounder.devices} devices on their steps")
            if attempt.run.status == Status.OPTIMAL:
                self._kept = attempt
                rounder.accept(attempt.state(), positions)
            elif attempt.run.status == Status.TIME_LIMIT:
                status = Status.TIME_LIMIT
                break
            elif not rounder.reject():
                break
        self._status = Status.OPTIMAL if rounder.finished else status
        cost = self._kept.run.solution().objective - continuous if rounder.finished else None
        self._rounding = Rounding(rounder.finished, rounder.devices, solves, continuous, cost)

    def _warnings(self) -> Iterator[str]:
        problem, network = self._problem, self._network
        moving = {
            _DEVICE_NAMES[kind]: device_ranges(network.case, kind)
            for kind in DEVICES
            if kind in problem.controls
        }
        if absent := [f"{name}s" for name, ranges in moving.items() if not len(ranges.rows)]:
            yield f"The case has no {' or '.join(absent)} to move."
        assumptions = {"ranges": {name: ranges.assumed for name, ranges in moving.items()}}
        if problem.discrete:
            assumptions["steps"] = {name: ranges.step_assumed for name, ranges in moving.items()}
        for what, masks in assumptions.items():
            if counts := [counted(mask.sum(), name) for name, mask in masks.items() if mask.any()]:
                yield f"Assumed {what}: {', '.join(counts)}."
        costs = network.case.gencost
        if problem.objective == "cost" and costs is not None and (rows := nonconvex_curves(costs)):
            yield f"gencost row {some_of(rows)} is not convex; its highest segment counts."
        outside = [str(limit) for limit, *_ in held_outside_limits(network, self._bands)]
        if outside:
            yield f"Held values break limits, which do not apply to them: {some_of(outside)}."
        if self._rounding and not self._rounding.found:
            yield (
                f"No feasible rounding was found in {self._rounding.solves} solves, though one may "
                "exist. The settings shown are feasible, but not all on their steps."
            )


def held_outside_limits(network: Network, bands: Bands) -> Iterator[tuple[Limit, float, float]]:
    """Each with the held value and the limit, in pu."""
    for quantity in ("vm", "pg"):
        band, ids = bands[quantity], element_ids(network, quantity)
        for side, outward, bound in band.sides():
            for k in np.flatnonzero(band.held & (outward * (band.setting - bound) > 1e-6)):
                limit = Limit(kind_name(quantity, side), int(ids[k]))
                yield limit, float(band.setting[k]), float(bound[k])
