"""An AC power flow for every outage, ranked by what it breaks."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from solver.arrays import Floats
from solver.executor import Executor
from solver.families.family import Bands, OperatingPoint
from solver.families.flow import limited_flows
from solver.families.limits import Limit
from solver.grid.lost import lost_by, unusable_outages
from solver.grid.network import Network, State
from solver.grid.outages import Outage
from solver.opf.contingency import NO_OUTAGE, Contingency
from solver.opf.outcome import VERDICTS, Outcome, Verdict, WorstLoading
from solver.opf.problem import Problem
from solver.opf.tight import BINDING_MARGIN, Margins, TightLimit, margins_at, tightness
from solver.security.cures import Cures
from solver.security.feasibility import cured
from solver.security.loading import WorstFlows
from solver.security.outage_flow import OutageFlows, Points
from solver.security.violations import verdicts_at

Answer = TypeVar("Answer")
Progress = Callable[[int, int], object]
"""Is told how many outages are done, and of how many. It may raise to cancel."""
Watcher = Callable[[Points, list[Margins]], Any]
"""Takes notes of the states after outages, before any cure. It runs on the workers."""

TOLERANCE = BINDING_MARGIN
"""In pu. A power flow magnifies an optimum's own violation, so that is no yardstick here."""
FAILING = ("violated", "not_converged")
_OUTAGES_PER_TASK = 32
_BUSES_PER_BATCH = 50_000
"""Of all states that are solved side by side. More would not stay in the processor's cache."""
_VIOLATIONS_IN_ALL, _LEAST_VIOLATIONS_EACH = 200_000, 10
_RANKS = {status: rank for rank, status in enumerate(VERDICTS)}


class Screened(NamedTuple):
    verdicts: list[Verdict]
    """Worst first."""
    worst_loading: WorstLoading
    watched: list[Any]
    """The watcher's notes, in no order."""
    cures: dict[Outage, State]
    """The best states of the outages that power flows did not cure."""


class Checked(NamedTuple):
    verdict: Verdict
    state: State | None
    """With the corrective moves, if they were looked for and a state was found."""

    @property
    def broken(self) -> list[Limit] | None:
        return [tight.name for tight in self.verdict.violations] if self.state else None


