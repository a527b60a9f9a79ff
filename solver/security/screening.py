"""An AC power flow for every outage, ranked by what it breaks."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from solver.executor import Executor
from solver.families.family import Bands, OperatingPoint
from solver.families.limits import FAMILIES
from solver.grid.lost import lost_by, unusable_outages
from solver.grid.network import Network, State
from solver.grid.outages import Outage
from solver.opf.contingency import Contingency
from solver.opf.outcome import VERDICTS, Outcome, Verdict, WorstLoading
from solver.opf.problem import Problem
from solver.opf.tight import BINDING_MARGIN, Margins, TightLimit, margins_at, tightness
from solver.security.cures import Checked, Cures
from solver.security.loading import WorstFlows
from solver.security.outage_flow import OutageFlows, Points
from solver.security.violations import verdicts_at

Progress = Callable[[int, int], object]
"""Is told how many outages are done, and of how many. It may raise to cancel."""
Watcher = Callable[[Points, list[Margins]], Any]
"""Takes notes of the states after outages, before any cure. It runs on the workers."""

TOLERANCE = BINDING_MARGIN
"""In pu. A power flow magnifies an optimum's own violation, so that is no yardstick here."""
FAILING = ("violated", "not_converged")
_BUSES_PER_TASK, _SIDE_BY_SIDE = 300_000, (8, 32)
_CURES_PER_TASK = 4
_VIOLATIONS_IN_ALL, _LEAST_VIOLATIONS_EACH = 200_000, 10
_RANKS = {status: rank for rank, status in enumerate(VERDICTS)}


class Screened(NamedTuple):
    verdicts: list[Verdict]
    """Worst first."""
    worst_loading: WorstLoading
    watched: list[Any]
    """The watcher's notes, in no order."""


