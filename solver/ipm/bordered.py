"""A solver for matrices that fall apart into blocks once a border of variables is taken out.

⎡ A   B ⎤   The blocks A = L·D·Lᵀ are factorised as if each stood alone, and the border through
⎣ Bᵀ  C ⎦   the dense Schur complement C − Bᵀ·A⁻¹·B. The work grows in step with the blocks.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from solver.arrays import Floats, Indices
from solver.ipm.linear import Qdldl, SingularMatrixError
from solver.ipm.schur import SchurPlan


class Bordered:
    def __init__(self, border: Indices) -> None:
        """Takes the border's rows, in rising order."""
        self._border, self._blocks = border, Qdldl()
        self._plan: SchurPlan | None = None
        self._parts: list[sparse.csr_array] = []

    def factorise(self, lower: sparse.csr_array) -> int:
        self._parts = self._parts or self._split(lower)
        blocks, self._coupling, corner = (
            sparse.csr_array((lower.data[part.data - 1], part.indices, part.indptr), part.shape)
            for part in self._parts
        )
        negatives = self._blocks.factorise(blocks)
        factor, pivots, order = self._blocks.factors
        self._plan = self._plan or SchurPlan(factor, order, self._coupling)
        schur = corner.toarray(order="F")
        self._plan.subtract_from(schur, factor.data, pivots, self._coupling.data)
        self._dense = _DenseFactors(schur)
        return negatives + self._dense.negatives

    def solve(self, right: Floats) -> Floats:
        inner, solution = right[self._inner], np.empty(len(right))
        outer = self._dense.solve(right[self._border] - self._blocks.solve(inner) @ self._coupling)
        solution[self._border] = outer
        solution[self._inner] = self._blocks.solve(inner - self._coupling @ outer)
        return solution

    def _split(self, lower: sparse.csr_array) -> list[sparse.csr_array]:
        """A, B and C, holding the place of each entry in `lower`, from 1."""
        border = self._border
        self._inner = inner = np.delete(np.arange(lower.shape[0]), border)
        places = sparse.csr_array(
            (np.arange(1, lower.nnz + 1), lower.indices, lower.indptr), lower.shape
        )
        above, below = places[inner], places[border]
        coupling = sparse.csr_array(above[:, border] + below[:, inner].T)
        return [above[:, inner], coupling, below[:, border]]


class _DenseFactors:
    """Of a lower triangle: Cholesky's where it exists, which is fastest, else Bunch–Kaufman's."""

    def __init__(self, lower: Floats) -> None:
        if not np.isfinite(lower.diagonal()).all():
            raise SingularMatrixError
        self.negatives, self._swaps = 0, None
        self._factor, failed = lapack.dpotrf(lower, lower=True, clean=False)
        if not failed:
            return
        self._factor, self._swaps, singular = lapack.dsytrf(
            lower, lower=True, lwork=64 * len(lower), overwrite_a=True
        )
        if singular:
            raise SingularMatrixError
        # Every 2×2 pivot has one negative eigenvalue.
        is_single = self._swaps > 0
        self.negatives = int(
            (self._factor.diagonal()[is_single] < 0).sum() + (~is_single).sum() / 2
        )

    def solve(self, right: Floats) -> Floats:
        if self._swaps is None:
            return lapack.dpotrs(self._factor, right, lower=True)[0]
        return lapack.dsytrs(self._factor, self._swaps, right, lower=True)[0]
