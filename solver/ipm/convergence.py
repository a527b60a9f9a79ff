"""The four convergence measures and the stop test."""

from typing import NamedTuple

import numpy as np

from solver.arrays import dot, largest
from solver.ipm.options import Options
from solver.ipm.point import Point
from solver.ipm.scaled import GRADIENT_SIZE

_PUBLISHED_EPSILON_1 = 1e-4
_PUBLISHED_EPSILON_2 = 1e-6
_OUT_OF_SCALE = 1e-2
_LEEWAY = 3.0
"""On a well-scaled problem, no term of the objective is much steeper than the prices."""


class Measures(NamedTuple):
    feasibility: float
    optimality: float
    gap: float
    objective_change: float

    def within(self, tolerances: "Measures") -> bool:
        return all(value <= most for value, most in zip(self, tolerances, strict=True))

    @property
    def error(self) -> float:
        return float(np.max(self[:3]))


def tolerances(options: Options) -> Measures:
    if options.as_published:
        return Measures(*[_PUBLISHED_EPSILON_1] * 2, *[_PUBLISHED_EPSILON_2] * 2)
    return Measures(options.tolerance, options.tolerance, options.tolerance, np.inf)


def gradient_size(point: Point) -> float:
    """What the gradient of the Lagrangian is relative to, in scaled units.

    Where all the objective is less than one unit's price, as on a very large base, a residual that
    is small beside that price would still hide a better objective.
    """
    return min(_price_size(point), _LEEWAY * objective_size(point))


def _price_size(point: Point) -> float:
    """The steepest slope of the objective that is at work.

    Multipliers can only lower it: large ones must not excuse a residual. Small ones show that the
    steepest terms of the objective, such as a price for shedding load, are not at work.
    """
    problem = point.at.problem
    least = problem.objective_scale * (problem.nlp.typical_gradient or problem.nlp.objective_unit)
    return max(least, min(largest(point.at.gradient), _LEEWAY * point.price_level))


def objective_size(point: Point) -> float:
    """What the gap is relative to: 1 + |f| in scaled units, less what no choice is about.

    A constant, or a steep term that rests on a bound, would hide all the rest.
    """
    at, problem = point.at, point.at.problem
    at_stake = _price_size(point) * float(np.abs(at.x[at.gradient != 0]).sum())
    least = problem.objective_scale * problem.nlp.objective_unit
    return least + min(abs(at.objective), at_stake)


def is_out_of_scale(point: Point, measures: Measures) -> bool:
    """Whether what is at work in the objective is so small that regularisation would drown it."""
    return measures.optimality < 1 and gradient_size(point) < _OUT_OF_SCALE * GRADIENT_SIZE


def measure(point: Point, previous_objective: float, options: Options) -> Measures:
    at, objective = point.at, point.at.true_objective
    change = abs(objective - previous_objective) / (1 + abs(objective))
    if options.as_published:
        x, lam, pi = (np.sqrt(dot(v, v)) for v in (at.x, point.lam, point.pi))
        dual_size, gap_size = float(1 + x + lam + pi), float(1 + x)
    else:
        dual_size, gap_size = gradient_size(point), objective_size(point)
    optimality = largest(point.dual_residual) / dual_size
    measures = Measures(at.violation, optimality, point.gap / gap_size, change)
    if options.as_published or not measures.within(tolerances(options)):
        return measures
    # At a large multiplier, a residual within the tolerance can still move the objective.
    priced = dot(point.pi, np.abs(at.inequalities)) + abs(dot(point.lam, at.equalities))
    return measures._replace(gap=max(point.gap, priced) / gap_size)
