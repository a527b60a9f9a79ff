"""Turns lists of entries into compressed sparse matrices, sorting them only once."""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.arrays import Floats, Indices
from solver.ipm.nlp import Pattern


class Matrix(NamedTuple):
    by_rows: sparse.csr_array
    transposed: sparse.csc_array
    """It shares the values."""

    @property
    def values(self) -> Floats:
        return self.by_rows.data


class Assembler:
    """The row-compressed structure of a pattern. Entries with a negative index are dropped."""

    def __init__(self, pattern: Pattern, shape: tuple[int, int]) -> None:
        self.shape, count = shape, len(pattern.rows)
        order, columns, ends = _sorted_by_row(pattern, shape)
        is_new = np.ones(ends[-1] + 1, dtype=bool)
        np.not_equal(columns[1:], columns[:-1], out=is_new[1:-1])
        is_new[ends] = True
        firsts = np.flatnonzero(is_new).astype(np.int32)
        self.columns: Indices = columns[firsts[:-1]]
        self.row_starts: Indices = np.searchsorted(firsts, ends).astype(np.int32)
        self._adding = sparse.csr_array(
            (np.ones(len(order)), order, firsts), shape=(len(self.columns), count)
        )

    def spread(self, by_row: Floats | Indices) -> Floats:
        """Each row's number at every one of its values."""
        return np.repeat(by_row, np.diff(self.row_starts))

    @property
    def rows(self) -> Indices:
        return np.repeat(np.arange(self.shape[0], dtype=np.int32), np.diff(self.row_starts))

    def scale_rows(self, factors: Floats) -> None:
        """Of every matrix from now on."""
        self._adding.data *= np.repeat(self.spread(factors), np.diff(self._adding.indptr))

    def summed(self, entries: Floats) -> Floats:
        """The matrix's values, from the pattern's entries."""
        return self._adding @ entries

    def locate(self, pattern: Pattern) -> Indices:
        """Among the values, for entries at positions that the matrix has; else one past the end."""
        width = np.int64(self.shape[1])
        slots = np.searchsorted(
            self.rows * width + self.columns, pattern.rows * width + pattern.columns
        )
        return np.where((pattern.rows >= 0) & (pattern.columns >= 0), slots, len(self.columns))

    def matrix(self, values: Floats) -> Matrix:
        both = Matrix(*map(copy, self._blanks))
        both.by_rows.data = both.transposed.data = values
        return both

    @cached_property
    def _blanks(self) -> Matrix:
        """SciPy takes as long to check a new matrix as to multiply by it, so these are copied."""
        structure = np.zeros(len(self.columns)), self.columns, self.row_starts
        blank = sparse.csr_array(structure, shape=self.shape)
        return Matrix(blank, blank.T)


def _sorted_by_row(pattern: Pattern, shape: tuple[int, int]) -> tuple[Indices, Indices, Indices]:
    """The order of the entries that are kept, their columns, and where each row starts.

    It takes linear time, as each of SciPy's changes of format is a counting sort.
    """
    (height, width), count = shape, len(pattern.rows)
    rows, columns = (part.astype(np.int32) for part in pattern)
    dropped = np.flatnonzero((rows | columns) < 0)
    rows[dropped], columns[dropped], width = height, 0, max(width, 1)
    one_per_row = rows, columns, np.arange(count + 1, dtype=np.int32)
    by_column = sparse.csr_array(one_per_row, shape=(count, width)).tocsc()
    numbered = by_column.indices, by_column.data, by_column.indptr
    by_row = sparse.csc_array(numbered, shape=(height + 1, width)).tocsr()
    ends = by_row.indptr[:-1]
    return by_row.data[: ends[-1]], by_row.indices[: ends[-1]], ends


class RowProducts:
    """The entries of the lower triangle of AᵀA, for matrices A of one structure."""

    def __init__(self, matrix: Assembler) -> None:
        # Rows of the same length are worked on side by side.
        lengths = np.diff(matrix.row_starts)
        self._groups = [
            matrix.row_starts[:-1][lengths == length] + np.arange(length)[:, None]
            for length in np.flatnonzero(np.bincount(lengths)[1:]) + 1
        ]
        self._matrix = matrix
        self.count = sum(group.size * (len(group) + 1) // 2 for group in self._groups)

    def patterns(self) -> list[Pattern]:
        found = []
        for group in self._groups:
            columns = self._matrix.columns[group]
            found.append(Pattern(*(columns[side].ravel() for side in np.tril_indices(len(group)))))
        return found

    def write(self, values: Floats, entries: Floats) -> None:
        """Fills `entries` in the order of the patterns."""
        start = 0
        for group in self._groups:
            side_by_side = values[group]
            for place, own in enumerate(side_by_side, 1):
                block = entries[start : start + place * len(own)].reshape(place, -1)
                np.multiply(side_by_side[:place], own, out=block)
                start += block.size
