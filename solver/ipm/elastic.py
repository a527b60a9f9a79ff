"""The elastic form of an NLP, in which constraints give and their total is minimised.

Restoration, the diagnosis and the tests of whether an outage can be secured all solve one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices
from solver.ipm.nlp import NLP, Convexifier, Function, Linear, Polynomials, Stack, Sum

_PROXIMITY = 1e-8
_FIRST_MARGIN = 0.1


class Gives(NamedTuple):
    """Each row gains `rate · t + square · t²`, where t is one of the new variables, from 0."""

    rows: Indices
    variables: Indices
    rates: Floats | float = 1.0
    squares: Floats | float = 0.0


class Elastic:
    """Adds variables t ≥ 0, which start at `first`, and minimises their sum.

    The rows of `limits` are numbered as the rigid NLP numbers its limits. A bound that gives
    becomes an inequality.
    """

    def __init__(
        self, rigid: NLP, first: Floats, limits: Gives, equalities: Gives | None = None
    ) -> None:
        size, count = len(rigid.start), rigid.inequalities.size
        self.gives = size + np.arange(len(first))
        """The columns of the new variables."""
        bounds, is_bound = np.concatenate([rigid.lower, rigid.upper]), limits.rows < 2 * size
        moved = limits.rows[is_bound]
        outward, new_rows = np.where(moved < size, -1.0, 1.0), np.arange(len(moved))
        as_rows = Linear(outward * bounds[moved], (new_rows, moved % size, -outward))
        bounds[moved] = outward * np.inf
        rows = limits.rows - 2 * size
        rows[is_bound] = count + new_rows
        self._gains = self._terms(count + len(moved), limits._replace(rows=rows))

        slacks = np.ones(count) if rigid.typical_slack is None else rigid.typical_slack
        widths = np.clip(rigid.upper - rigid.lower, _FIRST_MARGIN, 1.0)[moved % size]
        imbalances = [self._terms(rigid.equalities.size, equalities)] if equalities else []
        self.nlp = NLP(
            objective=Linear(np.zeros(1), (0 * self.gives, self.gives, 1.0)),
            equalities=Sum([rigid.equalities, *imbalances]),
            inequalities=Sum([Stack([rigid.inequalities, as_rows]), self._gains]),
            lower=np.concatenate([bounds[:size], np.zeros(len(first))]),
            upper=np.concatenate([bounds[size:], np.full(len(first), np.inf)]),
            start=np.concatenate([rigid.start, first]),
            typical_gradient=1.0,
            typical_slack=np.concatenate([slacks, widths]),
            convexifier=rigid.convexifier and WeightedObjective(rigid.convexifier, 0.0),
            border=rigid.border,
            groups=rigid.groups,
        )
        lower, upper, general = np.split(np.arange(rigid.limit_count), [size, 2 * size])
        none = np.full(len(first), -1)
        self.rigid_limits: Indices = np.concatenate([lower, none, upper, none, general, moved])
        """For each limit here, the rigid problem's number for it, or −1."""

    def _terms(self, size: int, gives: Gives) -> Function:
        rows, columns = gives.rows, self.gives[gives.variables]
        if not np.any(gives.squares):
            return Linear(np.zeros(size), (rows, columns, gives.rates))
        powers = np.array(np.broadcast_arrays(0.0, gives.rates, gives.squares))
        return Polynomials(size, rows, columns, powers)

    def limits_hold(self, x: Floats, margins: Floats) -> bool:
        """Whether an iterate with these margins meets every limit without what it gives."""
        rigid = margins.copy()
        rigid[len(margins) - self._gains.size :] -= self._gains.at(x).value
        return bool(rigid.min(initial=0.0) >= 0)


def softened(rigid: NLP, limits: Indices) -> tuple[Elastic, Indices]:
    """Only these limits give. Also returns the limit that each new variable belongs to."""
    margins, size = rigid.margins(rigid.start), len(rigid.start)
    moved = limits[limits < 2 * size]
    exists = np.isfinite(margins[moved]) & (rigid.lower != rigid.upper)[moved % size]
    limits = np.concatenate([limits[limits >= 2 * size], moved[exists]])
    first = np.maximum(-margins[limits], 0) + _FIRST_MARGIN
    return Elastic(rigid, first, Gives(limits, np.arange(len(limits)))), limits


def for_restoration(rigid: NLP, x: Floats) -> Elastic:
    """Every equality gives both ways and every inequality one way; the bounds hold."""
    g, h = rigid.equalities.at(x).value, rigid.inequalities.at(x).value
    rows, both_ways = np.arange(len(h)), np.arange(2 * len(g))
    elastic = Elastic(
        replace(rigid, start=x),
        np.maximum(np.concatenate([-g, g, -h]), 0),
        Gives(2 * len(x) + rows, 2 * len(g) + rows),
        Gives(np.tile(np.arange(len(g)), 2), both_ways, np.repeat([1.0, -1.0], len(g))),
    )
    gives, columns = elastic.gives, np.arange(len(x))
    # The proximity term only keeps variables without two bounds from drifting off.
    is_boxed = np.isfinite(rigid.upper - rigid.lower)
    weights = np.where(is_boxed, 0, _PROXIMITY) / np.maximum(np.abs(x), 1.0) ** 2
    distance = Polynomials(1, 0 * columns, columns, weights * np.array([x**2, -2 * x, x**0]))
    # The linear term lets violations vanish exactly; the square removes false minima at kinks.
    price = Polynomials(1, 0 * gives, gives, np.outer([0, 1, 1], np.ones(len(gives))))
    elastic.nlp = replace(elastic.nlp, objective=Sum([price, distance]))
    return elastic


class WeightedObjective:
    """A convexifier for a problem whose objective has the original one in it with this weight."""

    def __init__(self, original: Convexifier, weight: float) -> None:
        self.pattern = original.pattern
        self._original, self._weight = original, weight

    def at(self, x: Floats, objective_weight: float, equality_weights: Floats) -> Floats:
        return self._original.at(x, self._weight * objective_weight, equality_weights)
