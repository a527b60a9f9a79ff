"""The LU factors of a power flow's Jacobian, for many right sides at once."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.arrays import Floats, Indices

Solver = Callable[[Floats], Floats]
"""Takes and gives a column for each right side."""

_COMPILED_FROM_ROWS, _COMPILED_FROM_SIDES = 2000, 8
"""Loading Numba takes half a second, which less work would hardly win back."""


class Factors:
    def __init__(self, matrix: sparse.csc_array) -> None:
        """Raises RuntimeError if it is singular."""
        self._lu = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1)

    def solver(self, sides: int) -> tuple[Solver, type[np.floating[Any]]]:
        """The faster one for so many right sides, and the precision that it works in."""
        if self._lu.shape[0] < _COMPILED_FROM_ROWS or sides < _COMPILED_FROM_SIDES:
            return lambda right: np.ascontiguousarray(self._lu.solve(right)), np.float64
        return self._compiled, np.float32

    @cached_property
    def _compiled(self) -> Solver:
        """SuperLU takes one right side after another. This takes them in one pass over L and U."""
        from solver.grid.substitution import substitute

        lu, scales = self._lu, 1 / self._lu.U.diagonal()
        equations, unknowns = np.argsort(lu.perm_r), np.argsort(lu.perm_c)
        pivots = np.arange(len(scales))
        upper = sparse.diags_array(scales) @ sparse.triu(lu.U, 1, "csr")
        forward = _rows(
            equations, pivots, sparse.tril(lu.L, -1, "csr"), pivots, np.ones(len(scales))
        )
        back = _rows(pivots[::-1], unknowns[::-1], upper[pivots[::-1]], unknowns, scales[::-1])

        def solve(right: Floats) -> Floats:
            halfway, x = np.empty_like(right), np.empty_like(right)
            substitute(*forward, right, halfway)
            substitute(*back, halfway, x)
            return x

        return solve


def _rows(
    sources: Indices, targets: Indices, matrix: sparse.csr_array, columns: Indices, scales: Floats
) -> list[Indices | Floats]:
    """As `substitute` takes them. `columns` says where in x each column's unknown is."""
    matrix.eliminate_zeros()
    indices = sources, targets, matrix.indptr, columns[matrix.indices]
    return [
        *(each.astype(np.uint32) for each in indices),
        *(each.astype(np.float32) for each in (matrix.data, scales)),
    ]
