"""Which limits an operating point violates, sits on, or comes close to."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, largest
from solver.grid.network import Network, State
from solver.opf.limits import Bands, Limit, element_ids, file_units, kind_name, measured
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


def tightness(
    network: Network,
    problem: Problem,
    bands: Bands,
    state: State,
    tolerance: float,
    prices: dict[str, Floats] | None = None,
) -> Tightness:
    if "qg" not in problem.without:
        bands = bands | {"qg": reactive_band_at(network, bands["qg"], state.pg)}
    mismatch = network.mismatch(state)
    worst, found = max(largest(mismatch.real), largest(mismatch.imag)), []
    for quantity, values in measured(network, state, problem.flow_limit).items():
        band, unit = bands[quantity], file_units(network, quantity)
        ids = element_ids(network, quantity)
        span = band.upper if quantity == "flow" else (band.upper - band.lower) / 2
        near = NEAR_SHARE * np.where(np.isfinite(span), span, 0)
        for side, outward, bound in band.sides():
            kind = kind_name(quantity, side)
            margin = np.where(band.held, np.inf, outward * (bound - values))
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
            columns = (ids[chosen], states, unit * values[chosen], unit * bound[chosen], price)
            found += [
                TightLimit(Limit(kind, id_), *rest)
                for id_, *rest in zip(*(column.tolist() for column in columns), strict=True)
            ]
    return Tightness(found, float(worst))
