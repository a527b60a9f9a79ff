"""A solver for matrices whose rows come in small groups with the same neighbours.

In an OPF these are a bus's angle, voltage and two balance rows. Taken as one 4×4 block they need
a sixteenth of the index work, and the block's largest diagonal entry can be the pivot.
"""

import numpy as np
import qdldl
from scipy import sparse

from solver.arrays import Floats, Indices
from solver.ipm import block_kernels as kernels
from solver.ipm.linear import negative_pivots

_WIDTH = 4


class Blocks:
    def __init__(self, groups: Indices) -> None:
        """Takes the rows of each group, shaped (4, groups), with −1 for none."""
        self._groups = groups
        self._entries: Indices | None = None

    def factorise(self, lower: sparse.csr_array) -> int:
        if self._entries is None:
            self._analyse(lower)
        values = self._blocks.ravel()
        values.fill(0.0)
        values[self._entries], values[self._padding] = lower.data, 1.0
        kernels.factorise(self._blocks, self._pivots, *self._pattern, *self._by_row)
        return negative_pivots(self._pivots)

    def solve(self, right: Floats) -> Floats:
        ordered = np.zeros(self._pivots.shape)
        ordered.ravel()[self._place] = right
        kernels.solve(self._blocks, self._pivots, *self._pattern, ordered)
        return ordered.ravel()[self._place]

    def _analyse(self, lower: sparse.csr_array) -> None:
        block, within = _grouped(lower, self._groups)
        count = int(block.max()) + 1
        factor, order = _symbolic_factor(lower, block, count)
        rank = np.empty(count, dtype=np.int64)
        rank[order] = np.arange(count)
        self._place = _WIDTH * rank[block] + within
        self._pattern = _unsigned(factor.indptr, factor.indices)
        numbers = np.arange(factor.nnz, dtype=np.int32)
        by_row = sparse.csc_array((numbers, factor.indices, factor.indptr)).tocsr()
        self._by_row = _unsigned(by_row.indptr, by_row.indices, by_row.data)
        self._blocks = np.empty((factor.nnz, _WIDTH, _WIDTH))
        self._pivots = np.empty((count, _WIDTH))

        self._entries = np.empty(lower.nnz, dtype=np.int64)
        matrix = _unsigned(self._place, lower.indptr, lower.indices)
        kernels.locate(*self._pattern, *matrix, self._entries)
        is_padding = np.ones(_WIDTH * count, dtype=bool)
        is_padding[self._place] = False
        column, place = np.divmod(np.flatnonzero(is_padding), _WIDTH)
        self._padding = _WIDTH**2 * factor.indptr[column].astype(np.int64) + (_WIDTH + 1) * place


def _unsigned(*arrays: Indices) -> list[Indices]:
    """Numba checks every signed index for being negative."""
    return [array.astype(np.uint32) for array in arrays]


def _grouped(lower: sparse.csr_array, groups: Indices) -> tuple[Indices, Indices]:
    """Each row's block and its place there.

    A row that is in no group shares a block with others that touch the same groups, as the
    outputs of the units at one bus do.
    """
    size, count = lower.shape[0], groups.shape[1]
    block, within = np.full(size, -1, dtype=np.int32), np.zeros(size, dtype=np.int32)
    places, owners = np.nonzero(groups >= 0)
    block[groups[places, owners]], within[groups[places, owners]] = owners, places

    rows, columns = np.repeat(np.arange(size), np.diff(lower.indptr)), lower.indices
    of_row, of_column = np.repeat(block, np.diff(lower.indptr)), block[columns]
    mixed = np.flatnonzero((of_row ^ of_column) < 0)
    loose = np.where(of_row[mixed] < 0, rows[mixed], columns[mixed])
    touched = np.maximum(of_row[mixed], of_column[mixed]).astype(np.int64)
    # A row that touches no group stays alone, since it could tie distant ones together.
    first, last = count + np.arange(size), np.zeros(size, dtype=np.int64)
    np.minimum.at(first, loose, touched)
    np.maximum.at(last, loose, touched)

    others = np.flatnonzero(block < 0)
    keys = (first * count + last)[others]
    order = np.argsort(keys, kind="stable")
    others, keys = others[order], keys[order]
    within[others] = (np.arange(len(keys)) - np.searchsorted(keys, keys)) % _WIDTH
    block[others] = count - 1 + np.cumsum(within[others] == 0)
    return block, within


def _symbolic_factor(
    lower: sparse.csr_array, block: Indices, count: int
) -> tuple[sparse.csc_array, Indices]:
    """The blocks of L with its diagonal, and their order, from factorising a stand-in."""
    of_row, of_column = np.repeat(block, np.diff(lower.indptr)), block[lower.indices]
    apart, diagonal = np.flatnonzero(of_row != of_column), np.arange(count, dtype=np.int32)
    ends = of_row[apart], of_column[apart]
    rows, columns = (np.append(side(*ends), diagonal) for side in (np.minimum, np.maximum))
    values = np.append(np.ones(len(apart)), np.full(count, 4.0 * len(apart) + 1))
    upper = sparse.csc_matrix((values, (rows, columns)), shape=(count, count))
    below, _, order = qdldl.Solver(upper, upper=True).factors()
    below.data[:] = 1
    return sparse.csc_array(below + sparse.eye_array(count, format="csc")), order
