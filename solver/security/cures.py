"""Corrective action: set-points within reach of the base state that meet an outage's limits."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

from solver.families.limits import Limit
from solver.grid.network import Network, State
from solver.grid.outages import Outage
from solver.opf.contingency import NO_OUTAGE, Contingency
from solver.opf.outcome import Verdict
from solver.security.feasibility import cured
from solver.security.outage_flow import OutageFlows


class Checked(NamedTuple):
    verdict: Verdict
    state: State | None
    """With the corrective moves, if they were looked for and a state was found."""

    @property
    def broken(self) -> list[Limit] | None:
        return [tight.name for tight in self.verdict.violations] if self.state else None


class _Screen(Protocol):
    network: Network
    base: State

    def contingency(self, outage: Outage) -> Contingency: ...

    def flows_from(self, moved: State) -> OutageFlows: ...

    def judged(
        self, after: Contingency, state: State | None, most: int | None = ...
    ) -> Verdict: ...


class Cures:
    def __init__(self, screen: _Screen, planned: Mapping[Outage, State]) -> None:
        self._screen, self._planned = screen, planned

    def applied(self, checks: Sequence[Checked], most: int | None) -> list[Checked]:
        """Each with what is left after corrective action. The `checks` list all violations."""
        return [self._after_cure(found, most) for found in checks]

    @cached_property
    def _relieved_flows(self) -> OutageFlows | None:
        """One set of moves that steps back from all limits cures most outages, without an OPF."""
        screen = self._screen
        moved = cured(screen.contingency(NO_OUTAGE), screen.base, screen.base, ())
        return screen.flows_from(moved) if moved else None

    def _after_cure(self, found: Checked, most: int | None) -> Checked:
        if found.verdict.status == "secure":
            return found
        after = self._screen.contingency(found.verdict.outage)
        if state := self._cured(after, found):
            left = self._screen.judged(after, state)._replace(severity=found.verdict.severity)
            found = Checked(left if left.violations else left._replace(status="cured"), state)
        verdict = found.verdict._replace(violations=found.verdict.violations[:most])
        return found._replace(verdict=verdict)

    def _cured(self, after: Contingency, found: Checked) -> State | None:
        # At an optimum the cure can be a single point, which a search would miss.
        screen, planned = self._screen, self._planned.get(after.outage)
        flows = screen.flows_from(planned) if planned else self._relieved_flows
        state = flows.after(after) if flows else None
        if state and screen.judged(after, state, 0).status == "secure":
            return state
        return cured(after, screen.base, found.state, found.broken)
