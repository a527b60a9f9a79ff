"""Multipliers as prices: objective units per MW, MVAr, MVA, pu or degree."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, totals
from solver.grid.network import State
from solver.ipm.point import Solution
from solver.opf.limits import KINDS, element_ids, file_units, quantity_of
from solver.opf.model import Model
from solver.opf.variables import LOGARITHMIC


@dataclass(frozen=True, eq=False)
class Prices:
    active: Floats
    reactive: Floats
    limits: dict[str, Floats]
    """By kind, for every element: what the objective gains per unit that the limit gives."""
    flow_ends: Floats
    """The flow prices, split over the two ends."""


def prices_at(model: Model, solution: Solution, state: State) -> Prices:
    network, (kinds, elements) = model.network, model.labels
    limits = {}
    for code, kind in enumerate(KINDS):
        quantity, rows = quantity_of(kind), np.flatnonzero(kinds == code)
        count = len(element_ids(network, quantity))
        multipliers = solution.multipliers.limits[rows] / file_units(network, quantity)
        if quantity in LOGARITHMIC:
            multipliers /= getattr(state, quantity)[elements[rows]]
        limits[kind] = totals(elements[rows], multipliers, count)
        if kind == "flow":
            # Of a branch's two rows, the from end's comes first.
            branches, first = np.unique(elements[rows], return_index=True)
            at_from = totals(branches, multipliers[first], count)
            flow_ends = np.array([at_from, limits[kind] - at_from])
    if model.problem.flow_limit == "current":
        flow_ends[0] *= (state.tap / network.stored.tap) ** 2
        limits["flow"] = flow_ends.sum(axis=0)
    balance = solution.multipliers.equalities[: 2 * network.bus_count] / network.case.base_mva
    active, reactive = np.split(balance, 2)
    return Prices(active, reactive, limits, flow_ends)