class Screen:
    """One operating point, to be tried against outages."""

    def __init__(
        self,
        network: Network,
        bands: Bands,
        problem: Problem,
        base: State,
        planned: Mapping[Outage, State] | None = None,
        incurable: Collection[Outage] = (),
    ) -> None:
        """`planned` has states whose outputs and set-points are tried as cures. No OPF
        looks for a cure of the outages that are known to be `incurable`.
        """
        self._planned, self._incurable = planned or {}, incurable
        self.network, self.bands, self.problem, self.base = network, bands, problem, base
        self.is_corrective = problem.security == "corrective"

    @staticmethod
    def at(
        outcome: Outcome, cures: Mapping[Outage, State] = {}, incurable: Collection[Outage] = ()
    ) -> "Screen":
        planned = {**cures, **{post.outage: post.state for post in outcome.post_outage}}
        given = outcome.network, outcome.bands, outcome.problem, outcome.state
        return Screen(*given, planned, incurable)

    def __reduce__(self) -> tuple[Any, ...]:
        # Factors cannot travel; each worker makes its own.
        return Screen, (
            self.network,
            self.bands,
            self.problem,
            self.base,
            self._planned,
            self._incurable,
        )

    @cached_property
    def _flows(self) -> OutageFlows:
        return OutageFlows(self.network, self.bands, self.problem, self.base)

    @cached_property
    def _cures(self) -> Cures:
        return Cures(self.contingency(NO_OUTAGE), self.base, self._planned)

    def base_violations(self) -> list[TightLimit]:
        at = OperatingPoint(self.network, self.problem, self.base, self.base)
        limits, _ = tightness(at, self.bands, TOLERANCE)
        return [tight._replace(price=np.nan) for tight in limits if tight.state == "violated"]

    def contingency(self, outage: Outage) -> Contingency:
        return Contingency(self.network, self.bands, self.problem, outage)

    def states_after(self, afters: Sequence[Contingency]) -> list[State | None]:
        """Before any corrective move. None where there is no power flow."""
        return self._flows.after_each(afters)

    def check(self, outage: Outage, *, cure: bool, most: int | None = None) -> Checked:
        """Lists at `most` so many violations. With `cure`, they are those that are left after
        corrective action, while the severity is still that before it.
        """
        return self.checks([outage], cure=cure, most=most)[0]

    def checks(self, outages: Sequence[Outage], *, cure: bool, most: int | None) -> list[Checked]:
        """As `check`, with the power flows side by side."""
        checks = self.checks_and_flows(outages, cure, most)[0]
        is_left = [cure and found.verdict.status in FAILING for found in checks]
        return [self.by_opf(c, most) if is_left[k] else c for k, c in enumerate(checks)]

    def checks_and_flows(
        self,
        outages: Sequence[Outage],
        cure: bool,
        most: int | None,
        watcher: Watcher | None = None,
    ) -> tuple[list[Checked], WorstFlows, list[Any]]:
        """By power flows alone. With `cure`, the flows are only those of outages that pass."""
        worst = WorstFlows(len(self.network.branch))
        found: dict[Outage, Checked] = {}
        watched = []

        def failing() -> list[Outage]:
            return [outage for outage in outages if found[outage].verdict.status in FAILING]

        for points in chain(self.points(outages), self._cures.tried(failing) if cure else ()):
            margins = list(margins_at(points.at, points.bands))
            if watcher and points.outages[0] not in found:
                watched.append(watcher(points, margins))
            verdicts = verdicts_at(
                points.at, margins, points.outages, 0 if cure else most, TOLERANCE
            )
            for k, verdict in enumerate(verdicts):
                state = points.state(k)
                now = Checked(self._completed(verdict, state), state)
                if before := found.get(verdict.outage):
                    now = _after_moves(before, now) if state else before
                found[verdict.outage] = now
            counts = points.solved & [not (cure and v.violation_count) for v in verdicts]
            flows = next(each.values for each in margins if each.kind == "flow")
            worst.add(points.outages, flows, counts)
        return [found[outage] for outage in outages], worst, watched

    def by_opf(self, failing: Checked, most: int | None) -> Checked:
        """With the corrective moves that leave the least violation."""
        after, start = self.contingency(failing.verdict.outage), failing.state
        broken = Checked(self.judged(after, start), start).broken
        state = (
            start
            if after.outage in self._incurable
            else cured(after, self.base, start, broken) or start
        )
        return _after_moves(failing, Checked(self.judged(after, state, most), state))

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
        tasks = [_Task(batch, cure, most) for batch in self._batches(usable, _OUTAGES_PER_TASK)]
        worst, watched = WorstFlows(len(self.network.branch)), []
        if tasks:
            # Else the first task would load the compiled code, and make the whole work look long.
            _ = self._flows.grid

        def report() -> None:
            progress(len(found), len(outages))

        left: list[tuple[Checked, int]] = []
        for checks, flows, notes in _answers(executor, _checked, (self, watcher), tasks, report):
            left += [(c, most) for c in checks if cure and c.verdict.status in FAILING]
            found |= {v.outage: v for v, _ in checks if not cure or v.status not in FAILING}
            worst.join(flows)
            watched += notes
        cures = {}
        for (verdict, state), own in _answers(executor, _by_opf, self, left, report):
            found[verdict.outage] = verdict
            if state:
                cures[verdict.outage] = state
                worst.add([verdict.outage], own, np.array([True]))
        ratings = self.network.ratings(self.problem.outage_rating)
        return Screened(
            worst_first(map(found.__getitem__, outages)), worst.loadings(ratings), watched, cures
        )

    @property
    def _side_by_side(self) -> int:
        return next((n for n in (32, 16) if n * self.network.bus_count <= _BUSES_PER_BATCH), 8)

    @cached_property
    def _base_flows(self) -> dict[Outage, float]:
        flows = np.abs(self.network.flows(self.base)[0]).tolist()
        return dict(zip((self.network.branch_rows + 1).tolist(), flows, strict=True))

    def _batches(self, outages: Sequence[Outage], size: int) -> list[list[Outage]]:
        """Branches of like flow take about as many steps, so they go together."""
        ordered = list(outages)
        if len(ordered) > size:
            ordered.sort(key=lambda outage: self._base_flows.get(outage, np.inf))
        return [ordered[k : k + size] for k in range(0, len(ordered), size)]


class _Task(NamedTuple):
    outages: list[Outage]
    cure: bool
    most: int


def _answers(
    executor: Executor,
    function: Callable[[Any, Any], Answer],
    shared: object,
    tasks: Sequence[Any],
    report: Callable[[], object],
) -> Iterator[Answer]:
    report()
    with closing(executor.run(function, shared, tasks, report)) as running:
        for _, answer in running:
            yield answer
            report()


def _checked(
    shared: tuple[Screen, Watcher | None], task: _Task
) -> tuple[list[Checked], WorstFlows, list[Any]]:
    """A state travels only where it is the start of an OPF."""
    checks, worst, watched = shared[0].checks_and_flows(*task, shared[1])
    is_left = [task.cure and found.verdict.status in FAILING for found in checks]
    checks = [c if is_left[k] else c._replace(state=None) for k, c in enumerate(checks)]
    return checks, worst, watched


def _by_opf(screen: Screen, task: tuple[Checked, int]) -> tuple[Checked, Floats]:
    found = screen.by_opf(*task)
    network = screen.contingency(found.verdict.outage).network
    return found, limited_flows(network, found.state or screen.base, screen.problem.flow_limit)


def _after_moves(before: Checked, now: Checked) -> Checked:
    status = now.verdict.status.replace("secure", "cured")
    return now._replace(
        verdict=now.verdict._replace(status=status, severity=before.verdict.severity)
    )


def worst_first(verdicts: Iterable[Verdict]) -> list[Verdict]:
    def rank(verdict: Verdict) -> tuple[int, float, float]:
        severity = round(verdict.severity, 9) if verdict.severity > 0 else 0.0
        return _RANKS[verdict.status], -verdict.price, -severity

    return sorted(verdicts, key=rank)
