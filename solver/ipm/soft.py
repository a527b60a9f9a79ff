"""Lets chosen limits of an NLP give, at a price so high that they hold wherever they can."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Indices, largest, totals
from solver.ipm.nlp import NLP, Linear, Stack, Sum

_PRICE = 1e3
"""Per unit that a limit gives, in typical gradients of the objective."""


class Softened:
    """Each give is a new variable, scaled to cost one typical gradient."""

    def __init__(self, rigid: NLP, limits: Indices) -> None:
        size, bounds = len(rigid.start), np.concatenate([rigid.lower, rigid.upper])
        gives = size + np.arange(len(limits))
        is_bound = limits < 2 * size
        moved, rows = limits[is_bound], np.arange(is_bound.sum())
        outward = np.where(moved < size, -1.0, 1.0)
        as_rows = Linear(
            outward * bounds[moved],
            (rows, moved % size, -outward),
            (rows, gives[is_bound], 1 / _PRICE),
        )
        relief = Linear(
            np.zeros(rigid.inequalities.size),
            (limits[~is_bound] - 2 * size, gives[~is_bound], 1 / _PRICE),
        )
        widths = np.clip(rigid.upper - rigid.lower, 1e-2, 1.0)[moved % size]
        bounds[moved] = outward * np.inf

        assert rigid.typical_slack is not None
        self.gradient = rigid.typical_gradient or max(largest(_gradient(rigid)), 1.0)
        price = Linear(np.zeros(1), (0 * gives, gives, self.gradient))
        self.nlp = replace(
            rigid,
            objective=Sum([rigid.objective, price]),
            inequalities=Stack([Sum([rigid.inequalities, relief]), as_rows]),
            lower=np.concatenate([bounds[:size], np.zeros(len(gives))]),
            upper=np.concatenate([bounds[size:], np.full(len(gives), np.inf)]),
            start=np.concatenate([rigid.start, np.zeros(len(gives))]),
            typical_slack=np.concatenate([rigid.typical_slack, widths]),
        )
        self.gives = gives
        none, numbers = np.full(len(gives), -1), np.arange(rigid.limit_count)
        self.original_limits: Indices = np.concatenate(
            [numbers[:size], none, numbers[size : 2 * size], none, numbers[2 * size :], moved]
        )
        """For each limit here, the rigid problem's number for it, or −1."""


def _gradient(nlp: NLP) -> Floats:
    x = np.clip(nlp.start, nlp.lower, nlp.upper)
    return totals(nlp.objective.jacobian_pattern.columns, nlp.objective.at(x).jacobian(), len(x))
