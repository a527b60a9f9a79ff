"""The four convergence measures and the stop test."""

from typing import NamedTuple

import numpy as np

from solver.arrays import dot, largest
from solver.ipm.options import Options
from solver.ipm.point import Point

_PUBLISHED_EPSILON_1 = 1e-4
_PUBLISHED_EPSILON_2 = 1e-6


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


def objective_size(point: Point) -> float:
    """1 + |f| in scaled units: what the gap is relative to."""
    return point.at.problem.objective_scale + abs(point.at.objective)


def gradient_size(point: Point) -> float:
    """What the gradient of the Lagrangian is relative to."""
    problem = point.at.problem
    multipliers = np.abs(point.lam).sum() + point.pi.sum()
    return max(
        problem.objective_scale * (problem.nlp.typical_gradient or 1.0),
        largest(point.at.gradient),
        float(multipliers) / max(len(point.lam) + len(point.pi), 1),
    )


def measure(point: Point, previous_objective: float, options: Options) -> Measures:
    objective = point.at.true_objective
    change = abs(objective - previous_objective) / (1 + abs(objective))
    if options.as_published:
        x, lam, pi = (np.sqrt(dot(v, v)) for v in (point.at.x, point.lam, point.pi))
        dual_size, gap_size = float(1 + x + lam + pi), float(1 + x)
    else:
        dual_size, gap_size = gradient_size(point), objective_size(point)
    optimality = largest(point.dual_residual) / dual_size
    return Measures(point.at.violation, optimality, point.gap / gap_size, change)
