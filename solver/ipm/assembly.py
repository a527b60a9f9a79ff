"""Turns lists of entries into compressed sparse matrices, sorting them only once."""

import numpy as np
from scipy import sparse

from solver.arrays import Floats, Indices, totals
from solver.ipm.nlp import Pattern


class Assembler:
    """The row-compressed structure of a pattern. Entries with a negative index are dropped."""

    def __init__(self, pattern: Pattern, shape: tuple[int, int]) -> None:
        self.shape = shape
        kept = np.flatnonzero((pattern.rows >= 0) & (pattern.columns >= 0))
        by_column = kept[_counting_order(pattern.columns[kept], shape[1])]
        order = by_column[_counting_order(pattern.rows[by_column], shape[0])]
        rows, columns = pattern.rows[order], pattern.columns[order]
        is_new = np.ones(len(order), dtype=bool)
        is_new[1:] = (rows[1:] != rows[:-1]) | (columns[1:] != columns[:-1])
        self.rows: Indices = rows[is_new]
        self.columns: Indices = columns[is_new]
        self.row_starts: Indices = np.searchsorted(self.rows, np.arange(shape[0] + 1))
        self.slots: Indices = np.full(len(pattern.rows), len(self.rows))
        """Where each entry of the pattern goes; dropped ones go one past the end."""
        self.slots[order] = np.cumsum(is_new) - 1
        self._structure = (self.columns.astype(np.int32), self.row_starts.astype(np.int32))

    def summed(self, entries: Floats, slots: Indices | None = None) -> Floats:
        """The matrix's values, from the pattern's entries or from entries for these slots."""
        return totals(self.slots if slots is None else slots, entries, len(self.rows) + 1)[:-1]

    def locate(self, pattern: Pattern) -> Indices:
        """The slots of further entries, at positions that the matrix already has."""
        width = self.shape[1]
        slots = np.searchsorted(
            self.rows * width + self.columns, pattern.rows * width + pattern.columns
        )
        return np.where((pattern.rows >= 0) & (pattern.columns >= 0), slots, len(self.rows))

    def matrix(self, values: Floats) -> sparse.csr_array:
        return sparse.csr_array((values, *self._structure), shape=self.shape)


def _counting_order(keys: Indices, bound: int) -> Indices:
    """A stable argsort in linear time: SciPy's change of format is a counting sort."""
    count = len(keys)
    one_per_row = sparse.csr_array(
        (np.empty(count, dtype=bool), keys.astype(np.int32), np.arange(count + 1, dtype=np.int32)),
        shape=(count, max(bound, 1)),
    )
    return np.asarray(one_per_row.tocsc().indices, dtype=np.int64)
