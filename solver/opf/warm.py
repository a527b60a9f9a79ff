"""Carries an earlier optimum over to a changed case, element by element."""

from dataclasses import fields, replace

import numpy as np

from solver.arrays import Floats
from solver.families.family import OUTWARD, Bands
from solver.families.limits import KINDS, state_element
from solver.grid.case import same_grid
from solver.grid.elements import BUS, GENERATOR, Element
from solver.grid.network import Network, State
from solver.ipm.point import Multipliers
from solver.opf.model import Model
from solver.opf.outcome import Outcome
from solver.opf.prices import row_units
from solver.opf.tight import BINDING_MARGIN


def can_warm(earlier: Outcome, network: Network, objective: str | None) -> bool:
    """Prices only carry over from an optimum of the same objective on the same grid."""
    is_alike = earlier.problem.objective == objective and same_grid(earlier.case, network.case)
    return earlier.status == "optimal" and is_alike


def _carried(
    values: Floats, earlier: Network, network: Network, element: Element, otherwise: Floats | float
) -> Floats:
    """Elements that were out of service before get `otherwise`."""
    old, new = (element.ids(net.case)[element.in_service(net)] for net in (earlier, network))
    _, in_old, in_new = np.intersect1d(old, new, assume_unique=True, return_indices=True)
    carried = np.full(len(new), otherwise, dtype=float)
    carried[in_new] = values[in_old]
    return carried


def carried_state(earlier: Network, network: Network, old: State) -> State:
    """`old` is a state of the earlier network."""
    values = {}
    for name in (field.name for field in fields(State)):
        element, stored = state_element(name), getattr(network.stored, name)
        values[name] = _carried(getattr(old, name), earlier, network, element, stored)
    return State(**values)


def at_moved_limits(earlier: Outcome, network: Network, bands: Bands, state: State) -> State:
    """A unit that a limit held back goes where that limit is now, as wind and sun do."""
    pg, prices = state.pg, earlier.prices.limits
    for side, outward in OUTWARD.items():
        margin = outward * (earlier.bands["pg"].side(side) - earlier.state.pg)
        was_held = (margin <= BINDING_MARGIN) & (
            outward * (prices["pg_max"] - prices["pg_min"]) > 0
        )
        limit = bands["pg"].side(side)
        follows = _carried(1.0 * was_held, earlier.network, network, GENERATOR, 0.0) > 0
        pg = np.where(follows & np.isfinite(limit), limit, pg)
    return replace(state, pg=pg)


def warm_multipliers(earlier: Outcome, model: Model, states: list[State]) -> Multipliers:
    """The inverse of `prices_at`. An outage that is new to the model has no prices yet."""
    network, elements = model.network, model.labels.elements
    known = {post.outage: post.prices for post in earlier.post_outage}
    by_block = [earlier.prices, *(known.get(after.outage) for after in model.contingencies)]
    limits, balances = np.zeros(len(elements)), np.zeros(model.balance_rows.shape)

    def carried(values: Floats, element: Element) -> Floats:
        return _carried(values, earlier.network, network, element, 0.0)

    for block, rows_of in enumerate(model.labels.rows_by_block(len(states))):
        if (prices := by_block[block]) is None:
            continue
        for kind, rows in rows_of.items():
            family, own = KINDS[kind].family, elements[rows]
            price = carried(prices.limits[kind], family.element)[own]
            if kind == "flow":
                at_from = carried(prices.flow_ends[0], family.element)[own]
                first = np.unique(own, return_index=True)[1]
                price -= at_from
                price[first] = at_from[first]
                if model.problem.flow_limit == "current":
                    price[first] /= (states[block].tap / network.stored.tap)[own[first]] ** 2
            elif kind == "redispatch":
                moved_up = (states[block].pg > states[0].pg)[own]
                price *= moved_up == (np.arange(len(rows)) < len(rows) / 2)
            limits[rows] = price * row_units(family, network, states[block])[own]
        balances[block] = np.concatenate(
            [carried(prices.active, BUS), carried(prices.reactive, BUS)]
        )
    balances[0] -= balances[1:].sum(axis=0)
    equalities = np.zeros(model.nlp.equalities.size)
    equalities[model.balance_rows] = network.case.base_mva * balances
    lower, upper = np.split(limits[: 2 * len(model.nlp.start)], 2)
    for offset, each in zip(model.first_equalities, model.blocks, strict=True):
        for row, column in each.defined.items():
            equalities[offset + row] = lower[column] - upper[column]
    return Multipliers(equalities, limits)
