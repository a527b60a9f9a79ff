"""Finds the outages that cannot be secured, without regard to the objective.

An optimum sits on its limits, so nearly every outage breaks one. A dispatch that merely has to
be feasible keeps away from them, and few outages have to be in its model.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from solver.executor import Executor
from solver.grid.network import State
from solver.grid.outages import Outage
from solver.opf.memory import require_memory
from solver.opf.model import Model
from solver.opf.outcome import Verdict
from solver.security.feasibility import least_violation
from solver.security.screening import Progress, Screen, worst_first
from solver.security.selection import worst_outages

_NEGLIGIBLE, _NEARLY_BALANCED = 1e-6, 1e-5
_LEAST_BATCH = 64
_BUSES_FOR_SECOND_TRIES = 100_000
"""Over all their states: each try is a solve of the whole model."""


class _LeastViolated(NamedTuple):
    """The dispatch at which some new outages break their limits least."""

    screen: Screen
    states: dict[Outage, State]
    broken: list[Verdict]


class ConflictSearch:
    """Starts from a dispatch, and the states of the outages that it is known to secure."""

    def __init__(
        self, screen: Screen, secured: dict[Outage, State], executor: Executor, progress: Progress
    ) -> None:
        self._screen, self._executor, self._progress = screen, executor, progress
        self._securable: set[Outage] = set()
        self.secured = secured
        """The outages that had to be in the model."""
        self.screenings = 0

    def left_out(self, batch: list[Outage], outages: Sequence[Outage]) -> list[Verdict]:
        """Takes the `batch` first. In the end one dispatch secures all the other `outages`."""
        lost = {verdict.outage: verdict for verdict in self._given_up(batch, outages)}
        # Outages that were given up together may only have been in each other's way.
        saved = self.second_tries(lost.values(), [o for o in outages if o not in lost])
        return [verdict for outage, verdict in lost.items() if outage not in saved]

    def second_tries(self, lost: Iterable[Verdict], others: list[Outage]) -> list[Outage]:
        """Those of the mildest conflicts that can be secured beside the `others` after all."""
        conflicts = [verdict for verdict in lost if verdict.status == "conflicting"]
        self._securable.update(verdict.outage for verdict in conflicts)
        cost, saved = self._screen.network.bus_count * (len(self.secured) + 2), list[Outage]()
        for verdict in worst_first(conflicts)[::-1][: _BUSES_FOR_SECOND_TRIES // cost]:
            before = self._screen, self.secured
            if next(self._given_up([verdict.outage], [*others, *saved]), None):
                self._screen, self.secured = before
            else:
                saved.append(verdict.outage)
        return saved

    def _given_up(self, batch: list[Outage], outages: Sequence[Outage]) -> Iterator[Verdict]:
        left, failing = dict.fromkeys([*batch, *outages]), list[Verdict]()
        while batch:
            if lost := self._unsecurable(batch):
                batch = [outage for outage in batch if outage in self._securable]
            else:
                lost, batch, failing = self._conflicts(batch), [], []
            for verdict in lost:
                del left[verdict.outage]
                yield verdict
            failing = [verdict for verdict in failing if verdict.outage in left]
            if not (batch or failing):
                others = [outage for outage in left if outage not in self.secured]
                failing = self._screen.failing(others, self._executor, self._progress)
                self.screenings += 1
            batch = worst_outages(failing, _LEAST_BATCH + len(self.secured)) or batch

    def _unsecurable(self, batch: list[Outage]) -> list[Verdict]:
        untried = [outage for outage in batch if outage not in self._securable]
        lost = unsecurable(self._screen, untried, self._executor, self._progress)
        self._securable |= set(untried) - {verdict.outage for verdict in lost}
        return lost

    def _conflicts(self, batch: list[Outage]) -> list[Verdict]:
        """Moves to a dispatch that secures the rest of the batch too.

        One that strains for the outages in conflict is on many limits, so it is not kept.
        """
        lost: list[Verdict] = []
        while batch:
            found = _least_violated(self._screen, self.secured, batch, self._progress, hasty=True)
            if found and not found.broken:
                self._screen, self.secured = found.screen, found.states
                break
            if found:
                lost += found.broken
            elif len(batch) == 1:
                lost.append(self._screen.check(batch[0], cure=False).verdict)
            else:
                batch = batch[: len(batch) // 2]
            batch = [outage for outage in batch if all(v.outage != outage for v in lost)]
        return [verdict._replace(status="conflicting") for verdict in lost]


def unsecurable(
    screen: Screen, outages: Sequence[Outage], executor: Executor, progress: Progress
) -> list[Verdict]:
    """Those of the outages that no dispatch secures even alone."""
    answers = executor.map(_alone, screen, outages, progress)
    return [verdict._replace(status="unsecurable") for verdict in answers if verdict]


def _alone(screen: Screen, outage: Outage) -> Verdict | None:
    """What it breaks at best as the only outage in the model, if anything."""
    if not (found := _least_violated(screen, {}, [outage], lambda done, total: None)):
        return screen.check(outage, cure=False).verdict
    return found.broken[0] if found.broken else None


def _least_violated(
    screen: Screen,
    secured: Mapping[Outage, State],
    new: Sequence[Outage],
    progress: Progress,
    *,
    hasty: bool = False,
) -> _LeastViolated | None:
    """The `secured` outages stay so. None if the search fails."""
    checks = {screen.contingency(outage): screen.check(outage, cure=False) for outage in new}
    starts = {after: now.state or after.first_state(screen.base) for after, now in checks.items()}
    starts |= {screen.contingency(outage): state for outage, state in secured.items()}
    require_memory(screen.network, screen.bands, len(starts))
    model = Model(screen.network, screen.problem, screen.bands, screen.base, starts)
    soft = {block: now.broken for block, now in enumerate(checks.values(), 1)}
    found = least_violation(model, soft, _NEARLY_BALANCED, lambda: progress(0, 1), hasty=hasty)
    progress(1, 1)
    if not found:
        return None
    base, *states = found.states
    there = Screen(screen.network, screen.bands, screen.problem, base)
    broken = (
        there.judged(model.contingencies[block - 1], states[block - 1], tolerance=_NEGLIGIBLE)
        for block in found.broken_blocks
    )
    by_outage = {after.outage: state for after, state in zip(starts, states, strict=True)}
    return _LeastViolated(there, by_outage, worst_first(v for v in broken if v.violations))
