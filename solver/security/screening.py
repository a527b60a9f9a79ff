"""An AC power flow for every outage, ranked by what it breaks."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from solver.executor import Executor
from solver.families.family import Bands, OperatingPoint
from solver.grid.network import Network, State
from solver.grid.outages import Outage, lost_element, position, unusable_outages
from solver.opf.contingency import NO_OUTAGE, Contingency
from solver.opf.outcome import VERDICTS, Outcome, Verdict
from solver.opf.problem import Problem
from solver.opf.tight import BINDING_MARGIN, TightLimit, tightness
from solver.security.cures import Checked, Cures
from solver.security.outage_flow import OutageFlows
from solver.security.violations import verdicts_at

Progress = Callable[[int, int], object]
"""Is told how many outages are done, and of how many. It may raise to cancel."""

TOLERANCE = BINDING_MARGIN
"""In pu. A power flow magnifies an optimum's own violation, so that is no yardstick here."""
FAILING = ("violated", "not_converged")
_BUSES_PER_TASK, _SIDE_BY_SIDE = 300_000, (8, 32)
_CURES_PER_TASK = 4
_VIOLATIONS_IN_ALL, _LEAST_VIOLATIONS_EACH = 200_000, 10
_RANKS = {status: rank for rank, status in enumerate(VERDICTS)}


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
        return OutageFlows(self.network, self.base)

    @cached_property
    def _intact(self) -> Contingency:
        return self.contingency(NO_OUTAGE)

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

    def check(self, outage: Outage, *, cure: bool, most: int | None = None) -> Checked:
        """Lists at `most` so many violations. With `cure`, they are those that are left after
        corrective action, while the severity is still that before it.
        """
        return self.checks([outage], cure=cure, most=most)[0]

    def checks(self, outages: Sequence[Outage], *, cure: bool, most: int | None) -> list[Checked]:
        """As `check`, with the power flows side by side."""
        listed = None if cure else most
        found = self._without_branches(outages, listed)
        others = [self.contingency(outage) for outage in outages if outage not in found]
        for after, state in zip(others, self._flows.after_each(others), strict=True):
            found[after.outage] = Checked(self.judged(after, state, listed), state)
        checks = [found[outage] for outage in outages]
        return self._cures.applied(checks, most) if cure else checks

    def _without_branches(
        self, outages: Sequence[Outage], most: int | None
    ) -> dict[Outage, Checked]:
        """Those among them that leave the nodes and the units as they are."""
        lost = {o: k for o in outages if (k := self._plain_branch(o)) is not None}
        if not lost or not self._flows.factored:
            return {}
        branches, found = np.array([*lost.values()]), {}
        networks, states, settled = self._flows.without_branches(self._intact, branches)
        at = OperatingPoint(networks, self.problem, states, self.base)
        for k, verdict in enumerate(verdicts_at(at, self._intact.bands, [*lost], most, TOLERANCE)):
            if settled[k]:
                found[verdict.outage] = Checked(verdict, states.row(k))
            else:
                after = self.contingency(verdict.outage)
                state = self._flows.by_newton(after)
                found[verdict.outage] = Checked(self.judged(after, state, most), state)
        return found

    def _plain_branch(self, outage: Outage) -> int | None:
        """Its position, if it is a branch and no coupler."""
        branch = position(self.network, outage) if lost_element(outage)[0] == "branch" else None
        return branch if branch is not None and self.network.series[branch] else None

    def judged(
        self,
        after: Contingency,
        state: State | None,
        most: int | None = None,
        tolerance: float = TOLERANCE,
    ) -> Verdict:
        if state is None:
            return Verdict(after.outage, "not_converged", np.inf)
        at = after.at(state, self.base)
        return verdicts_at(at, after.bands, [after.outage], most, tolerance)[0]

    def verdicts(
        self, outages: Sequence[Outage], executor: Executor, progress: Progress, *, cure: bool
    ) -> list[Verdict]:
        """Worst first."""
        unusable = unusable_outages(self.network, outages)
        found = {outage: Verdict(outage, status) for outage, status in unusable.items()}
        usable = [outage for outage in outages if outage not in unusable]
        most = max(_VIOLATIONS_IN_ALL // max(len(usable), 1), _LEAST_VIOLATIONS_EACH)
        tasks = [_Task(batch, cure, most) for batch in self._batches(usable, cure)]

        def report() -> None:
            progress(len(found), len(outages))

        report()
        with closing(executor.run(_checked, self, tasks, report)) as running:
            for _, verdicts in running:
                found |= {verdict.outage: verdict for verdict in verdicts}
                report()
        return worst_first(found[outage] for outage in outages)

    def _batches(self, outages: list[Outage], cure: bool) -> list[list[Outage]]:
        """Branches of like flow take about as many steps, so they go together."""
        if not outages:
            return []
        size = int(np.clip(_BUSES_PER_TASK // self.network.bus_count, *_SIDE_BY_SIDE))
        size, flows = _CURES_PER_TASK if cure else size, np.abs(self.network.flows(self.base)[0])
        # Else the first task would load the solver, and make the whole work look long.
        if self._flows.factored:
            self._flows.factored.factors.solver(min(size, len(outages)))
        ordered = sorted(
            outages, key=lambda o: np.inf if (k := self._plain_branch(o)) is None else flows[k]
        )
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


def _checked(screen: Screen, task: _Task) -> list[Verdict]:
    return [found.verdict for found in screen.checks(task.outages, cure=task.cure, most=task.most)]


def worst_first(verdicts: Iterable[Verdict]) -> list[Verdict]:
    def rank(verdict: Verdict) -> tuple[int, float, float]:
        severity = round(verdict.severity, 9) if verdict.severity > 0 else 0.0
        return _RANKS[verdict.status], -verdict.price, -severity

    return sorted(verdicts, key=rank)
