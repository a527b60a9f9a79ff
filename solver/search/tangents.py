"""Sparse linear models of the margins after outages, as workers make them."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from solver.executor import Executor
from solver.grid.outages import Outage, lost_positions
from solver.ipm.linear import SingularMatrixError
from solver.opf.model import Model
from solver.opf.outcome import PostOutage
from solver.search.bundle import Cut
from solver.search.critical import STRAIN, limit_codes
from solver.search.slopes import Base, Slopes
from solver.security.screening import Progress, Screen

_MOST_ENTRIES, _NEGLIGIBLE = 30, 1e-5
_USUAL_MOVES = {"va": 0.02, "vm": 0.005, "tap": 0.02, "phase": 0.05}
"""In pu or radians, against the neighbours. For all else it is 1."""
_UNLOADING, _SIDE_BY_SIDE = 0.2, 8


class Request(NamedTuple):
    outage: Outage
    limits: list[int]
    prices: dict[int, float]


class Linearisation:
    """At one dispatch."""

    def __init__(self, screen: Screen) -> None:
        self._screen = screen

    def __reduce__(self) -> tuple[Any, ...]:
        return Linearisation, (self._screen,)

    def cuts(
        self, requests: list[Request], executor: Executor, progress: Progress
    ) -> list[list[Cut] | None]:
        """None for an outage that has no power flow, or no slopes."""
        return [*chain(*executor.map(Linearisation._cuts, self, _batches(requests), progress))]

    def priced_states(
        self, requests: list[Request], executor: Executor, progress: Progress
    ) -> list[PostOutage]:
        return [*chain(*executor.map(Linearisation._priced, self, _batches(requests), progress))]

    @cached_property
    def _base(self) -> Base:
        screen = self._screen
        model = Model(screen.network, screen.problem, screen.bands, screen.base)
        return Base.of(model, screen.base)

    def slopes(self, requests: list[Request]) -> Iterator[tuple[Request, Slopes | None]]:
        screen = self._screen
        afters = [screen.contingency(request.outage) for request in requests]
        for request, after, state in zip(
            requests, afters, screen.states_after(afters), strict=True
        ):
            slopes = None
            if state:
                with suppress(SingularMatrixError):
                    slopes = Slopes(self._base, screen.bands, after, state, request.limits)
            yield request, slopes

    def _cuts(self, requests: list[Request]) -> list[list[Cut] | None]:
        return [self._sparse(own, each) if own else None for each, own in self.slopes(requests)]

    def _sparse(self, slopes: Slopes, request: Request) -> list[Cut]:
        exact, columns = slopes.by_base(), self._base.columns
        usual = columns.filled(exact.shape[1], _USUAL_MOVES, 1.0)
        sizes = np.abs(exact) * usual
        rank = max(len(usual) - _MOST_ENTRIES - 1, 0)
        least = np.maximum(np.partition(sizes, rank)[:, [rank]], _NEGLIGIBLE)
        kept = np.where(sizes > least, exact, 0.0)
        # Angles and voltages move in common far more than against each other.
        for own in (columns.va, columns.vm):
            largest = own[sizes[:, own].argmax(axis=1)]
            kept[np.arange(len(kept)), largest] += (exact - kept)[:, own].sum(axis=1)
        cuts = []
        for limit, margin, row, rest in zip(
            slopes.limits, slopes.margins, kept, exact - kept, strict=True
        ):
            cuts.append(Cut(request.outage, limit, margin, np.flatnonzero(row), row[row != 0]))
            if limit in request.prices or margin < STRAIN:
                cuts[-1].rest = rest.astype(np.float32)
        return cuts

    def guards(self, outage: Outage) -> Iterator[Cut]:
        """The less the lost elements carry, the likelier it is that a power flow exists."""
        network, state, columns = self._screen.network, self._screen.base, self._base.columns
        branches, units = lost_positions(network, outage)
        for branch, limit in zip(
            branches, limit_codes("angle_max", branches).tolist(), strict=True
        ):
            ends = [network.from_bus[branch], network.to_bus[branch]]
            across = state.va[ends[0]] - state.va[ends[1]] - state.phase[branch]
            slopes = np.sign(across) * np.array([-1.0, 1.0])
            yield Cut(outage, limit, -_UNLOADING * abs(across), columns.va[ends], slopes)
        for unit, limit in zip(units, limit_codes("pg_max", units).tolist(), strict=True):
            output = state.pg[[unit]]
            yield Cut(
                outage, limit, -_UNLOADING * abs(output[0]), columns.pg[[unit]], -np.sign(output)
            )

    def _priced(self, requests: list[Request]) -> list[PostOutage]:
        found = []
        for (outage, _, prices), slopes in self.slopes(requests):
            if slopes:
                of_rows = np.array([prices.get(limit, 0.0) for limit in slopes.limits])
                found.append(PostOutage(outage, slopes.state, slopes.prices(of_rows)))
        return found


def _batches(requests: list[Request]) -> list[list[Request]]:
    return [requests[k : k + _SIDE_BY_SIDE] for k in range(0, len(requests), _SIDE_BY_SIDE)]
