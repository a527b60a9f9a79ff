"""How a nonlinear program is handed to the solver, and building blocks for one."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from solver.arrays import Floats, Indices, totals


class Pattern(NamedTuple):
    """Positions of a sparse matrix's entries. Entries at the same position add up."""

    rows: Indices
    columns: Indices


NO_ENTRIES = Pattern(np.empty(0, dtype=np.int32), np.empty(0, dtype=np.int32))


class Expansion(NamedTuple):
    """A function at one point. Derivatives come on demand: a rejected trial point needs none."""

    value: Floats
    jacobian: Callable[[], Floats]
    hessian: Callable[[Floats], Floats]
    """Takes a weight per row and gives the entries of the weighted sum of their Hessians."""


class Function(Protocol):
    """A smooth vector function whose derivatives keep one sparsity pattern."""

    size: int
    jacobian_pattern: Pattern
    hessian_pattern: Pattern
    """Each mixed derivative stands once, in either triangle."""

    def at(self, x: Floats) -> Expansion:
        """`x` may go on past the function's own variables, as it does in an elastic problem."""


class Convexifier(Protocol):
    """A positive semidefinite matrix that cancels the negative curvature a model knows about.

    It is added where the Hessian is indefinite. Unlike a multiple of the identity, it does not
    slow down the rest of the problem.
    """

    pattern: Pattern
    """Within the pattern of the Hessian."""

    def at(self, x: Floats, objective_weight: float, equality_weights: Floats) -> Floats: ...


class Groups(NamedTuple):
    """Two variables and two equalities that mostly occur together, each shaped (2, groups)."""

    variables: Indices
    equalities: Indices


@dataclass(frozen=True, eq=False)
class NLP:
    """Minimise objective(x) with equalities(x) = 0, inequalities(x) ≥ 0 and lower ≤ x ≤ upper.

    *Limits* are numbered together: all lower bounds, all upper bounds, then the inequalities.
    """

    objective: Function
    equalities: Function
    inequalities: Function
    lower: Floats
    upper: Floats
    start: Floats
    typical_gradient: float | None = None
    """The size of the objective's gradient near a solution, where the start does not show it."""
    objective_unit: float = 1.0
    """Where the objective or its gradient vanishes, the stop test is relative to this."""
    typical_slack: Floats | None = None
    """The size of each inequality far from its limit; 1 if not given."""
    convexifier: Convexifier | None = None
    border: Indices | None = None
    """Variables without which the problem would fall apart into many separate ones."""
    groups: Groups | None = None
    barrier_growth: float = 1.0
    """How many times μ0 may grow with the start's violation, whose first steps need the room.

    That does harm where a variable has one bound only, as in an elastic problem: μ pushes it far.
    """
    least_damping: float = 1e-4
    """The least δw, in scaled units. It keeps steps short along directions in which nothing
    matters, as on a face of optima, but holds back variables whose multipliers are as small.
    """

    @property
    def limit_count(self) -> int:
        return 2 * len(self.start) + self.inequalities.size

    def margins(self, x: Floats) -> Floats:
        """Of every limit; negative where it is violated."""
        return np.concatenate([x - self.lower, self.upper - x, self.inequalities.at(x).value])


def joined(patterns: Iterable[Pattern]) -> Pattern:
    rows, columns = zip(NO_ENTRIES, *patterns, strict=True)
    return Pattern(np.concatenate(rows), np.concatenate(columns))


def jacobian_matrix(function: Function, x: Floats) -> sparse.csr_array:
    entries = function.at(x).jacobian(), function.jacobian_pattern
    return sparse.csr_array(entries, shape=(function.size, len(x)))


def _chained(parts: Iterable[Floats]) -> Floats:
    filled = [part for part in parts if len(part)]
    return filled[0] if len(filled) == 1 else np.concatenate([np.empty(0), *filled])


