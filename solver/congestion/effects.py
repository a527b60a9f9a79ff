"""What one bottleneck does to prices and to the dispatch, without another solve."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, largest
from solver.congestion.bottlenecks import Bottleneck
from solver.congestion.linearised import Linearised
from solver.congestion.redispatch import Watched, best_redispatch
from solver.families.limits import family_of
from solver.opf.outcome import Outcome
from solver.opf.prices import row_units
from solver.opf.tight import BINDING_MARGIN

_RAISE = 0.2
"""The share by which a limit gives way, to see who would move."""
_TOLL = 0.02
"""Of the best exchange's gain per MW. Without it, marginal units far away would swap at will."""
_DEARER, _NEW_PRICE = 1.4, 0.1
"""Other limits give way too, as voltage controls let them: for so many times their own shadow
price, and this share of the bottleneck's."""
_ROUNDS, _MOST_LIMITS = 3, 60
_LEAST_MOVE, _LEAST_SHARE = 1e-3, 0.05
"""In pu, and of the largest move."""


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


def effect_of(outcome: Outcome, flows: Sequence[Linearised], bottleneck: Bottleneck) -> Effect:
    """`flows` are the states that have bottlenecks; the first is this one's."""
    weights = row_weights(flows[0], bottleneck)
    buses, units = flows[0].shift_factors(weights @ flows[0].gradients)
    can_move = bottleneck.price > 0 and outcome.bands["pg"].moves.any()
    moves = _moves(outcome, flows, bottleneck, units) if can_move else np.zeros(len(units))
    order = np.argsort(-np.abs(moves), kind="stable")
    least = max(_LEAST_MOVE, _LEAST_SHARE * largest(moves))
    held, pushed = order[moves[order] > least], order[moves[order] < -least]
    return Effect(bottleneck, 0.0 - bottleneck.price * buses, buses, units, held, pushed)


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


def _moves(
    outcome: Outcome, flows: Sequence[Linearised], bottleneck: Bottleneck, factors: Floats
) -> Floats:
    """How the dispatch would change if the limit gave way.

    Shift factors alone mislead: a second limit often keeps a cheap unit where it is.
    """
    price, family = outcome.case.base_mva * bottleneck.price, family_of(bottleneck.name)
    toll = _TOLL * price * float(np.ptp(factors[outcome.bands["pg"].moves]))
    limits: dict[tuple[Linearised, int], Watched] = {}
    for flow in flows:
        units = family.file_units(flow.network)
        for tight in bottleneck.circuits:
            room = _RAISE * (
                abs(tight.limit) / units[family.ids(flow.network) == tight.name.id][0] or 1
            )
            for row in flow.rows(tight.name).tolist():
                limits[flow, row] = Watched(flow, row, flow.margins[row] + room)
    moves: Floats = np.zeros(len(factors))
    known = 0
    for _ in range(_ROUNDS):
        for flow in flows:
            is_reached = flow.margins + flow.margin_changes(moves) < BINDING_MARGIN
            rows = np.flatnonzero(flow.is_congestion & is_reached)
            for row in rows[np.argsort(-flow.multipliers[rows])[:_MOST_LIMITS]].tolist():
                penalty = _DEARER * flow.multipliers[row] + _NEW_PRICE * price
                limits.setdefault((flow, row), Watched(flow, row, flow.margins[row], penalty))
        found = len(limits) > known and best_redispatch(outcome, [*limits.values()], toll=toll)
        if not found:
            break
        moves, known = found.moves, len(limits)
    return moves
