"""Couplers: branches with so little impedance that they tie their buses into one node.

A node's buses have one voltage, but for the ratios of couplers that are ideal transformers. What
flows through a coupler follows from the balance at its buses. Impedances only share it out where
couplers form a loop.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree
from scipy.sparse.linalg import spsolve

from solver.arrays import Complexes, Floats, Indices, Mask

_LARGEST_DROP = 1e-6
"""In pu, at the reference flow. The solver's tolerance could not tell it from no drop at all."""
_REFERENCE_MVA = 100.0
_ZERO = 1e-18j
"""Shares a flow equally among couplers without impedance, and keeps it from all others."""


def is_coupler(impedance: Complexes, base_mva: float, load_mva: float) -> Mask:
    """The reference flow is 100 MVA, or less in a grid whose base and load are both smaller."""
    flow = min(_REFERENCE_MVA, max(base_mva, load_mva)) / base_mva
    return np.abs(impedance) * flow <= _LARGEST_DROP


def groups(bus_count: int, ends: Indices) -> Indices:
    """Numbers the sets of buses that these branches connect."""
    graph = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(bus_count, bus_count))
    return connected_components(graph, directed=False)[1]


class Couplers:
    """Its arrays are by coupler. A node goes by the index of its first bus."""

    def __init__(self, bus_count: int, branches: Indices, ends: Indices, z: Complexes) -> None:
        """Takes the couplers' positions among the branches, their buses and their impedances."""
        self.branches, self.ends = branches, ends
        self.node = self.buses = np.arange(bus_count)
        self.in_loop = np.zeros(len(branches), dtype=bool)
        if not len(branches):
            return
        group = groups(bus_count, ends)
        self.node = np.unique(group, return_index=True)[1][group]
        # A negative reactance could cancel another in a loop, and leave its flows undetermined.
        z = np.where(z == 0, _ZERO, np.abs(z.real) + 1j * np.abs(z.imag))
        self.tree = _lightest_forest(bus_count, ends, np.abs(z))
        """The couplers that join each node without a loop."""
        self._paths = _paths(self.node, ends, self.tree)
        self.closing = np.setdiff1d(np.arange(len(branches)), self.tree)
        """Each of the others closes one loop, in which it has the largest impedance."""
        start, end = ends[:, self.closing]
        own = sparse.eye_array(len(branches), format="csr")[self.closing]
        self._loops = own + self._paths[start] - self._paths[end]
        self.in_loop[self._loops.nonzero()[1]] = True
        by_loop, by_coupler = map(sparse.diags_array, (1 / z[self.closing].conj(), z.conj()))
        self.loop_law = sparse.csr_array(by_loop @ self._loops @ by_coupler)
        """Kirchhoff's voltage law: with the powers through the couplers, each row gives zero."""

    def __len__(self) -> int:
        return len(self.branches)

    def factors(self, tap_and_phase: Complexes) -> Complexes:
        """The logarithm of each bus's voltage over its node's. Takes ln tap + j·phase."""
        if not len(self):
            return np.zeros(len(self.node), dtype=complex)
        return -(self._paths @ tap_and_phase[self.branches])

    def contradicting(self, tap_and_phase: Complexes) -> Indices:
        """The branches that close a loop whose ratios do not multiply to 1."""
        if not len(self):
            return self.branches
        around = np.exp(self._loops @ tap_and_phase[self.branches])
        return self.branches[self.closing[np.abs(around - 1) > 1e-9]]

    def routed(self, surplus: Complexes) -> Complexes:
        """The powers into the from ends that take every bus's surplus to its node's first bus."""
        through = -(surplus @ self._paths)
        if len(self.closing):
            system = sparse.csc_array(self.loop_law @ self._loops.T)
            around = self.loop_law @ through.T
            through -= np.reshape(spsolve(system, around), around.shape).T @ self._loops
        return through

    def at_nodes(self, values: Complexes) -> Complexes:
        """Each node's sum at its first bus, and zero at its others."""
        if not len(self):
            return values
        sums = np.zeros_like(values)
        np.add.at(sums.T, self.node, values.T)
        return sums

    def one_per_node(self, chosen: Mask) -> Mask:
        """The first of each node's chosen buses."""
        if not len(self):
            return chosen
        buses, first = np.flatnonzero(chosen), np.zeros_like(chosen)
        first[buses[np.unique(self.node[buses], return_index=True)[1]]] = True
        return first

    def whole_nodes(self, chosen: Mask) -> Mask:
        """All buses of the nodes that have a chosen one."""
        return np.isin(self.node, self.node[chosen]) if len(self) else chosen


def _lightest_forest(bus_count: int, ends: Indices, weights: Floats) -> Indices:
    order = np.argsort(weights, kind="stable")
    pairs = np.sort(ends[:, order], axis=0)
    # Parallel edges would add up, so only the lightest takes part. Its rank names it.
    ranks = np.unique(pairs, axis=1, return_index=True)[1]
    graph = sparse.csr_matrix((ranks + 1.0, tuple(pairs[:, ranks])), shape=(bus_count, bus_count))
    return np.sort(order[minimum_spanning_tree(graph).data.astype(np.int64) - 1])


def _paths(node: Indices, ends: Indices, tree: Indices) -> sparse.csr_array:
    """For each bus, the couplers on the way from its node's first bus: 1 along, −1 against."""
    count, (start, end), firsts = len(node), ends[:, tree], np.unique(node)
    edges = np.append(start, np.full(len(firsts), count)), np.append(end, firsts)
    graph = sparse.csr_array((np.ones(len(edges[0])), edges), shape=(count + 1, count + 1))
    parent = breadth_first_order(graph, count, directed=False)[1]
    is_along = parent[end] == start
    child = np.where(is_along, end, start)
    shape = count, ends.shape[1]
    paths = sparse.csr_array((2.0 * is_along - 1, (child, tree)), shape)
    up = sparse.csr_array((np.ones(len(child)), (child, parent[child])), (count, count))
    while up.nnz:
        paths, up = paths + up @ paths, up @ up
    return paths
