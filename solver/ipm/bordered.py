"""A solver for matrices that fall apart into blocks once a border of variables is taken out.

⎡ A   B ⎤   The blocks A = L·D·Lᵀ are factorised as if each stood alone, and the border through
⎣ Bᵀ  C ⎦   the dense Schur complement C − Bᵀ·A⁻¹·B. The work grows in step with the blocks.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import copy_context
from itertools import chain, tee
from typing import TypeVar

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components

from solver.arrays import Floats, Indices
from solver.ipm.linear import Qdldl, SingularMatrixError
from solver.ipm.schur import Complement, SchurPlan
from solver.threads import core_count

Answer = TypeVar("Answer")

# The groups do not depend on the cores, so neither does the order of any sum.
_ROWS_WORTH_A_THREAD = 20_000
_MOST_GROUPS = 8


class Bordered:
    def __init__(self, border: Indices) -> None:
        """Takes the border's rows, in rising order."""
        self._border = border
        self._groups: list[_Group] = []
        self._plans: list[SchurPlan] | None = None
        self._threads = ThreadPoolExecutor(min(core_count(), _MOST_GROUPS))

    def factorise(self, lower: sparse.csr_array) -> int:
        if not self._groups:
            self._split(lower)
        with self._in_each_group(lambda group: group.factorise(lower)) as counts:
            if self._plans is None:
                # Each group is planned once it is factorised, while the others still are.
                counts, ready = tee(counts)
                self._plans = [group.plan() for group, _ in zip(self._groups, ready, strict=True)]
            corner, negatives = _filled(self._corner, lower).toarray(order="F"), 0
            schur = Complement(corner, self._plans)
            for group, plan, count in zip(self._groups, self._plans, counts, strict=True):
                plan.subtract_from(schur, *group.entries())
                negatives += count
        self._dense = _DenseFactors(schur.lower)
        return negatives + self._dense.negatives

    def solve(self, right: Floats) -> Floats:
        solution = np.empty(len(right))
        with self._in_each_group(lambda group: group.pull(right)) as pulls:
            solution[self._border] = outer = self._dense.solve(right[self._border] - sum(pulls))
        with self._in_each_group(lambda group: group.solve(right, outer)) as parts:
            for group, part in zip(self._groups, parts, strict=True):
                solution[group.rows] = part
        return solution

    @contextmanager
    def _in_each_group(self, work: Callable[["_Group"], Answer]) -> Iterator[Iterator[Answer]]:
        """The answers in order, each as soon as it is there. QDLDL works without the GIL."""
        futures = []
        if len(self._groups) > 1:
            # No thread can be had once the interpreter has begun to shut down.
            with suppress(RuntimeError):
                for group in self._groups:
                    futures.append(self._threads.submit(copy_context().run, work, group))
        try:
            rest = map(work, self._groups[len(futures) :])
            yield chain((future.result() for future in futures), rest)
        finally:
            # After a failure, the next factorisation must not meet this one.
            wait(futures)

    def _split(self, lower: sparse.csr_array) -> None:
        border, inner = self._border, np.delete(np.arange(lower.shape[0]), self._border)
        places = sparse.csr_array(
            (np.arange(1, lower.nnz + 1), lower.indices, lower.indptr), lower.shape
        )
        above, below = places[inner], places[border]
        blocks, self._corner = above[:, inner], below[:, border]
        coupling = sparse.csr_array(above[:, border] + below[:, inner].T)
        self._groups = [
            _Group(inner[own], blocks[own][:, own], coupling[own]) for own in _grouped(blocks)
        ]


class _Group:
    """Some whole blocks. Its patterns hold the place of each entry in the matrix, from 1."""

    def __init__(self, rows: Indices, blocks: sparse.csr_array, coupling: sparse.csr_array) -> None:
        self.rows, self._patterns = rows, (blocks, coupling)
        self._blocks = Qdldl()

    def factorise(self, lower: sparse.csr_array) -> int:
        blocks, self._coupling = (_filled(pattern, lower) for pattern in self._patterns)
        return self._blocks.factorise(blocks)

    def plan(self) -> SchurPlan:
        factor, _, order = self._blocks.factors
        return SchurPlan(factor, order, self._coupling)

    def entries(self) -> tuple[Floats, Floats, Floats]:
        """Of L, D and B."""
        factor, pivots, _ = self._blocks.factors
        return factor.data, pivots, self._coupling.data

    def pull(self, right: Floats) -> Floats:
        """What its rows add to the border's."""
        return self._blocks.solve(right[self.rows]) @ self._coupling

    def solve(self, right: Floats, outer: Floats) -> Floats:
        return self._blocks.solve(right[self.rows] - self._coupling @ outer)


def _grouped(blocks: sparse.csr_array) -> list[Indices]:
    """The rows of each group. The groups are of about equal size."""
    size = blocks.shape[0]
    count = min(max(size // _ROWS_WORTH_A_THREAD, 1), _MOST_GROUPS)
    block_of = connected_components(blocks, directed=False)[1]
    sizes = np.bincount(block_of)
    group_of = ((np.cumsum(sizes) - sizes / 2) * count // size)[block_of]
    return [np.flatnonzero(group_of == group) for group in np.unique(group_of)]


def _filled(pattern: sparse.csr_array, lower: sparse.csr_array) -> sparse.csr_array:
    values = lower.data.take(pattern.data - 1)
    return sparse.csr_array((values, pattern.indices, pattern.indptr), pattern.shape)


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
