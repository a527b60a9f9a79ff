"""The reduced KKT matrix: its assembly, regularisation and factorisation.

⎡ ∇²L + ∇hᵀ·(π/s)·∇h + δw   ∇gᵀ ⎤ ⎡  Δx ⎤
⎣ ∇g                        −δc ⎦ ⎣ −Δλ ⎦
"""

import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from solver.arrays import Floats, Indices, largest, totals
from solver.ipm.assembly import Assembler, RowProducts
from solver.ipm.bordered import Bordered
from solver.ipm.choice import linear_solver_for
from solver.ipm.convergence import gradient_size
from solver.ipm.linear import LinearSolver, SingularMatrixError, SuperLU
from solver.ipm.nlp import Pattern, joined
from solver.ipm.options import Options
from solver.ipm.point import Point
from solver.ipm.scaled import ScaledProblem

_MOST_PROXIMAL_WEIGHT = 1.0
# The share of the tolerance on optimality that the proximal term may take up.
_PROXIMAL_RESIDUAL = 0.1
# The violation that a row may keep while its multiplier changes by its own size.
_DUAL_SLIP, _LEAST_DUAL_SLIP = 1e-7, 1e-13
_INEQUALITY_SLIP = 1e-9
_CONVEX_SHARES = (0.0, 0.1, 1.0)
# Where factorising is most of an iteration, a share that failed is not tried again for so many.
_BORDERED_PAUSE = 2
# An LU with pivoting knows nothing of blocks, and would fill the memory.
_MOST_PIVOTED_WITH_BORDER = 20_000
_FIRST_SHIFT, _SHIFT_GROWTH, _SHIFT_DECAY, _LARGEST_SHIFT = 1e-2, 8.0, 3.0, 1e14
_REFINED_ENOUGH = 1e-8
_MOST_REFINEMENTS = 3


class KKTSystem:
    """Works out the pattern once. The linear solver keeps its ordering for the same reason."""

    def __init__(self, problem: ScaledProblem, options: Options) -> None:
        self._problem, self._corrects_curvature = problem, options.uses("curvature")
        self._solver = linear_solver_for(problem, options.linear_solver)
        self._last_level, self._last_shift = 0, 0.0
        is_bordered = isinstance(self._solver, Bordered)
        self._pause, self._rest = _BORDERED_PAUSE * is_bordered, 0
        self.can_pivot = not is_bordered or problem.size <= _MOST_PIVOTED_WITH_BORDER
        self._slip = np.full(problem.equality.shape[0], _DUAL_SLIP)
        self._tolerance, self._proximal_weight = options.tolerance, problem.nlp.least_damping
        self.factor_seconds = 0.0

        nlp, equality = problem.nlp, problem.equality
        self._products, size = RowProducts(problem.inequality), problem.size + equality.shape[0]
        parts = [
            *(
                problem.lower_triangle(function.hessian_pattern)
                for function in (nlp.objective, nlp.equalities, nlp.inequalities)
            ),
            Pattern(problem.size + equality.rows, equality.columns),
            *self._products.patterns(),
            Pattern(*np.tile(np.arange(size, dtype=np.int32), (2, 1))),
        ]
        self.assembler = Assembler(joined(parts), (size, size))
        self.diagonal = self.assembler.row_starts[1:].astype(np.int64) - 1
        self._entry_count = sum(len(part.rows) for part in parts)

    def factorise(self, point: Point) -> "Factors":
        """Regularises until the matrix has the inertia of a minimum, if that safeguard is on."""
        padded_slacks = self._padded_slacks(point)
        values, equalities = self._values(point, padded_slacks), len(point.lam)
        weight = self._proximal_weight if self._corrects_curvature else 1e-8
        proximal = weight / np.maximum(np.abs(point.at.x), 1.0) ** 2
        # Without pivoting, δc trades rounding error against a slack constraint. Rows with large
        # multipliers have large curvature around them and tolerate a small δc.
        size = np.abs(point.lam)
        slip = self._slip / (size + size.sum() / max(equalities, 1) + 1)

        first_level = self._last_level if self._rest > 0 else max(self._last_level - 1, 0)
        for level, shift, corrected in self._corrections(point, values, first_level):
            for dual in (slip, 1e2 * slip, 1e4 * slip):
                factors = Factors(self, corrected, proximal + shift, dual, padded_slacks)
                negatives = self._negative_pivots(factors)
                # Too few negative pivots can only come from rounding.
                if negatives >= equalities:
                    break
            if negatives == equalities or (negatives >= 0 and not self._corrects_curvature):
                self._rest = self._pause if level > first_level else self._rest - 1
                self._last_level, self._last_shift = level, shift or self._last_shift
                factors.convex_share, factors.shift = _CONVEX_SHARES[level], shift
                return factors
        raise SingularMatrixError

    def damp(self, point: Point, dx: Floats) -> None:
        """Raises δw as far as the stop test would not notice, had this step been taken with it.

        On a face of optima the iterate would otherwise drift on, and the curvature along each
        such step would bring the residuals back.
        """
        allowed = _PROXIMAL_RESIDUAL * self._tolerance * gradient_size(point)
        length = largest(dx / np.maximum(np.abs(point.at.x), 1.0) ** 2)
        weight = allowed / max(length, allowed / _MOST_PROXIMAL_WEIGHT)
        self._proximal_weight = max(weight, self._problem.nlp.least_damping)

    def tighten(self, point: Point, slipped: Floats) -> None:
        """Lowers δc in the violated rows where it has kept the last step from helping."""
        violation = np.abs(point.at.equalities)
        allowed = self._tolerance * self._problem.equality_scale
        held_back = (violation > allowed) & (np.abs(slipped) > allowed / 4)
        self._slip[held_back] = np.maximum(self._slip[held_back] / 30, _LEAST_DUAL_SLIP)

    def _padded_slacks(self, point: Point) -> Floats:
        """δc for the inequalities: π/s of a steep binding row would drown all that is beside it."""
        magnitudes = self._problem.inequality.matrix(np.abs(point.at.inequality_jacobian.values))
        padding = magnitudes.by_rows @ np.full(self._problem.size, _INEQUALITY_SLIP)
        padding[: self._problem.bound_count] = 0
        return point.s + padding * np.minimum(point.pi, 1.0)

    def _values(self, point: Point, padded_slacks: Floats) -> Floats:
        at, entries, start = point.at, np.empty(self._entry_count), 0
        for part in (*at.hessians(point.lam, point.pi), at.equality_jacobian.values):
            entries[start : start + len(part)] = part
            start += len(part)
        root = self._problem.inequality.spread(np.sqrt(point.pi / padded_slacks))
        root *= at.inequality_jacobian.values
        self._products.write(root, entries[start:])
        entries[start + self._products.count :] = 0
        values = self.assembler.summed(entries)
        if not np.isfinite(values.sum()):
            raise SingularMatrixError
        return values

    def _corrections(
        self, point: Point, values: Floats, first_level: int
    ) -> Iterator[tuple[int, float, Floats]]:
        """Ever stronger ones: the model's own convexifier, then a multiple of the identity."""
        problem, convexifier = point.at.problem, self._problem.nlp.convexifier
        level = first_level
        if level == 0:
            yield level, 0.0, values
        if convexifier and self._corrects_curvature:
            weights = -point.lam * problem.equality_scale
            entries = convexifier.at(point.at.full_x, problem.objective_scale, weights)
            exact, convex = values, totals(self._convexifier_slots, entries, len(values) + 1)[:-1]
            for level in range(max(first_level, 1), len(_CONVEX_SHARES)):
                values = exact + _CONVEX_SHARES[level] * convex
                yield level, 0.0, values
        shift = _FIRST_SHIFT
        if self._last_shift:
            shift = max(self._last_shift / _SHIFT_DECAY, problem.nlp.least_damping)
        while shift < _LARGEST_SHIFT:
            yield level, shift, values
            shift *= _SHIFT_GROWTH

    @cached_property
    def _convexifier_slots(self) -> Indices:
        assert self._problem.nlp.convexifier
        pattern = self._problem.lower_triangle(self._problem.nlp.convexifier.pattern)
        return self.assembler.locate(pattern)

    def _negative_pivots(self, factors: "Factors") -> int:
        """−1 if the factorisation breaks down."""
        started = time.perf_counter()
        try:
            return factors.factorise_with(self._solver)
        except SingularMatrixError:
            return -1
        finally:
            self.factor_seconds += time.perf_counter() - started


