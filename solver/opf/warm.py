"""Carries an earlier optimum over to a changed case, element by element."""

from dataclasses import fields

import numpy as np

from solver.arrays import Floats
from solver.grid.network import Network, State
from solver.ipm.point import Multipliers
from solver.opf.limits import element_ids, file_units, quantity_of
from solver.opf.model import Model
from solver.opf.outcome import Outcome
from solver.opf.variables import LOGARITHMIC


def can_warm(earlier: Outcome, network: Network, objective: str | None) -> bool:
    """Prices only carry over from an optimum of the same objective on the same grid."""
    old, new = earlier.case, network.case
    return (
        earlier.status == "optimal"
        and earlier.problem.objective == objective
        and np.array_equal(old.bus_numbers, new.bus_numbers)
        and np.array_equal(old.gen_bus_rows, new.gen_bus_rows)
        and np.array_equal(old.branch_bus_rows, new.branch_bus_rows)
    )


def _carried(
    values: Floats, earlier: Outcome, network: Network, quantity: str, otherwise: Floats | float
) -> Floats:
    """Elements that were out of service before get `otherwise`."""
    old, new = element_ids(earlier.network, quantity), element_ids(network, quantity)
    _, in_old, in_new = np.intersect1d(old, new, assume_unique=True, return_indices=True)
    carried = np.full(len(new), otherwise, dtype=float)
    carried[in_new] = values[in_old]
    return carried


def warm_state(earlier: Outcome, network: Network, old: State) -> State:
    """`old` is one of the earlier outcome's states."""
    values = {}
    for name in (field.name for field in fields(State)):
        quantity, stored = name.replace("va", "vm"), getattr(network.stored, name)
        values[name] = _carried(getattr(old, name), earlier, network, quantity, stored)
    return State(**values)


def warm_multipliers(earlier: Outcome, model: Model, states: list[State]) -> Multipliers:
    """The inverse of `prices_at`. An outage that is new to the model has no prices yet."""
    network, elements = model.network, model.labels.elements
    known = {post.outage: post.prices for post in earlier.post_outage}
    by_block = [earlier.prices, *(known.get(after.outage) for after in model.contingencies)]
    limits, balances = np.zeros(len(elements)), np.zeros(model.balance_rows.shape)

    def carried(values: Floats, quantity: str) -> Floats:
        return _carried(values, earlier, network, quantity, 0.0)

    for block, rows_of in enumerate(model.labels.rows_by_block(len(states))):
        if (prices := by_block[block]) is None:
            continue
        for kind, rows in rows_of.items():
            quantity, own = quantity_of(kind), elements[rows]
            price = carried(prices.limits[kind], quantity)[own]
            if kind == "flow":
                at_from = carried(prices.flow_ends[0], quantity)[own]
                first = np.unique(own, return_index=True)[1]
                price -= at_from
                price[first] = at_from[first]
            elif kind == "redispatch":
                moved_up = (states[block].pg > states[0].pg)[own]
                price *= moved_up == (np.arange(len(rows)) < len(rows) / 2)
            if quantity in LOGARITHMIC:
                price *= getattr(states[block], quantity)[own]
            limits[rows] = price * file_units(network, quantity)
        balances[block] = np.concatenate(
            [carried(prices.active, "vm"), carried(prices.reactive, "vm")]
        )
    balances[0] -= balances[1:].sum(axis=0)
    equalities = np.zeros(model.nlp.equalities.size)
    equalities[model.balance_rows] = network.case.base_mva * balances
    return Multipliers(equalities, limits)
