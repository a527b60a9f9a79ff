"""Puts taps, shunts and shifters on their steps, by rounding some and solving again."""

from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices
from solver.families.controls import DEVICES
from solver.families.family import Bands
from solver.families.limits import FAMILIES
from solver.grid.columns import CONTINUOUS
from solver.grid.devices import device_ranges
from solver.grid.network import Network, State
from solver.ipm.trace import Status
from solver.opf.outcome import Rounding
from solver.opf.record import Record

_MOST_SOLVES = 60
_ON_A_STEP = 1e-3


class Found(NamedTuple):
    """How a solve ended. Unless it is optimal, only the status counts."""

    status: Status
    state: State
    objective: float


def rounded(
    network: Network,
    bands: Bands,
    continuous: Found,
    solve: Callable[[Bands, str], Generator[Record, None, Found]],
) -> Generator[Record, None, tuple[Status, Rounding]]:
    """`solve` gets narrower bands and the words for them, and starts from its last optimum."""
    rounder, solves, found = Rounder(network, bands, continuous.state), 0, continuous
    while not rounder.finished and solves < _MOST_SOLVES:
        positions, solves = rounder.proposal(), solves + 1
        opening = f"{np.isfinite(positions).sum()} of {rounder.devices} devices on their steps"
        found = yield from solve(rounder.bands(positions), opening)
        if found.status == Status.OPTIMAL:
            rounder.accept(found.state, positions)
        elif found.status == Status.TIME_LIMIT or not rounder.reject():
            break
    cost = found.objective - continuous.objective if rounder.finished else None
    rounding = Rounding(rounder.finished, rounder.devices, solves, continuous.objective, cost)
    is_final = rounder.finished or found.status == Status.TIME_LIMIT
    return found.status if is_final else Status.INFEASIBLE, rounding


class Rounder:
    """Proposes which devices to fix next: first those that are nearest to a step.

    A batch that leaves no solution is halved. A single device that does is sent to its other
    neighbouring step, and if that fails too the rounding has failed.
    """

    def __init__(self, network: Network, bands: Bands, state: State) -> None:
        self._bands = bands
        self._elements = {kind: self._stepped(network, kind) for kind in DEVICES}
        parts = [self._steps(network, kind) for kind in DEVICES]
        self._origin, self._step, self._lowest, self._highest = np.hstack(parts)
        self.devices = len(self._step)
        self._fixed = np.full(self.devices, np.nan)
        self._batch = self.devices
        self.accept(state, self._fixed)

    def _stepped(self, network: Network, kind: str) -> Indices:
        ranges, rows = device_ranges(network.case, kind), FAMILIES[kind].element.in_service(network)
        has_steps = np.isin(rows, ranges.rows[ranges.step != CONTINUOUS])
        return np.flatnonzero(self._bands[kind].moves & has_steps)

    def _steps(self, network: Network, kind: str) -> Floats:
        ranges = device_ranges(network.case, kind)
        family, band, elements = FAMILIES[kind], self._bands[kind], self._elements[kind]
        chosen = np.searchsorted(ranges.rows, family.element.in_service(network)[elements])
        units = family.file_units(network)[elements]
        origin, step = np.array([ranges.origin, ranges.step])[:, chosen] / units
        lowest = np.ceil((band.lower[elements] - origin) / step - 1e-9)
        highest = np.floor((band.upper[elements] - origin) / step + 1e-9)
        return np.array([origin, step, lowest, highest])

    @property
    def finished(self) -> bool:
        return not np.isnan(self._fixed).any()

    def accept(self, state: State, positions: Floats) -> None:
        """The positions led to an optimum at this state."""
        values = [getattr(state, kind)[elements] for kind, elements in self._elements.items()]
        self._exact = (np.concatenate(values) - self._origin) / self._step
        self._fixed, self._other_way = positions, False
        left = int(np.isnan(positions).sum())
        self._batch = min(2 * self._batch, left, max((left + 1) // 2, self.devices // 8))

    def reject(self) -> bool:
        """The last proposal had no solution. Returns whether there is another to try."""
        if self._batch > 1:
            self._batch //= 2
            return True
        tried_both, self._other_way = self._other_way, True
        return not tried_both

    def proposal(self) -> Floats:
        """The step that each device is to be held on; NaN where it stays free."""
        nearest = np.clip(np.round(self._exact), self._lowest, self._highest)
        distance = np.where(np.isnan(self._fixed), np.abs(self._exact - nearest), np.inf)
        on_step: Indices = np.flatnonzero(distance < _ON_A_STEP)
        positions = self._fixed.copy()
        positions[on_step], distance[on_step] = nearest[on_step], np.inf
        batch = np.argsort(distance, kind="stable")[: min(self._batch, np.isfinite(distance).sum())]
        if self._other_way:
            nearest = np.clip(nearest + np.sign(self._exact - nearest), self._lowest, self._highest)
        positions[batch] = nearest[batch]
        return positions

    def bands(self, positions: Floats) -> Bands:
        bands, first = dict(self._bands), 0
        settings = self._origin + self._step * positions
        for kind, elements in self._elements.items():
            values, first = settings[first : first + len(elements)], first + len(elements)
            fixed = ~np.isnan(values)
            lower, upper = bands[kind].lower.copy(), bands[kind].upper.copy()
            lower[elements[fixed]] = upper[elements[fixed]] = values[fixed]
            bands[kind] = replace(bands[kind], lower=lower, upper=upper)
        return bands
