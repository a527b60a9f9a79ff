"""Multipliers as prices: objective units per MW, MVAr, MVA, pu or degree."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, totals
from solver.grid.network import State
from solver.ipm.point import Multipliers
from solver.opf.limits import element_ids, file_units, quantity_of
from solver.opf.model import Model
from solver.opf.variables import LOGARITHMIC


@dataclass(frozen=True, eq=False)
class Prices:
    active: Floats
    """Of load at each bus. Load is in every state, so the base state has the sum over all."""
    reactive: Floats
    limits: dict[str, Floats]
    """By kind, for every element: what the objective gains per unit that the limit gives."""
    flow_ends: Floats
    """The flow prices, split over the two ends."""


def prices_at(model: Model, found: Multipliers, states: list[State]) -> Iterator[Prices]:
    """For each block of the model."""
    network, elements = model.network, model.labels.elements
    balances = found.equalities[model.balance_rows] / network.case.base_mva
    balances[0] = balances.sum(axis=0)
    for state, balance, rows_of in zip(
        states, balances, model.labels.rows_by_block(len(states)), strict=True
    ):
        limits = {}
        for kind, rows in rows_of.items():
            quantity = quantity_of(kind)
            count = len(element_ids(network, quantity))
            multipliers = found.limits[rows] / file_units(network, quantity)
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
        active, reactive = np.split(balance, 2)
        yield Prices(active, reactive, limits, flow_ends)
