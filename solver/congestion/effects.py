"""What one bottleneck does to prices and to the dispatch, without another solve."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices
from solver.congestion.bottlenecks import Bottleneck
from solver.congestion.linearised import Linearised
from solver.families.limits import family_of
from solver.opf.outcome import Outcome
from solver.opf.prices import row_units

_LEAST_MOVE = 1e-3
"""In pu: a unit with less room is at its limit."""
_LEAST_GAIN = 0.1
"""Of the best exchange's gain per MW. Nearly every marginal unit feels a bottleneck a little."""


class Effect(NamedTuple):
    """Arrays are by the network's buses and generators.

    A shift factor is how far the limited quantity moves toward its limit for one more MW, which
    the island's loads take in proportion.
    """

    bottleneck: Bottleneck
    shares: Floats
    """Of each LMP."""
    bus_factors: Floats
    unit_factors: Floats
    held_back: Indices
    """Units that would give more without it, those that matter most first."""
    pushed_up: Indices
    """Those that run in their place."""


def effect_of(outcome: Outcome, flow: Linearised, bottleneck: Bottleneck) -> Effect:
    """`flow` is the state in which the bottleneck holds."""
    network, count = flow.network, flow.network.bus_count
    response = flow.response(row_weights(flow, bottleneck) @ flow.gradients)
    buses = -flow.centred(response[:count])
    # An interface may count a unit's output itself.
    response[:count] = -buses
    units = -(response @ flow.equalities)[flow.columns.pg]
    if flow.contingency and flow.contingency.lost_unit is not None:
        units[flow.contingency.lost_unit] = flow.contingency.shares @ units

    held: list[Indices] = [np.empty(0, np.int64)]
    pushed = held.copy()
    island = network.island[network.gen_bus]
    for each in np.unique(island[bottleneck.price * units != 0]):
        up, down = _exchanges(outcome, np.flatnonzero(island == each), bottleneck.price * units)
        held.append(up)
        pushed.append(down)
    shares = 0.0 - bottleneck.price * buses
    return Effect(bottleneck, shares, buses, units, np.concatenate(held), np.concatenate(pushed))


def row_weights(flow: Linearised, bottleneck: Bottleneck) -> Floats:
    """The multipliers of the NLP's limits that a shadow price of 1 on the bottleneck stands for."""
    weights, family = np.zeros(len(flow.multipliers)), family_of(bottleneck.name)
    if bottleneck.price > 0:
        rows = np.concatenate([flow.rows(name) for name in bottleneck.names])
        weights[rows] = flow.multipliers[rows] / bottleneck.price
        return weights
    units = row_units(family, flow.network, flow.state)
    for tight in bottleneck.circuits if family.has_rent else bottleneck.circuits[:1]:
        rows, place = flow.rows(tight.name), family.ids(flow.network) == tight.name.id
        slope = tight.value / tight.limit if family.is_squared else 1.0
        weights[rows[np.argmin(flow.margins[rows])]] = units[place][0] / (slope or np.nan)
    return weights


def _exchanges(outcome: Outcome, units: Indices, relief: Floats) -> tuple[Indices, Indices]:
    """Clears an island's merit order again, with each unit's price changed by `relief`.

    Units that gain most by giving more are matched, MW for MW, with those that lose most.
    """
    band, prices, pg = outcome.bands["pg"], outcome.prices.limits, outcome.state.pg
    units = units[band.moves[units]]
    profit = prices["pg_max"] - prices["pg_min"] + relief
    sides = []
    for sign, room in ((1, band.upper - pg), (-1, pg - band.lower)):
        able = units[room[units] > _LEAST_MOVE]
        able = able[np.argsort(-sign * profit[able], kind="stable")]
        sides.append((able, np.cumsum(np.minimum(room[able], np.abs(pg).sum()))))
    (up, offered), (down, given_up) = sides
    if not len(up) or not len(down):
        return up[:0], down[:0]
    ends = np.union1d(offered, given_up)
    ends = ends[ends <= min(offered[-1], given_up[-1])]
    up, down = up[np.searchsorted(offered, ends)], down[np.searchsorted(given_up, ends)]
    gains, amounts = profit[up] - profit[down], np.diff(ends, prepend=0)
    # A gain below this is the solver's tolerance.
    noise = 1e-5 * np.abs(outcome.prices.active).mean()
    chosen = (gains > max(_LEAST_GAIN * gains[0], noise)) & (amounts > _LEAST_MOVE / 2)

    def by_worth(matched: Indices) -> Indices:
        worth = np.bincount(matched[chosen], (gains * amounts)[chosen])
        return np.argsort(-worth, kind="stable")[: np.count_nonzero(worth)]

    return by_worth(up), by_worth(down)
