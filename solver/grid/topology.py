"""How a network hangs together."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order

from solver.arrays import Floats, Indices
from solver.grid.columns import Branch
from solver.grid.network import Network


def bridges(network: Network, values: Floats) -> tuple[Indices, Indices, Floats]:
    """Branches that alone connect a part, their bus in that part, and its sums of `values`."""
    count, start, end = network.bus_count, network.from_bus, network.to_bus
    order, parent = _spanning_tree(network)
    # Random marks cancel inside a subtree, so its sum shows which branches leave it.
    marks = np.random.default_rng(0).integers(1, 2**32, len(start)).astype(float)
    sums = np.zeros((count + 1, len(values) + 1))
    sums[:count, 0] = np.bincount(start, marks, count) - np.bincount(end, marks, count)
    sums[:count, 1:] = values.T
    for bus in order[:0:-1].tolist():
        sums[parent[bus]] += sums[bus]
    child = np.where(parent[end] == start, end, start)
    in_tree = (parent[end] == start) | (parent[start] == end)
    found = np.flatnonzero(in_tree & (np.abs(sums[child, 0]) == marks))
    return found, child[found], sums[child[found], 1:].T


def switchable(network: Network) -> Indices:
    """Neither bridges nor couplers, and of equal parallel circuits only the first."""
    ends = np.sort([network.from_bus, network.to_bus], axis=0)
    data = network.branch[:, Branch.BR_R : Branch.BR_STATUS]
    distinct = np.unique(np.column_stack([*ends, data]), axis=0, return_index=True)[1]
    splitting = bridges(network, np.empty((0, network.bus_count)))[0]
    return np.setdiff1d(distinct, np.union1d(splitting, network.couplers.branches))


def behind_bridges(network: Network) -> dict[int, Indices]:
    """For each bridge, the buses that it parts from their island's slack bus."""
    found, child, (sizes,) = bridges(network, np.ones((1, network.bus_count)))
    order = _spanning_tree(network)[0]
    firsts = np.argsort(order)[child]
    parts = (order[first : first + int(size)] for first, size in zip(firsts, sizes, strict=True))
    return dict(zip(found.tolist(), parts, strict=True))


def _spanning_tree(network: Network) -> tuple[Indices, Indices]:
    """The buses, each subtree in one run, and their parents. A root joins the slack buses."""
    count, root = network.bus_count, np.full(len(network.references), network.bus_count)
    ends = np.append(network.from_bus, root), np.append(network.to_bus, network.references)
    graph = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(count + 1, count + 1))
    order, parent = depth_first_order(graph.tocsr(), count, directed=False)
    return order, parent
