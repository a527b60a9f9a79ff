"""The problem of how nearly some limits of an NLP can be met, while all others hold."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Indices
from solver.ipm.elastic import WeightedObjective
from solver.ipm.nlp import NLP, Linear, Stack, Sum

_FIRST_MARGIN = 0.1


class Softened:
    """Each soft limit gets a variable for what it gives, and their sum is the objective."""

    def __init__(self, rigid: NLP, limits: Indices) -> None:
        size, bounds = len(rigid.start), np.concatenate([rigid.lower, rigid.upper])
        exists = np.isfinite(bounds) & np.tile(rigid.lower != rigid.upper, 2)
        moved, general = limits[limits < 2 * size], limits[limits >= 2 * size] - 2 * size
        moved = moved[exists[moved]]
        gives = size + np.arange(len(general) + len(moved))
        rows, outward = np.arange(len(moved)), np.where(moved < size, -1.0, 1.0)
        as_rows = Linear(outward * bounds[moved], (rows, moved % size, -outward))
        inequalities = Stack([rigid.inequalities, as_rows])
        self._rows = np.concatenate([general, rigid.inequalities.size + rows])
        self.gives, self.limits = gives, np.concatenate([2 * size + general, moved])
        """The new variables, and the rigid problem's numbers for their limits."""
        relief = Linear(np.zeros(inequalities.size), (self._rows, gives, 1.0))
        broken = np.maximum(-inequalities.at(rigid.start).value[self._rows], 0)
        widths = np.clip(rigid.upper - rigid.lower, _FIRST_MARGIN, 1.0)[moved % size]
        bounds[moved] = outward * np.inf

        assert rigid.typical_slack is not None
        self.nlp = replace(
            rigid,
            objective=Linear(np.zeros(1), (0 * gives, gives, 1.0)),
            inequalities=Sum([inequalities, relief]),
            lower=np.concatenate([bounds[:size], np.zeros(len(gives))]),
            upper=np.concatenate([bounds[size:], np.full(len(gives), np.inf)]),
            start=np.concatenate([rigid.start, broken + _FIRST_MARGIN]),
            typical_gradient=1.0,
            typical_slack=np.concatenate([rigid.typical_slack, widths]),
            convexifier=rigid.convexifier and WeightedObjective(rigid.convexifier, 0.0),
        )

    def limits_hold(self, x: Floats, margins: Floats) -> bool:
        """Whether an iterate with these margins meets every limit without what it gives."""
        rigid = margins.copy()
        rigid[len(margins) - self.nlp.inequalities.size + self._rows] -= x[self.gives]
        return bool(rigid.min(initial=0.0) >= 0)
