"""Corrective action: set-points within reach of the base state that meet an outage's limits.

Most cures take one power flow, from set-points that leave room or that have served before.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from solver.families.controls import DEVICES
from solver.grid.network import State
from solver.grid.outages import Outage
from solver.opf.contingency import Contingency
from solver.security.feasibility import cured, relieved
from solver.security.outage_flow import OutageFlows, Points


class Cures:
    def __init__(self, intact: Contingency, base: State, planned: Mapping[Outage, State]) -> None:
        self._intact, self._base, self._planned = intact, base, planned

    def tried(self, failing: Callable[[], list[Outage]]) -> Iterator[Points]:
        """States after corrective moves, for the outages that are `failing` when it comes to it."""
        for flows in self._shared if failing() else ():
            yield from flows.points(failing())
        # At an optimum the cure can be a single point, which a search would miss.
        for outage in filter(self._planned.__contains__, failing()):
            yield from self._flows(self._planned[outage]).points([outage])

    @cached_property
    def _shared(self) -> list[OutageFlows]:
        """From moves that leave room at the limits, and from moves that just step back from all.

        On a tight grid, the first make room at some limits by breaking others.
        """
        intact, base = self._intact, self._base
        moves = relieved(intact, base), cured(intact, base, base, ())
        return [self._flows(moved) for moved in moves if moved]

    def _flows(self, moved: State) -> OutageFlows:
        """The operator's rules are corrective moves too, and keep units within their limits."""
        intact, base, bands = self._intact, self._base, self._intact.bands_before
        network, problem, stays = (
            intact.network,
            replace(intact.problem, held=None),
            intact.keeps_output,
        )
        # They move set-points, and let go of the angle of an island's second slack bus.
        if not bands["vm"].held.any() and len(network.slack_buses) == len(network.references):
            problem = replace(problem, response="operator", outage_voltage=problem.voltage_widening)
        lower, upper = np.where(stays, base.pg, intact.output_bounds(base.pg))
        start = replace(
            moved,
            pg=np.where(stays, base.pg, moved.pg),
            qg=np.where(stays, base.qg, moved.qg),
            vm=np.where(bands["vm"].held, base.vm, moved.vm),
            **{kind: getattr(base, kind) for kind in DEVICES},
        )
        reach = replace(bands["pg"], lower=lower, upper=upper)
        return OutageFlows(network, bands | {"pg": reach}, problem, base, start)
