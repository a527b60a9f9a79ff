"""Newton directions from one factorisation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.arrays import Floats
from solver.ipm.kkt import Factors
from solver.ipm.point import Point


@dataclass(frozen=True, eq=False)
class Direction:
    """Slacks and their multipliers change by rates, Δs/s and Δπ/π: a ratio test is one pass."""

    target: Floats
    """r in the complementarity rows, π∘Δs + s∘Δπ = r."""
    right: Floats
    solution: Floats
    dx: Floats
    slack_rate: Floats
    pi_rate: Floats

    @property
    def dlam(self) -> Floats:
        return -self.solution[len(self.dx) :]

    @cached_property
    def _steepest_falls(self) -> tuple[float, float]:
        return -float(self.slack_rate.min(initial=0.0)), -float(self.pi_rate.min(initial=0.0))

    def longest_steps(self, boundary_fraction: float = 1.0) -> tuple[float, float]:
        """Primal and dual, at most 1."""
        primal, dual = (boundary_fraction / max(f, boundary_fraction) for f in self._steepest_falls)
        return primal, dual

    def products_at(self, point: Point, primal: float, dual: float) -> Floats:
        products, factor = primal * self.slack_rate, dual * self.pi_rate
        products += 1
        factor += 1
        products *= factor
        products *= point.products
        return products


class Newton:
    """Solves the Newton system at one point for any right-hand side of the complementarity rows."""

    def __init__(self, point: Point, factors: Factors, *, refine_all: bool) -> None:
        self.point, self.factors, self._refine_all = point, factors, refine_all
        self._jacobian = point.at.inequality_jacobian
        self._transposed = self._jacobian.T
        self._per_slack, self._per_product = 1 / factors.padded_slacks, 1 / point.products
        pull = self._transposed @ (point.pi * point.slack_residual * self._per_slack)
        self._residuals = -np.concatenate([point.dual_residual + pull, point.at.equalities])

    def direction(self, target: Floats) -> Direction:
        right = self._residuals.copy()
        right[: len(self.point.at.x)] += self._transposed @ (target * self._per_slack)
        solution = self.factors.solve(right)
        if self._refine_all:
            solution, _ = self.factors.refined(solution, right)
        return self._completed(target, right, solution)

    def projection(self) -> Direction:
        """The shortest step that removes infeasibility. It leaves the other residuals alone."""
        right = self._residuals.copy()
        right[: len(self.point.at.x)] += self.point.dual_residual
        return self._completed(np.zeros(len(self.point.s)), right, self.factors.solve(right))

    def refined(self, direction: Direction) -> tuple[Direction, float]:
        """The direction with less rounding error, and the relative residual that is left."""
        solution, error = self.factors.refined(direction.solution, direction.right)
        if solution is direction.solution:
            return direction, error
        return self._completed(direction.target, direction.right, solution), error

    def _completed(self, target: Floats, right: Floats, solution: Floats) -> Direction:
        dx = solution[: len(self.point.at.x)]
        pi_rate = target / self.point.pi
        pi_rate -= self._jacobian @ dx
        pi_rate -= self.point.slack_residual
        pi_rate *= self._per_slack
        slack_rate = target * self._per_product
        slack_rate -= pi_rate
        return Direction(target, right, solution, dx, slack_rate, pi_rate)
