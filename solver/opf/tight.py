"""Which limits an operating point violates, sits on, or comes close to."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, largest
from solver.grid.network import Network, State
from solver.grid.outages import Outage
from solver.opf.limits import (
    MAGNITUDES,
    Band,
    Bands,
    Limit,
    element_ids,
    file_units,
    kind_name,
    measured,
    quantity_of,
)
from solver.opf.problem import Problem
from solver.opf.units import reactive_band_at

BINDING_MARGIN = 1e-4
"""In pu or radians. An interior point never lands exactly on a limit."""
NEAR_SHARE = 0.05
"""Of a rating, or of half a band."""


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
    values: Floats
    bounds: Floats
    margins: Floats


def margins_at(
    network: Network, problem: Problem, bands: Bands, state: State, base: State | None = None
) -> Iterator[Margins]:
    """A state after an outage comes with its `base` state."""
    for quantity, values in measured(network, state, problem.flow_limit, base).items():
        band = _band_at(network, problem, bands, state, quantity)
        for side, outward, bound in band.sides():
            margins = np.where(band.held, np.inf, outward * (bound - values))
            yield Margins(kind_name(quantity, side), values, bound, margins)


def _band_at(network: Network, problem: Problem, bands: Bands, state: State, quantity: str) -> Band:
    if quantity == "qg" and "qg" not in problem.without:
        return reactive_band_at(network, bands["qg"], state.pg)
    return bands[quantity]


def tightness(
    network: Network,
    problem: Problem,
    bands: Bands,
    state: State,
    tolerance: float,
    prices: dict[str, Floats] | None = None,
    *,
    outage: Outage | None = None,
    base: State | None = None,
) -> Tightness:
    mismatch = network.mismatch(state)
    worst, found = max(largest(mismatch.real), largest(mismatch.imag)), []
    for kind, values, bound, margin in margins_at(network, problem, bands, state, base):
        quantity = quantity_of(kind)
        band, unit = (
            _band_at(network, problem, bands, state, quantity),
            file_units(network, quantity),
        )
        span = band.upper if quantity in MAGNITUDES else (band.upper - band.lower) / 2
        near = NEAR_SHARE * np.where(np.isfinite(span), span, 0)
        worst = max(worst, -margin.min(initial=0.0))
        # A fixed value is always at its limit, which says nothing.
        is_close = band.moves & (margin <= np.maximum(near, BINDING_MARGIN))
        is_close &= margin <= np.maximum(span, 0)
        chosen = np.flatnonzero(is_close | (margin < -tolerance))
        states = np.select(
            [margin[chosen] < -tolerance, margin[chosen] <= BINDING_MARGIN],
            ["violated", "binding"],
            "near",
        )
        price = prices[kind][chosen] if prices else np.zeros(len(chosen))
        ids = element_ids(network, quantity)[chosen]
        columns = (ids, states, unit * values[chosen], unit * bound[chosen], price)
        found += [
            TightLimit(Limit(kind, id_, outage), *rest)
            for id_, *rest in zip(*(column.tolist() for column in columns), strict=True)
        ]
    return Tightness(found, float(worst))
