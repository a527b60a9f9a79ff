"""The limits that outages break or come near to, and which of them get a cut."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, Mask, totals
from solver.equations.units import regulating_units
from solver.families.limits import KINDS
from solver.grid.outages import Outage
from solver.opf.contingency import NO_OUTAGE, Contingency
from solver.opf.labels import KIND_NAMES
from solver.opf.tight import Margins, margins_at
from solver.security.outage_flow import Points
from solver.security.screening import TOLERANCE, Screen, Screened

STRAIN = TOLERANCE / 2
"""In pu. A limit that is broken by more needs a cut."""
_PER_LIMIT, _PER_LOSS = 3, 2

CutMargins = dict[Outage, dict[int, float]]
"""By outage, and then by the limit's code."""


def limit_codes(kind: str, elements: Indices) -> Indices:
    return elements * len(KINDS) + KIND_NAMES.index(kind)


def decoded(code: int) -> tuple[str, int]:
    """A limit's kind, and its element's position."""
    return KIND_NAMES[code % len(KINDS)], code // len(KINDS)


def pools(after: Contingency) -> dict[str, Indices]:
    """By quantity, the leader of each unit's pool, or -1. A pool breaks a limit as a whole."""
    network, balancing = after.network, after.balancing & ~after.follows["pg"]
    regulating, island = regulating_units(network), network.island[network.gen_bus]
    return {
        "pg": _leaders(island, balancing | (after.spans > 0), balancing),
        "qg": _leaders(network.gen_node, regulating, regulating),
    }


def _leaders(groups: Indices, members: Mask, preferred: Mask) -> Indices:
    order = np.lexsort((~members, ~preferred))
    _, first, own = np.unique(groups[order], return_index=True, return_inverse=True)
    found = np.empty(len(groups), np.int64)
    found[order] = order[first][own]
    return np.where(members, found, -1)


def pooled_margins(
    rules: Contingency, count: int, kinds: Iterable[Margins]
) -> Iterator[tuple[str, Floats]]:
    """By kind, with a row for each of so many states. A pool has one margin, at its leader."""
    pooled = pools(rules)
    for kind, band, _, own in kinds:
        margins, name = np.broadcast_to(own, (count, own.shape[-1])), KINDS[kind].family.name
        if name in pooled:
            members = np.flatnonzero(pooled[name] >= 0)
            leaders, pool = np.unique(pooled[name][members], return_inverse=True)
            sums = totals(pool, np.where(band.held, 0.0, margins)[:, members], len(leaders))
            sums[np.isinf(margins[:, leaders])] = np.inf
            margins = np.where(pooled[name] >= 0, np.inf, margins)
            # Under the operator's rules it is the voltage that gives way at a reactive limit.
            if name != "qg" or rules.problem.response != "operator":
                margins[:, leaders] = sums
        yield kind, margins


def ceilings(screen: Screen) -> dict[str, Floats]:
    """The margins below which a limit is near. The base state's own limit stands for every outage
    that uses less than half of what the emergency limit adds.
    """
    intact = screen.contingency(NO_OUTAGE)
    at = intact.at(screen.base, screen.base)
    own, found = dict(pooled_margins(intact, 1, margins_at(at, screen.bands))), {}
    for kind, margins in pooled_margins(intact, 1, margins_at(at, intact.bands)):
        middle = (np.minimum(own.get(kind, np.inf), margins) + margins)[0] / 2 - STRAIN
        found[kind] = np.clip(middle, -STRAIN, KINDS[kind].family.screening_margin)
    return found


class Near(NamedTuple):
    """Margins after outages, in pu or radians."""

    outages: Indices
    """Positions in the list of outages."""
    limits: Indices
    margins: Floats

    @staticmethod
    def joined(parts: Sequence["Near"]) -> "Near":
        none = Near(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
        return Near(*map(np.concatenate, zip(none, *parts, strict=True)))

    def where(self, chosen: Mask) -> "Near":
        return Near(self.outages[chosen], self.limits[chosen], self.margins[chosen])

    def ranks(self) -> Indices:
        """How many outages leave the same limit less margin."""
        order = np.lexsort((self.outages, self.margins, self.limits))
        limits, ranks = self.limits[order], np.empty(len(order), np.int64)
        ranks[order] = np.arange(len(order)) - np.searchsorted(limits, limits)
        return ranks


@dataclass(frozen=True)
class Watch:
    """Collects margins during a screening: those that are near, and those that have a cut."""

    numbers: Mapping[Outage, int]
    ceilings: Mapping[str, Floats]
    with_cuts: Mapping[Outage, Indices]

    def __call__(self, points: Points, margins: list[Margins]) -> Near:
        numbers, parts = np.array([self.numbers[outage] for outage in points.outages]), []
        codes = [self.with_cuts.get(outage, numbers[:0]) for outage in points.outages]
        owners = np.repeat(np.arange(len(codes)), list(map(len, codes)))
        elements, kinds = np.divmod(np.concatenate(codes), len(KINDS))
        for kind, pooled in pooled_margins(points.rules, len(numbers), margins):
            is_near = pooled < self.ceilings.get(kind, KINDS[kind].family.screening_margin)
            own = kinds == KIND_NAMES.index(kind)
            is_near[owners[own], elements[own]] = True
            is_near[~points.solved] = False
            states, found = np.nonzero(is_near)
            near = Near(numbers[states], limit_codes(kind, found), pooled[states, found])
            parts.append(near.where(np.isfinite(near.margins)))
        return Near.joined(parts)


class Critical:
    """A limit gets a cut for the outage that leaves it least room, and for the worst few that break
    it. A cut that has been broken or binding stays.
    """

    def __init__(self, outages: list[Outage]) -> None:
        self._outages, self._numbers = outages, {outage: k for k, outage in enumerate(outages)}
        self._remembered: dict[Outage, set[int]] = {}
        self._losses: Counter[int] = Counter()

    def watch(self, screen: Screen) -> Watch:
        with_cuts = {o: np.array([*codes], np.int64) for o, codes in self._remembered.items()}
        return Watch(self._numbers, ceilings(screen), with_cuts)

    def remember(self, outage: Outage, limits: Iterable[int]) -> None:
        self._remembered.setdefault(outage, set()).update(limits)

    def lose(self, limit: int) -> None:
        """An outage was left out for this limit, so the next worst may well go the same way."""
        self._losses[limit] += 1

    def margins(self, found: Screened, among: Container[Outage]) -> CutMargins:
        """An outage without a power flow has none."""
        near = Near.joined(found.watched)
        counts = np.array([outage in among for outage in self._outages])
        near = near.where(counts[near.outages])
        chosen: CutMargins = {
            verdict.outage: {}
            for verdict in found.verdicts
            if verdict.status == "not_converged" and verdict.outage in among
        }
        columns = (part[np.argsort(near.outages, kind="stable")] for part in (*near, near.ranks()))
        for number, limit, margin, rank in zip(*(part.tolist() for part in columns), strict=True):
            outage = self._outages[number]
            if margin < -STRAIN and rank < _PER_LIMIT + _PER_LOSS * self._losses[limit]:
                self.remember(outage, [limit])
            if rank == 0 or limit in self._remembered.get(outage, ()):
                chosen.setdefault(outage, {})[limit] = margin
        return chosen
