"""Multipliers as LMPs and shadow prices: objective units per MW, MVAr, MVA, pu or degree."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats, totals
from solver.equations.variables import LOGARITHMIC
from solver.families.family import LimitFamily
from solver.families.limits import KINDS
from solver.grid.network import Network, State
from solver.ipm.point import Multipliers
from solver.opf.model import Model


@dataclass(frozen=True, eq=False)
class Prices:
    active: Floats
    """The LMP at each bus. Load is in every state, so the base state has the sum over all."""
    reactive: Floats
    limits: dict[str, Floats]
    """By kind, for every element: what the objective gains per unit that the limit gives."""
    flow_ends: Floats
    """The flow prices, split over the two ends."""


def row_units(family: LimitFamily, network: Network, state: State) -> Floats:
    """What one unit of each element's row in the NLP is in the family's unit."""
    units = family.file_units(network)
    return units * getattr(state, family.name) if family.name in LOGARITHMIC else units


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
            units = row_units(KINDS[kind].family, network, state)
            count, multipliers = len(units), found.limits[rows] / units[elements[rows]]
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
