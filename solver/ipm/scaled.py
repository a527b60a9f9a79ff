"""The problem as the method sees it: fixed variables gone, bounds as rows, everything scaled."""

from copy import copy
from functools import cached_property

import numpy as np

from solver.arrays import Floats, Indices, largest, totals
from solver.ipm.assembly import Assembler, Matrix
from solver.ipm.nlp import NLP, Groups, Pattern, joined

GRADIENT_SIZE = 100.0
_STEEPEST_EQUALITY = 10.0


class ScaledProblem:
    """Minimise f(x) with g(x) = 0 and h(x) ≥ 0, where h starts with the variables' bounds."""

    def __init__(self, nlp: NLP, *, scale: bool) -> None:
        self.nlp = nlp
        self.free = np.flatnonzero(nlp.lower != nlp.upper)
        self.size = len(self.free)
        self._template = np.where(nlp.lower == nlp.upper, nlp.lower, nlp.start)
        self.start = self._template[self.free]
        self._column = np.full(len(nlp.start), -1, dtype=np.int32)
        self._column[self.free] = np.arange(self.size)

        self.lower, self.upper = nlp.lower[self.free], nlp.upper[self.free]
        below, above = (np.flatnonzero(np.isfinite(side)) for side in (self.lower, self.upper))
        self.bounded = np.concatenate([below, above])
        self.bound_sign = np.repeat([1.0, -1.0], [len(below), len(above)])
        self.bound = np.concatenate([self.lower[below], self.upper[above]])
        self.bound_count = bounds = len(self.bounded)
        variables, general = len(nlp.start), np.arange(nlp.inequalities.size)
        self.limits = np.concatenate(
            [self.free[below], variables + self.free[above], 2 * variables + general]
        )
        """The NLP's number for each row of h."""
        self.typical_slack = np.concatenate(
            [
                np.minimum(self.upper - self.lower, 1.0)[self.bounded],
                np.ones(len(general)) if nlp.typical_slack is None else nlp.typical_slack,
            ]
        )

        rows, columns = nlp.equalities.jacobian_pattern
        shape = (nlp.equalities.size, self.size)
        self.equality = Assembler(Pattern(rows, self._column[columns]), shape)
        rows, columns = nlp.inequalities.jacobian_pattern
        parts = (
            Pattern(np.arange(bounds), self.bounded),
            Pattern(bounds + rows, self._column[columns]),
        )
        self.inequality = Assembler(joined(parts), (len(self.limits), self.size))

        self.objective_scale = 1.0
        self.equality_scale = np.ones(nlp.equalities.size)
        first = Evaluation(self, np.clip(self.start, self.lower, self.upper))
        self.first_violation = first.violation
        if scale:
            self._choose_scales(first)

    def _choose_scales(self, first: "Evaluation") -> None:
        gradient = self.nlp.typical_gradient or largest(first.gradient)
        if np.isfinite(gradient):
            self.objective_scale = GRADIENT_SIZE / max(gradient, self.nlp.objective_unit)
        steepest = np.zeros(len(self.equality_scale))
        np.maximum.at(steepest, self.equality.rows, np.abs(first.equality_jacobian.values))
        self.equality_scale = 1 / np.clip(np.nan_to_num(steepest) / _STEEPEST_EQUALITY, 1, 1e8)
        self.equality.scale_rows(self.equality_scale)

    def inside(self, x: Floats, margins: Floats) -> Floats:
        """The nearest x that meets each bound by its row's margin."""
        x, sign = x.copy(), self.bound_sign
        for rows in (np.flatnonzero(sign > 0), np.flatnonzero(sign < 0)):
            columns = self.bounded[rows]
            short = margins[rows] - sign[rows] * (x[columns] - self.bound[rows])
            x[columns] += sign[rows] * np.maximum(short, 0)
        return x

    def with_objective_times(self, factor: float) -> "ScaledProblem":
        other = copy(self)
        other.objective_scale *= factor
        return other

    def lower_triangle(self, pattern: Pattern) -> Pattern:
        """A symmetric pattern in the NLP's variables, in terms of the free ones."""
        ends = self._column[pattern.rows], self._column[pattern.columns]
        return Pattern(np.maximum(*ends), np.minimum(*ends))

    def grouped_rows(self, groups: Groups) -> Indices:
        """Of the KKT matrix, shaped (4, groups); −1 for what is no free variable."""
        variables = np.where(groups.variables >= 0, self._column[groups.variables], -1)
        return np.vstack([variables, self.size + groups.equalities])

    def expanded(self, x: Floats) -> Floats:
        """The NLP's own x."""
        full = self._template.copy()
        full[self.free] = x
        return full


class Evaluation:
    """The scaled functions at one x."""

    def __init__(self, problem: ScaledProblem, x: Floats) -> None:
        self.problem, self.x = problem, x
        self.full_x = problem.expanded(x)
        self._objective = problem.nlp.objective.at(self.full_x)
        self._equalities = problem.nlp.equalities.at(self.full_x)
        self._inequalities = problem.nlp.inequalities.at(self.full_x)
        self.true_objective = float(self._objective.value[0])
        self.objective = problem.objective_scale * self.true_objective
        self.equalities = problem.equality_scale * self._equalities.value
        margins = problem.bound_sign * (x[problem.bounded] - problem.bound)
        self.inequalities = np.concatenate([margins, self._inequalities.value])

    @cached_property
    def violation(self) -> float:
        """In the NLP's own units."""
        below = -self.inequalities.min(initial=0.0)
        return float(np.maximum(largest(self._equalities.value), below))

    @cached_property
    def gradient(self) -> Floats:
        columns = self.problem.nlp.objective.jacobian_pattern.columns
        full = totals(columns, self._objective.jacobian(), len(self.full_x))
        return self.problem.objective_scale * full[self.problem.free]

    @cached_property
    def equality_jacobian(self) -> Matrix:
        assembler = self.problem.equality
        return assembler.matrix(assembler.summed(self._equalities.jacobian()))

    @cached_property
    def inequality_jacobian(self) -> Matrix:
        assembler = self.problem.inequality
        entries = np.concatenate([self.problem.bound_sign, self._inequalities.jacobian()])
        return assembler.matrix(assembler.summed(entries))

    def hessians(self, lam: Floats, pi: Floats) -> list[Floats]:
        """The entries that f, g and h add to the Hessian of the Lagrangian f − λᵀg − πᵀh."""
        problem = self.problem
        return [
            self._objective.hessian(np.array([problem.objective_scale])),
            self._equalities.hessian(-lam * problem.equality_scale),
            self._inequalities.hessian(-pi[problem.bound_count :]),
        ]

    def full_lagrangian_gradient(self, lam: Floats, pi: Floats) -> Floats:
        """Unscaled and without the bounds' terms: what holds each fixed variable in place."""
        nlp = self.problem.nlp
        total = np.zeros(len(self.full_x))
        for function, expansion, weights in (
            (nlp.objective, self._objective, np.ones(1)),
            (nlp.equalities, self._equalities, -lam),
            (nlp.inequalities, self._inequalities, -pi),
        ):
            rows, columns = function.jacobian_pattern
            total += totals(columns, weights[rows] * expansion.jacobian(), len(total))
        return total
