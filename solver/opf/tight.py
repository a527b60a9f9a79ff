"""Which limits an operating point violates, sits on, or comes close to."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, largest
from solver.families.family import OUTWARD, Band, Bands, OperatingPoint
from solver.families.limits import FAMILIES, KINDS, Limit
from solver.grid.network import Network
from solver.grid.outages import Outage

BINDING_MARGIN = 1e-4
"""In pu or radians. An interior point never lands exactly on a limit."""
NEAR_SHARE = 0.05
"""Of half a band, or of its limit if it has only one."""


class TightLimit(NamedTuple):
    """In the file's units."""

    name: Limit
    state: str
    """violated, binding or near."""
    value: float
    limit: float
    price: float


class Tightness(NamedTuple):
    limits: list[TightLimit]
    max_violation: float
    """Of the limits and the power balance, in pu."""


class Margins(NamedTuple):
    """One kind of limit at every element, in pu or radians. Negative margins are violations."""

    kind: str
    band: Band
    values: Floats
    margins: Floats

    def limits(
        self, network: Network, chosen: Indices, outage: Outage | None, states: Any, prices: Any
    ) -> list[TightLimit]:
        """`states` and `prices` are for the chosen elements, or one for all."""
        family, side, _ = KINDS[self.kind]
        numbers = family.file_units(network) * [self.values, self.band.side(side)]
        columns = np.broadcast_arrays(
            family.ids(network)[chosen], states, *numbers[:, chosen], prices
        )
        return [
            TightLimit(Limit(self.kind, id_, outage).in_words_of(network.case), *rest)
            for id_, *rest in zip(*(column.tolist() for column in columns), strict=True)
        ]


def margins_at(at: OperatingPoint, bands: Bands) -> Iterator[Margins]:
    """For every kind of limit that can apply: what is held has none."""
    for name, family in FAMILIES.items():
        if bands[name].held.all():
            continue
        band, values = family.band_at(bands[name], at), family.values(at)
        for side in family.titles:
            bound = np.where(band.held, OUTWARD[side] * np.inf, band.side(side))
            margins = bound - values if side == "max" else values - bound
            yield Margins(family.kind(side), band, values, margins)


def tightness(
    at: OperatingPoint,
    bands: Bands,
    tolerance: float,
    prices: dict[str, Floats] | None = None,
    outage: Outage | None = None,
) -> Tightness:
    mismatch = at.network.mismatch(at.state)
    worst = max(largest(mismatch.real), largest(mismatch.imag), at.network.coupler_gap(at.state))
    found = []
    for each in margins_at(at, bands):
        (kind, band, _, margin), (family, side, _) = each, KINDS[each.kind]
        price = prices[kind] if prices else np.zeros(len(margin))
        worst = max(worst, -margin.min(initial=0.0))
        half = (band.upper - band.lower) / 2
        span = np.where(np.isfinite(half), half, np.abs(band.side(side)))
        near = NEAR_SHARE * np.where(np.isfinite(span), span, 0)
        # Only the nearer end of a band counts, and a fixed value is at both.
        is_close = band.moves & (margin <= np.maximum(half, 0))
        if not family.fixes_values:
            is_close |= (band.lower == band.upper) & (price > 0)
        is_close &= margin <= np.maximum(near, BINDING_MARGIN)
        chosen = np.flatnonzero(is_close | (margin < -tolerance))
        states = np.select(
            [margin[chosen] < -tolerance, margin[chosen] <= BINDING_MARGIN],
            ["violated", "binding"],
            "near",
        )
        found += each.limits(at.network, chosen, outage, states, price[chosen])
    return Tightness(found, float(worst))
