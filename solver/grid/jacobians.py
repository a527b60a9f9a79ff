"""Newton's steps for many power flows of one grid, each of which has lost some branches.

Arrays have a column for each power flow. A step is the relative growth of a node's voltage, plus
j times the turn of its angle.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order
from scipy.sparse.linalg import splu

from solver.arrays import Complexes, Floats, Indices, Mask

_COMPILED_FROM_BUSES = 400
"""Loading Numba takes half a second, which a smaller grid would hardly win back."""


class Removed(NamedTuple):
    """What the admittance matrix loses."""

    entries: Indices
    values: Complexes
    """A row for each entry."""


class Jacobians:
    def __init__(self, admittance: sparse.csr_array, ends: Indices) -> None:
        """`ends` has every branch's nodes, since admittances may cancel until one is lost."""
        self._size = size = admittance.shape[0]
        pairs = np.hstack([ends, ends[::-1], np.tile(np.arange(size), (2, 1))])
        self._keys = np.unique(pairs[0] * size + pairs[1])
        self._rows, self._columns = rows, columns = np.divmod(self._keys, size)
        starts = np.searchsorted(rows, np.arange(size + 1))
        values = np.asarray(admittance[rows, columns], dtype=complex)
        self._admittance = sparse.csr_array((values, columns, starts), admittance.shape)

        self._order, lower = _order_and_fill(self._admittance)
        self._places = np.argsort(self._order)
        self.width = 1
        """The number of power flows must be a multiple of it."""
        if size >= _COMPILED_FROM_BUSES:
            from solver.grid.elimination import eliminate
            from solver.grid.quads import WIDTH

            upper = sparse.csr_array(lower.T)
            by_place = np.lexsort((self._places[columns], self._places[rows]))
            self._entry_places = np.argsort(by_place)
            pattern = [self._places, np.append(0, np.diff(starts)[self._order].cumsum())]
            pattern += [self._places[columns[by_place]]]
            pattern += [lower.indptr, lower.sorted_indices().indices, upper.indptr, upper.indices]
            pattern = [each.astype(np.uint32) for each in pattern]
            self._eliminate = partial(eliminate, *pattern, values[by_place])
            self.width = WIDTH

    def removed(self, flows: Indices, count: int, ends: Indices, blocks: Complexes) -> Removed:
        """From branches, each with the power flow that loses it, its nodes and its admittances."""
        places = np.searchsorted(self._keys, ends[:, None] * self._size + ends)
        entries, slots = np.unique(places, return_inverse=True)
        values = np.zeros((len(entries), count), dtype=complex)
        np.add.at(values, (slots.reshape(places.shape), flows), blocks)
        return Removed(entries, values)

    def powers(self, voltage: Complexes, removed: Removed) -> Complexes:
        """What leaves each node through its branches and its shunt."""
        currents, (entries, values) = self._admittance @ voltage, removed
        np.subtract.at(currents, self._rows[entries], values * voltage[self._columns[entries]])
        np.conjugate(currents, out=currents)
        currents *= voltage
        return currents

    def growth_at(
        self, node: int, voltage: Complexes, power: Complexes, removed: Removed, steps: Complexes
    ) -> Floats:
        """Of the active power that leaves one node, for each kind of step."""
        entries = np.arange(*self._admittance.indptr[node : node + 2])
        others = self._columns[entries]
        moves = voltage[others] * steps[:, others]
        currents = (self._values(entries, removed) * moves).sum(axis=1)
        return (power[node] * steps[:, node] + voltage[node] * currents.conj()).real

    def steps(
        self,
        voltage: Complexes,
        power: Complexes,
        removed: Removed,
        free: Mask,
        residual: Complexes,
        supply: Floats | None,
    ) -> Complexes:
        """The step that removes the residual, and then the one for more of the active `supply`.

        `free` has the angles that move, and then the magnitudes. For one that does not, the
        residual is its step. A singular Jacobian gives steps that are not finite.
        """
        steps = np.empty((1 if supply is None else 2, *voltage.shape), dtype=complex)
        supply = np.empty((0, 0)) if supply is None else supply
        if self.width == 1:
            return self._by_superlu(voltage, power, removed, free, residual, supply, steps)
        slots = np.full(len(self._keys), -1, dtype=np.int32)
        slots[self._entry_places[removed.entries]] = np.arange(len(removed.entries))
        self._eliminate(slots, removed.values, voltage, power, free, residual, supply, steps)
        return steps

    def _values(self, entries: Indices, removed: Removed) -> Complexes:
        """Of consecutive entries of the admittance matrix."""
        values = np.repeat(self._admittance.data[entries, None], removed.values.shape[1], axis=1)
        among = slice(*np.searchsorted(removed.entries, [entries[0], entries[-1] + 1]))
        values[removed.entries[among] - entries[0]] -= removed.values[among]
        return values

    def _by_superlu(
        self,
        voltage: Complexes,
        power: Complexes,
        removed: Removed,
        free: Mask,
        residual: Complexes,
        supply: Floats,
        steps: Complexes,
    ) -> Complexes:
        rows, columns, order = self._rows, self._columns, self._order
        values, is_own = self._values(np.arange(len(rows)), removed), rows == columns
        by_vm = voltage[rows] * (values * voltage[columns]).conj()
        by_va = -1j * by_vm
        by_vm[is_own] += power
        by_va[is_own] += 1j * power
        blocks = np.array([[by_va.real, by_vm.real], [by_va.imag, by_vm.imag]])
        blocks *= free[:, None, rows]
        blocks[[[0], [1]], [[0], [1]], np.flatnonzero(is_own)] += ~free
        right = np.zeros((2, *steps.shape))
        right[:, 0], right[0, 1:] = (residual.real, residual.imag), supply if supply.size else 0
        right[0, 1:] *= free[0]
        right = right[:, :, order].transpose(3, 2, 0, 1).reshape(voltage.shape[1], -1, len(steps))

        two = np.arange(2)[:, None]
        at = np.broadcast_arrays(
            (2 * self._places[rows] + two)[:, None], 2 * self._places[columns] + two
        )
        numbers = np.arange(at[0].size, dtype=float)
        matrix = sparse.csc_array((numbers, (at[0].ravel(), at[1].ravel())))
        entries = np.ascontiguousarray(blocks.reshape(at[0].size, -1)[matrix.data.astype(int)].T)
        for flow, data in enumerate(entries):
            matrix.data = data
            try:
                right[flow] = splu(matrix, "NATURAL", 0.01, 1, 1).solve(right[flow])
            except RuntimeError:
                right[flow] = np.nan
        steps.imag, steps.real = right.reshape(len(right), -1, 2, len(steps))[
            :, self._places
        ].transpose(2, 3, 1, 0)
        return steps


def _order_and_fill(pattern: sparse.csr_array) -> tuple[Indices, sparse.csr_array]:
    """The nodes in the order of elimination, and the entries of L below its diagonal."""
    size, starts = pattern.shape[0], pattern.indptr
    # Any matrix of this pattern whose pivots are on the diagonal gives both.
    graph = sparse.csc_array((np.full(pattern.nnz, -1.0), pattern.indices, starts), pattern.shape)
    graph.setdiag(np.diff(starts) - 1 + 1e-3)
    lu = splu(graph, "MMD_AT_PLUS_A", 0.0, relax=1, options={"SymmetricMode": True})
    lower = sparse.tril(lu.L, -1, "coo")
    # Taking each subtree of the elimination tree in one go keeps the fill, and spares the cache.
    parents = np.full(size, size)
    np.minimum.at(parents, lower.col, lower.row)
    tree = sparse.csr_array((np.ones(size), (parents, np.arange(size))), (size + 1, size + 1))
    order = depth_first_order(tree, size, return_predecessors=False)[:0:-1]
    return np.argsort(lu.perm_c)[order], sparse.csr_array(lower)[order][:, order]