class Factors:
    """One regularised matrix, factorised."""

    def __init__(
        self, system: KKTSystem, values: Floats, primal: Floats, dual: Floats, padded_slacks: Floats
    ) -> None:
        values = values.copy()
        values[system.diagonal] += np.concatenate([primal, -dual])
        self._lower, self._upper = system.assembler.matrix(values)
        self._diagonal = values[system.diagonal]
        self.dual, self.padded_slacks = dual, padded_slacks
        self.convex_share = self.shift = 0.0
        self.can_pivot, self.pivoted = system.can_pivot, False

    def factorise_with(self, solver: LinearSolver) -> int:
        """Returns the number of negative eigenvalues."""
        self.solve = solver.solve
        return solver.factorise(self._lower)

    def fall_back_to_pivoting(self) -> None:
        with suppress(SingularMatrixError):
            pivoting = SuperLU()
            pivoting.decompose(self._lower)
            self.solve, self.pivoted = pivoting.solve, True

    def refined(self, solution: Floats, right: Floats) -> tuple[Floats, float]:
        """Refines towards the system without δc. Also returns the relative residual."""
        # No solver gets the residual below the rounding of the matrix's largest terms.
        size = largest(right) + 1e-6 * largest(self._diagonal * solution) or 1.0
        duals = slice(len(right) - len(self.dual), None)
        best, least, error = solution, np.inf, np.inf
        for rounds_left in range(_MOST_REFINEMENTS, -1, -1):
            residual = right - self._lower @ solution
            residual -= self._upper @ solution
            residual += self._diagonal * solution
            # Dependent equalities leave only the regularised system solvable. That is no error.
            regularised = largest(residual) / size
            residual[duals] -= self.dual * solution[duals]
            exact = largest(residual) / size
            stagnates = not exact < least / 4
            error = min(error, exact, regularised)
            if exact < least:
                best, least = solution, exact
            if stagnates or exact <= _REFINED_ENOUGH or not rounds_left:
                break
            solution = solution + self.solve(residual)
        return best, error
