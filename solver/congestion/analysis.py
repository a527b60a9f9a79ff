"""Questions about one optimum's prices. Each state is factored when it is first needed."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from solver.arrays import Floats
from solver.congestion.bottlenecks import Bottleneck, bottlenecks
from solver.congestion.effects import Effect, effect_of
from solver.congestion.linearised import Linearised
from solver.congestion.parts import PriceParts, parts_of
from solver.errors import InputError
from solver.families.family import OperatingPoint
from solver.families.limits import KINDS, Limit
from solver.grid.outages import Outage
from solver.opf.outcome import Outcome
from solver.opf.tight import TightLimit


class Congestion:
    def __init__(self, optimum: Outcome) -> None:
        self.optimum = optimum
        self.bottlenecks = bottlenecks(optimum.case, optimum.tightness.limits)
        self._by_name = {name: each for each in self.bottlenecks for name in each.names}
        self._flows: dict[Outage | None, Linearised] = {}
        self._effects: dict[Limit, Effect] = {}

    @property
    def dearest(self) -> Bottleneck | None:
        """The dearest rating; if none binds, the dearest other bottleneck."""
        ratings = [each for each in self.bottlenecks if each.name.kind == "flow"]
        return next(iter(ratings or self.bottlenecks), None)

    def __reduce__(self) -> tuple[Any, ...]:
        # SciPy's factors cannot be pickled.
        return Congestion, (self.optimum,)

    @np.errstate(all="ignore")
    def flow(self, outage: Outage | None = None) -> Linearised:
        """Of many post-outage states, only those with a bottleneck are worth their memory."""
        found = self._flows.get(outage) or Linearised(self.optimum, outage)
        if outage is None or any(each.name.outage == outage for each in self.bottlenecks):
            self._flows[outage] = found
        return found

    @cached_property
    def parts(self) -> PriceParts:
        """Each post-outage state adds its own."""
        outages = [None, *(post.outage for post in self.optimum.post_outage)]
        with np.errstate(all="ignore"):
            return PriceParts(*np.sum([parts_of(self.flow(each)) for each in outages], axis=0))

    @np.errstate(all="ignore")
    def effect(self, limit: Limit) -> Effect:
        """A limit that does not bind has shift factors, but no price."""
        bottleneck = self.bottleneck(limit)
        if bottleneck.name not in self._effects:
            outages = dict.fromkeys(each.name.outage for each in (bottleneck, *self.bottlenecks))
            flows = [self.flow(outage) for outage in outages]
            self._effects[bottleneck.name] = effect_of(self.optimum, flows, bottleneck)
        return self._effects[bottleneck.name]

    @np.errstate(all="ignore")
    def behind(self, bus: int) -> Floats:
        """Each bottleneck's share of the LMP at one of the network's buses."""
        shares = np.zeros(len(self.bottlenecks))
        for outage, (places, rows) in self._rows.items():
            flow = self.flow(outage)
            island, demand = flow.network.island, np.zeros(flow.equalities.shape[0])
            demand[: len(island)] = -flow.marginal[bus] * flow.weights * (island == island[bus])
            demand[bus] += 1
            costs = flow.multipliers[rows] * (flow.gradients[rows] @ flow.movement(demand))
            np.add.at(shares, places, costs)
        return shares

    @cached_property
    def _rows(self) -> dict[Outage | None, Any]:
        """For each state, its bottlenecks' places in the list and their rows in the NLP."""
        found: dict[Outage | None, list[tuple[int, int]]] = {}
        for place, each in enumerate(self.bottlenecks):
            flow = self.flow(each.name.outage)
            rows = [(place, row) for name in each.names for row in flow.rows(name)]
            found.setdefault(each.name.outage, []).extend(rows)
        return {outage: np.transpose(pairs) for outage, pairs in found.items()}

    def bottleneck(self, limit: Limit) -> Bottleneck:
        """The one that a limit belongs to, or else the limit alone."""
        if limit in self._by_name:
            return self._by_name[limit]
        optimum, (family, side, _) = self.optimum, KINDS[limit.kind]
        if limit.outage not in (None, *(post.outage for post in optimum.post_outage)):
            raise InputError(f"Outage {limit.outage} is not in the model of this solve.")
        flow = self.flow(limit.outage)
        place = np.flatnonzero(family.ids(flow.network) == limit.id)
        if not len(place):
            raise InputError(f"{limit.subject.capitalize()} is out of service.")
        band = flow.bands[family.name]
        if family.limit_set in optimum.problem.without:
            raise InputError(f"{limit} is switched off, with all {family.limit_set} limits.")
        if band.held[place[0]] or np.isinf(band.side(side)[place[0]]):
            raise InputError(f"{limit}: the case has no such limit.")
        at = OperatingPoint(flow.network, optimum.problem, flow.state, optimum.state)
        numbers = family.file_units(flow.network) * [family.values(at), band.side(side)]
        value, bound = numbers[:, place[0]].tolist()
        return Bottleneck.of([TightLimit(limit, "free", value, bound, 0.0)])

    def named(self, limits: Sequence[Limit]) -> Bottleneck:
        """The dearest of these limits; one without an outage stands for all states.

        If none binds, it is the one with the least room.
        """
        for each in self.bottlenecks:
            if any(name in limits or name._replace(outage=None) in limits for name in each.names):
                return each
        found, errors = [], []
        for limit in limits:
            try:
                found.append(self.bottleneck(limit))
            except InputError as error:
                errors.append(error)
        if not found:
            raise errors[0]
        return min(found, key=lambda each: abs(each.limit - each.value))
