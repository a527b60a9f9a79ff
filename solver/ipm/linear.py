"""Sparse solvers for symmetric indefinite systems whose pattern never changes."""

import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, Protocol

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.arrays import Floats, Indices
from solver.errors import InputError


class SingularMatrixError(ArithmeticError):
    pass


class LinearSolver(Protocol):
    def factorise(self, lower: sparse.csr_array) -> int:
        """Takes the lower triangle and returns the number of negative eigenvalues."""

    def solve(self, right: Floats) -> Floats: ...


def negative_pivots(pivots: Floats) -> int:
    if not (np.isfinite(pivots).all() and pivots.all()):
        raise SingularMatrixError
    return int((pivots < 0).sum())


class Qdldl:
    """LDLᵀ without pivoting."""

    def __init__(self) -> None:
        self._factors: Any = None

    def factorise(self, lower: sparse.csr_array) -> int:
        upper = sparse.csc_matrix((lower.data, lower.indices, lower.indptr), shape=lower.shape)
        try:
            if self._factors is None:
                self._factors = qdldl.Solver(upper, upper=True)
            else:
                self._factors.update(upper, upper=True)
        except (RuntimeError, ValueError) as error:
            raise SingularMatrixError from error
        self.factors: tuple[sparse.csc_matrix, Floats, Indices] = self._factors.factors()
        """L without its diagonal, D, and the order of the rows."""
        return negative_pivots(self.factors[1])

    def solve(self, right: Floats) -> Floats:
        return np.asarray(self._factors.solve(right))


class Cholmod:
    """CHOLMOD's simplicial LDLᵀ, also without pivoting. Its supernodal one needs definiteness."""

    def __init__(self) -> None:
        try:
            from sksparse import cholmod
        except ImportError:
            raise InputError(
                "The linear solver cholmod needs SuiteSparse and the extra 'cholmod'."
            ) from None
        self._cholmod = cholmod
        self._factors: Any = None

    def factorise(self, lower: sparse.csr_array) -> int:
        matrix = sparse.csc_matrix(lower)
        if self._factors is None:
            self._factors = self._cholmod.analyze(matrix, mode="simplicial", ordering_method="amd")
        try:
            with warnings.catch_warnings(action="ignore", category=self._cholmod.CholmodWarning):
                self._factors.cholesky_inplace(matrix)
        except self._cholmod.CholmodError as error:
            raise SingularMatrixError from error
        return negative_pivots(self._factors.D())

    def solve(self, right: Floats) -> Floats:
        return np.asarray(self._factors.solve_A(right))


class SuperLU:
    """SciPy's LU with partial pivoting: accurate, and ten times as slow."""

    def __init__(self) -> None:
        self._counter = Qdldl()

    def factorise(self, lower: sparse.csr_array) -> int:
        self.decompose(lower)
        # Row pivoting hides the inertia, and an LDLᵀ beside the LU costs little.
        return self._counter.factorise(lower)

    def decompose(self, lower: sparse.csr_array) -> None:
        try:
            self._factors = splu(sparse.csc_array(lower + sparse.tril(lower, -1).T))
        except RuntimeError as error:
            raise SingularMatrixError from error

    def solve(self, right: Floats) -> Floats:
        return np.asarray(self._factors.solve(right))


LINEAR_SOLVERS: dict[str, Callable[[], LinearSolver]] = {
    "qdldl": Qdldl,
    "cholmod": Cholmod,
    "superlu": SuperLU,
}


def installed_linear_solvers() -> list[str]:
    return [name for name in LINEAR_SOLVERS if name != "cholmod" or find_spec("sksparse")]
