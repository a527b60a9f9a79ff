"""The problem of least violation, whose solution is feasible if anything nearby is."""

import numpy as np

from solver.arrays import Floats, Indices
from solver.ipm.nlp import NLP, Convexifier, Linear, Polynomials, Sum

_PROXIMITY = 1e-8


class LeastViolation:
    """Every equality may give both ways and every inequality one way, at a price."""

    def __init__(self, original: NLP, x: Floats) -> None:
        self.size = len(x)
        equalities, inequalities = original.equalities, original.inequalities
        g, h = equalities.at(x).value, inequalities.at(x).value
        given = np.maximum(np.concatenate([-g, g, -h]), 0)
        gives = self.size + np.arange(len(given))
        up, down, relief = np.split(gives, [len(g), 2 * len(g)])
        g_rows, h_rows, columns = np.arange(len(g)), np.arange(len(h)), np.arange(self.size)

        # The pull towards x only keeps variables without two bounds from drifting off.
        is_boxed = np.isfinite(original.upper - original.lower)
        pull = np.where(is_boxed, 0, _PROXIMITY) / np.maximum(np.abs(x), 1.0) ** 2
        distance = Polynomials(1, 0 * columns, columns, pull * np.array([x**2, -2 * x, x**0]))
        # The linear term lets violations vanish exactly; the square removes false minima at kinks.
        price = Polynomials(1, 0 * gives, gives, np.outer([0, 1, 1], np.ones(len(gives))))
        self.nlp = NLP(
            objective=Sum([price, distance]),
            equalities=Sum(
                [equalities, Linear(np.zeros(len(g)), (g_rows, up, 1.0), (g_rows, down, -1.0))]
            ),
            inequalities=Sum([inequalities, Linear(np.zeros(len(h)), (h_rows, relief, 1.0))]),
            lower=np.concatenate([original.lower, np.zeros(len(given))]),
            upper=np.concatenate([original.upper, np.full(len(given), np.inf)]),
            start=np.concatenate([x, given]),
            typical_gradient=1.0,
            typical_slack=original.typical_slack,
            convexifier=original.convexifier and WeightedObjective(original.convexifier, 0.0),
            border=original.border,
        )
        none = np.full(len(given), -1)
        self.original_limits: Indices = np.concatenate(
            [columns, none, self.size + columns, none, 2 * self.size + h_rows]
        )
        """For each limit here, the original's number for it, or −1."""


class WeightedObjective:
    """A convexifier for a problem whose objective has the original one in it with this weight."""

    def __init__(self, original: Convexifier, weight: float) -> None:
        self.pattern = original.pattern
        self._original, self._weight = original, weight

    def at(self, x: Floats, objective_weight: float, equality_weights: Floats) -> Floats:
        return self._original.at(x, self._weight * objective_weight, equality_weights)
