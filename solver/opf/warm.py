"""Carries an earlier optimum over to a changed case, element by element."""

from dataclasses import fields

import numpy as np

from solver.arrays import Floats
from solver.grid.network import Network, State
from solver.ipm.point import Multipliers
from solver.opf.limits import KINDS, element_ids, file_units, quantity_of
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


def warm_state(earlier: Outcome, network: Network) -> State:
    values = {}
    for name in (field.name for field in fields(State)):
        old, stored = getattr(earlier.state, name), getattr(network.stored, name)
        values[name] = _carried(old, earlier, network, name.replace("va", "vm"), stored)
    return State(**values)


def warm_multipliers(earlier: Outcome, model: Model, state: State) -> Multipliers:
    """The inverse of `prices_at`."""
    network, (kinds, elements), prices = model.network, model.labels, earlier.prices
    limits = np.zeros(len(kinds))
    for code, kind in enumerate(KINDS):
        quantity, rows = quantity_of(kind), np.flatnonzero(kinds == code)
        price = _carried(prices.limits[kind], earlier, network, quantity, 0.0)[elements[rows]]
        if kind == "flow":
            at_from = _carried(prices.flow_ends[0], earlier, network, quantity, 0.0)[elements[rows]]
            first = np.unique(elements[rows], return_index=True)[1]
            price -= at_from
            price[first] = at_from[first]
        if quantity in LOGARITHMIC:
            price *= getattr(state, quantity)[elements[rows]]
        limits[rows] = price * file_units(network, quantity)
    balance = [_carried(p, earlier, network, "vm", 0.0) for p in (prices.active, prices.reactive)]
    equalities = np.zeros(model.nlp.equalities.size)
    equalities[: 2 * network.bus_count] = network.case.base_mva * np.concatenate(balance)
    return Multipliers(equalities, limits)