class Screen:
    """One operating point, to be tried against outages."""

    def __init__(
        self,
        network: Network,
        bands: Bands,
        problem: Problem,
        base: State,
        planned: Mapping[Outage, State] | None = None,
    ) -> None:
        """`planned` has states whose outputs and set-points are the first cure to try."""
        self._planned = planned or {}
        self.network, self.bands, self.problem, self.base = network, bands, problem, base
        self.is_corrective = problem.security == "corrective"

    @staticmethod
    def at(outcome: Outcome) -> "Screen":
        planned = {post.outage: post.state for post in outcome.post_outage}
        return Screen(outcome.network, outcome.bands, outcome.problem, outcome.state, planned)

    def __reduce__(self) -> tuple[Any, ...]:
        # Factors cannot travel; each worker makes its own.
        return Screen, (self.network, self.bands, self.problem, self.base, self._planned)

    @cached_property
    def _flows(self) -> OutageFlows:
        return self.flows_from(self.base)

    def flows_from(self, moved: State) -> OutageFlows:
        """For units that start from the outputs and voltages of another state."""
        return OutageFlows(self.network, self.bands, self.problem, self.base, moved)

    @cached_property
    def _cures(self) -> Cures:
        return Cures(self, self._planned)

    def base_violations(self) -> list[TightLimit]:
        at = OperatingPoint(self.network, self.problem, self.base, self.base)
        limits, _ = tightness(at, self.bands, TOLERANCE)
        return [tight._replace(price=np.nan) for tight in limits if tight.state == "violated"]

    def contingency(self, outage: Outage) -> Contingency:
        return Contingency(self.network, self.bands, self.problem, outage)

    def state_after(self, after: Contingency) -> State | None:
        """Before any corrective move. None if there is no power flow."""
        return self._flows.after(after)

    def states_after(self, afters: Sequence[Contingency]) -> list[State | None]:
        return self._flows.after_each(afters)

    def check(self, outage: Outage, *, cure: bool, most: int | None = None) -> Checked:
        """Lists at `most` so many violations. With `cure`, they are those that are left after
        corrective action, while the severity is still that before it.
        """
        return self.checks([outage], cure=cure, most=most)[0]

    def checks(self, outages: Sequence[Outage], *, cure: bool, most: int | None) -> list[Checked]:
        """As `check`, with the power flows side by side."""
        return self.checks_and_flows(outages, cure, most)[0]

    def checks_and_flows(
        self,
        outages: Sequence[Outage],
        cure: bool,
        most: int | None,
        watcher: Watcher | None = None,
    ) -> tuple[list[Checked], WorstFlows, list[Any]]:
        worst = WorstFlows(len(self.network.branch))
        found, watched = {}, []
        for points in self.points(outages):
            margins = list(margins_at(points.at, points.bands))
            if watcher:
                watched.append(watcher(points, margins))
            verdicts = verdicts_at(
                points.at, margins, points.outages, None if cure else most, TOLERANCE
            )
            for k, verdict in enumerate(verdicts):
                state = points.state(k)
                found[verdict.outage] = Checked(self._completed(verdict, state), state)
            if not cure:
                flows = next(each.values for each in margins if each.kind == "flow")
                worst.add(points.outages, flows, points.solved)
        checks = [found[outage] for outage in outages]
        if cure:
            checks = self._cures.applied(checks, most)
            for verdict, state in checks:
                if state:
                    at = self.contingency(verdict.outage).at(state, self.base)
                    worst.add([verdict.outage], FAMILIES["flow"].values(at), np.array([True]))
        return checks, worst, watched

    def points(self, outages: Sequence[Outage]) -> Iterator[Points]:
        """The states after outages that the grid survives, batch by batch and in any order."""
        for batch in self._batches(outages, self._side_by_side):
            yield from self._flows.points(batch)

    def judged(
        self,
        after: Contingency,
        state: State | None,
        most: int | None = None,
        tolerance: float = TOLERANCE,
    ) -> Verdict:
        at = after.at(state or self.base, self.base)
        margins = margins_at(at, after.bands) if state else ()
        verdict = verdicts_at(at, margins, [after.outage], most, tolerance)[0]
        return self._completed(verdict, state)

    def _completed(self, verdict: Verdict, state: State | None) -> Verdict:
        if state is None:
            verdict = Verdict(verdict.outage, "not_converged", np.inf)
        lost = lost_by(self.network, verdict.outage)
        return (
            verdict._replace(lost_load_mw=lost.load_mw(self.network))
            if len(lost.buses)
            else verdict
        )

    def verdicts(
        self, outages: Sequence[Outage], executor: Executor, progress: Progress, *, cure: bool
    ) -> list[Verdict]:
        """Worst first."""
        return self.screened(outages, executor, progress, cure=cure).verdicts

    def screened(
        self,
        outages: Sequence[Outage],
        executor: Executor,
        progress: Progress,
        *,
        cure: bool,
        watcher: Watcher | None = None,
    ) -> Screened:
        """With `cure`, loadings are those after corrective action."""
        unusable = unusable_outages(self.network, outages, self.problem.response)
        found = {outage: Verdict(outage, status) for outage, status in unusable.items()}
        usable = [outage for outage in outages if outage not in unusable]
        most = max(_VIOLATIONS_IN_ALL // max(len(usable), 1), _LEAST_VIOLATIONS_EACH)
        batches = self._batches(usable, _CURES_PER_TASK if cure else self._side_by_side)
        tasks = [_Task(batch, cure, most) for batch in batches]
        worst, watched = WorstFlows(len(self.network.branch)), []
        if tasks:
            # Else the first task would load the compiled code, and make the whole work look long.
            _ = self._flows.grid

        def report() -> None:
            progress(len(found), len(outages))

        report()
        with closing(executor.run(_checked, (self, watcher), tasks, report)) as running:
            for _, (verdicts, flows, notes) in running:
                found |= {verdict.outage: verdict for verdict in verdicts}
                worst.join(flows)
                watched += notes
                report()
        ratings = self.network.ratings(self.problem.outage_rating)
        return Screened(
            worst_first(map(found.__getitem__, outages)), worst.loadings(ratings), watched
        )

    @property
    def _side_by_side(self) -> int:
        return int(np.clip(_BUSES_PER_TASK // self.network.bus_count // 4 * 4, *_SIDE_BY_SIDE))

    def _batches(self, outages: Sequence[Outage], size: int) -> list[list[Outage]]:
        """Branches of like flow take about as many steps, so they go together."""
        ordered = list(outages)
        if len(ordered) > size:
            flows = np.abs(self.network.flows(self.base)[0]).tolist()
            by_row: dict[Outage, float] = dict(
                zip((self.network.branch_rows + 1).tolist(), flows, strict=True)
            )
            ordered.sort(key=lambda outage: by_row.get(outage, np.inf))
        return [ordered[k : k + size] for k in range(0, len(ordered), size)]

    def failing(
        self, outages: Sequence[Outage], executor: Executor, progress: Progress
    ) -> list[Verdict]:
        verdicts = self.verdicts(outages, executor, progress, cure=self.is_corrective)
        return [verdict for verdict in verdicts if verdict.status in FAILING]


class _Task(NamedTuple):
    outages: list[Outage]
    cure: bool
    most: int


def _checked(
    shared: tuple[Screen, Watcher | None], task: _Task
) -> tuple[list[Verdict], WorstFlows, list[Any]]:
    checks, worst, watched = shared[0].checks_and_flows(*task, shared[1])
    return [found.verdict for found in checks], worst, watched


def worst_first(verdicts: Iterable[Verdict]) -> list[Verdict]:
    def rank(verdict: Verdict) -> tuple[int, float, float]:
        severity = round(verdict.severity, 9) if verdict.severity > 0 else 0.0
        return _RANKS[verdict.status], -verdict.price, -severity

    return sorted(verdicts, key=rank)