class Linear:
    """constant + A·x"""

    hessian_pattern = NO_ENTRIES

    def __init__(self, constant: Floats, *terms: tuple[Indices, Indices, Floats | float]) -> None:
        """Each term gives rows, columns and coefficients of A."""
        self.size = len(constant)
        self.jacobian_pattern = joined(Pattern(rows, columns) for rows, columns, _ in terms)
        self._constant = constant
        self._coefficients = _chained(
            np.full(len(rows), factor, float) for rows, _, factor in terms
        )

    def at(self, x: Floats) -> Expansion:
        rows, columns = self.jacobian_pattern
        value = self._constant
        if len(rows):
            value = value + totals(rows, self._coefficients * x[columns], self.size)
        return Expansion(value, lambda: self._coefficients, lambda _: np.empty(0))


class Polynomials:
    """Adds a polynomial in one variable to each of the given rows."""

    def __init__(self, size: int, rows: Indices, columns: Indices, coefficients: Floats) -> None:
        """`coefficients[k]` multiplies the k-th power."""
        self.size = size
        self.jacobian_pattern = Pattern(rows, columns)
        self.hessian_pattern = Pattern(columns, columns)
        self._orders = [np.polynomial.polynomial.polyder(coefficients, k) for k in range(3)]

    def at(self, x: Floats) -> Expansion:
        rows, columns = self.jacobian_pattern
        chosen = x[columns]

        def derivative(order: int) -> Floats:
            total = np.zeros(len(chosen))
            for coefficient in self._orders[order][::-1]:
                total = total * chosen + coefficient
            return total

        return Expansion(
            totals(rows, derivative(0), self.size),
            lambda: derivative(1),
            lambda weights: weights[rows] * derivative(2),
        )


class Sum:
    """Functions of the same size, added."""

    def __init__(self, terms: Sequence[Function]) -> None:
        self.size = terms[0].size
        self.jacobian_pattern = joined(term.jacobian_pattern for term in terms)
        self.hessian_pattern = joined(term.hessian_pattern for term in terms)
        self._terms = terms

    def at(self, x: Floats) -> Expansion:
        terms = [term.at(x) for term in self._terms]
        return Expansion(
            sum((term.value for term in terms[1:]), terms[0].value),
            lambda: _chained(term.jacobian() for term in terms),
            lambda weights: _chained(term.hessian(weights) for term in terms),
        )


class Stack:
    """Functions one below the other."""

    def __init__(self, parts: Sequence[Function]) -> None:
        self._parts = [part for part in parts if part.size]
        offsets = np.cumsum([0, *(part.size for part in self._parts)]).tolist()
        self._spans = [slice(*ends) for ends in pairwise(offsets)]
        self.size: int = offsets[-1]
        self.jacobian_pattern = joined(
            Pattern(part.jacobian_pattern.rows + span.start, part.jacobian_pattern.columns)
            for part, span in zip(self._parts, self._spans, strict=True)
        )
        self.hessian_pattern = joined(part.hessian_pattern for part in self._parts)

    def at(self, x: Floats) -> Expansion:
        parts = [part.at(x) for part in self._parts]
        return Expansion(
            _chained(part.value for part in parts),
            lambda: _chained(part.jacobian() for part in parts),
            lambda weights: _chained(
                part.hessian(weights[span]) for part, span in zip(parts, self._spans, strict=True)
            ),
        )


class Combined:
    """weights · function(x), for a sparse matrix of weights."""

    def __init__(self, weights: sparse.csr_array, function: Function) -> None:
        self._weights, self._function = weights, function
        self.size = weights.shape[0]
        rows, columns = function.jacobian_pattern
        self._spread = sparse.coo_array(sparse.csc_array(weights)[:, rows])
        self.jacobian_pattern = Pattern(self._spread.row, columns[self._spread.col])
        self.hessian_pattern = function.hessian_pattern

    def at(self, x: Floats) -> Expansion:
        inner = self._function.at(x)
        return Expansion(
            self._weights @ inner.value,
            lambda: self._spread.data * inner.jacobian()[self._spread.col],
            lambda weights: inner.hessian(weights @ self._weights),
        )
