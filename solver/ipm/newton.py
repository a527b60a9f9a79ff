"""Newton directions from one factorisation."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.ipm.kkt import Factors
from solver.ipm.point import Point
from solver.ipm.scaled import Evaluation


@dataclass(frozen=True, eq=False)
class Direction:
    """Slacks and their multipliers change by rates, Δs/s and Δπ/π: a ratio test is one pass."""

    right: Floats
    solution: Floats
    """Of the reduced system: Δx and then −Δλ."""
    size: int
    """Of x."""
    rates: Floats
    """Δs/s above Δπ/π."""

    @property
    def dx(self) -> Floats:
        return self.solution[: self.size]

    @property
    def dlam(self) -> Floats:
        return -self.solution[self.size :]

    @property
    def slack_rate(self) -> Floats:
        return self.rates[0]

    @property
    def pi_rate(self) -> Floats:
        return self.rates[1]

    @cached_property
    def _steepest_falls(self) -> list[float]:
        return (-self.rates.min(axis=1, initial=0.0)).tolist()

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

    def plus(self, other: "Direction", weight: float = 1.0) -> "Direction":
        """The system is linear, so this is the direction for the summed right-hand sides."""

        def summed(own: Floats, added: Floats) -> Floats:
            return own + added if weight == 1 else own + weight * added

        right, solution = summed(self.right, other.right), summed(self.solution, other.solution)
        return Direction(right, solution, self.size, summed(self.rates, other.rates))


class Bend(NamedTuple):
    """How far the constraints leave their tangents, per unit of the step's length."""

    equalities: Floats
    inequalities: Floats


class Newton:
    """Solves the Newton system at one point for any right-hand side of the complementarity rows.

    That side is the `target` r in π∘Δs + s∘Δπ = r.
    """

    def __init__(self, point: Point, factors: Factors, *, refine_all: bool) -> None:
        self.point, self.factors, self._refine_all = point, factors, refine_all
        self._jacobian, self._transposed = point.at.inequality_jacobian
        self._per_slack, self._per_product = 1 / factors.padded_slacks, 1 / point.products
        self._residuals = -np.concatenate([point.dual_residual, point.at.equalities])

    def direction(self, target: Floats, bend: Bend | None = None) -> Direction:
        """With a `bend`, it also makes up for that."""
        right, slack_residual = self._residuals.copy(), self.point.slack_residual
        if bend:
            right[len(self.point.at.x) :] -= bend.equalities
            slack_residual = slack_residual + bend.inequalities
        return self._solved(right, target, slack_residual)

    def correction(self, target: Floats) -> Direction:
        """It leaves every other residual alone."""
        return self._solved(np.zeros(len(self._residuals)), target)

    def projection(self) -> Direction:
        """The shortest step that removes infeasibility. It leaves the other residuals alone."""
        right = self._residuals.copy()
        right[: len(self.point.at.x)] = 0
        return self._solved(right, np.zeros(len(self.point.s)), self.point.slack_residual)

    def bend(self, along: Direction, length: float) -> Bend | None:
        """Over a step of this length. None if the functions are not defined there."""
        at, dx = self.point.at, along.dx
        ahead = Evaluation(at.problem, at.x + length * dx)
        if not np.isfinite(ahead.violation):
            return None
        return Bend(
            (ahead.equalities - at.equalities) / length - at.equality_jacobian.by_rows @ dx,
            (ahead.inequalities - at.inequalities) / length - self._jacobian @ dx,
        )

    def refined(self, direction: Direction) -> tuple[Direction, float]:
        """The direction with less rounding error, and the relative residual that is left."""
        solution, error = self.factors.refined(direction.solution, direction.right)
        if solution is direction.solution:
            return direction, error
        change = self._jacobian @ (solution[: direction.size] - direction.dx) * self._per_slack
        rates = direction.rates + np.array([change, -change])
        return Direction(direction.right, solution, direction.size, rates), error

    def _solved(
        self, right: Floats, target: Floats, slack_residual: Floats | None = None
    ) -> Direction:
        size, rates = len(self.point.at.x), np.empty((2, len(target)))
        slack_rate, pi_rate = rates
        # Δπ/π = (r/π − (h − s) − ∇h·Δx) / s, and Δs/s = r/(s·π) − Δπ/π.
        np.divide(target, self.point.pi, out=pi_rate)
        if slack_residual is not None:
            pi_rate -= slack_residual
        pull = np.multiply(pi_rate, self._per_slack, out=slack_rate)
        pull *= self.point.pi
        right[:size] += self._transposed @ pull
        solution = self.factors.solve(right)
        if self._refine_all:
            solution, _ = self.factors.refined(solution, right)
        pi_rate -= self._jacobian @ solution[:size]
        pi_rate *= self._per_slack
        np.multiply(target, self._per_product, out=slack_rate)
        slack_rate -= pi_rate
        return Direction(right, solution, size, rates)
