"""Lays out a connected graph so that distances on the page follow distances in hops.

Pivot MDS (Brandes and Pich) gives the overall shape. Sparse stress majorisation (Ortmann,
Klimenta and Brandes) then evens out the neighbourhoods.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

Points = NDArray[np.complexfloating]

_PIVOT_TERMS = 700_000
_FEWEST_PIVOTS = 16
_ROUNDS = 100
_ROUNDS_IF_SMALL = 400
_BUSIEST_HUB = 50


def stress_layout(adjacency: sparse.csr_array) -> Points:
    """One complex number per node, centred and with the long axis level. An edge is about 1."""
    count = adjacency.shape[0]
    if count <= 2:
        return np.arange(count, dtype=np.complex128)
    pivots, hops = _pivots(adjacency, min(count, max(_FEWEST_PIVOTS, _PIVOT_TERMS // count)))
    points = _pivot_mds(hops)
    start, end = adjacency.nonzero()
    points /= max(np.abs(points[start] - points[end]).mean(), 1e-9)
    # Twins, such as two leaves on one node, would otherwise stay on top of each other.
    points += 0.1 * np.exp(2j * np.pi * np.random.default_rng(0).random(count))
    points = _majorised(points.astype(np.complex64), adjacency, pivots, hops).astype(np.complex128)
    points -= points.mean()
    return points * np.exp(-0.5j * np.angle((points**2).sum()))


def _pivots(
    adjacency: sparse.csr_array, count: int
) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
    """Nodes spread as far apart as possible, and every node's distance from each."""
    pivots = np.zeros(count, dtype=np.intp)
    hops = np.empty((count, adjacency.shape[0]), dtype=np.float32)
    nearest = np.full(adjacency.shape[0], np.inf)
    # Unlike an array, a matrix narrows its indices to the 32 bits that older SciPy needs here.
    graph = sparse.csr_matrix(
        (adjacency.data, adjacency.indices, adjacency.indptr), adjacency.shape
    )
    for k in range(count):
        pivots[k] = nearest.argmax()
        hops[k] = dijkstra(graph, indices=pivots[k], unweighted=True)
        nearest = np.minimum(nearest, hops[k])
    return pivots, hops


def _pivot_mds(hops: NDArray[np.float32]) -> Points:
    centred = hops[:100].astype(float) ** 2
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    strengths, axes = np.linalg.eigh(centred @ centred.T)
    x, y = axes[:, :-3:-1].T @ centred / (np.abs(strengths[:-3:-1, None]) + 1e-9) ** 0.25
    # An eigenvector's sign is arbitrary; the skew is not.
    return x * np.copysign(1, (x**3).sum()) + 1j * y * np.copysign(1, (y**3).sum())


def _majorised(
    points: Points,
    adjacency: sparse.csr_array,
    pivots: NDArray[np.intp],
    hops: NDArray[np.float32],
) -> Points:
    count = len(points)
    node, other, distance = _near_pairs(adjacency)
    near_weight = 1 / distance**2
    near_sum = sparse.csr_array((near_weight, (node, np.arange(len(node)))), (count, len(node)))
    far_weight = _pivot_weights(hops)
    far_reach = far_weight * hops
    total = np.bincount(node, near_weight, count) + far_weight.sum(axis=0)
    for _ in range(_ROUNDS_IF_SMALL if count < 400 else _ROUNDS):
        away = points[node] - points[other]
        wanted = near_sum @ (points[other] + away * (distance / (np.abs(away) + 1e-6)))
        anchors = points[pivots]
        dx, dy = points.real - anchors.real[:, None], points.imag - anchors.imag[:, None]
        push = far_reach / np.sqrt(dx * dx + dy * dy + 1e-12)
        for part, offset, unit in ((anchors.real, dx, 1), (anchors.imag, dy, 1j)):
            pulled = np.einsum("p,pn->n", part, far_weight) + np.einsum("pn,pn->n", push, offset)
            wanted += unit * pulled
        # All nodes move at once, so a full move would make neighbours swap places for ever.
        points = (0.1 * points + 0.9 * wanted / total).astype(np.complex64)
    return points


def _near_pairs(
    adjacency: sparse.csr_array,
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32]]:
    """Pairs one and two hops apart. Paths through a great hub are left out: there are too many."""
    passable = sparse.diags_array(1.0 * (np.diff(adjacency.indptr) <= _BUSIEST_HUB))
    two_hops = 1.0 * ((adjacency @ passable @ adjacency) > 0)
    pairs = sparse.coo_array(two_hops + 2 * adjacency)
    distinct = pairs.row != pairs.col
    distance = np.where(pairs.data[distinct] >= 2, 1, 2).astype(np.float32)
    return pairs.row[distinct].astype(np.intp), pairs.col[distinct].astype(np.intp), distance


def _pivot_weights(hops: NDArray[np.float32]) -> NDArray[np.float32]:
    """A pivot stands in for the nodes of its region that lie within half the way to it."""
    region, whole = hops.argmin(axis=0), hops.astype(np.intp)
    members = np.zeros((len(hops), whole.max() + 1), dtype=np.float32)
    np.add.at(members, (region, whole.min(axis=0)), 1)
    represented = np.take_along_axis(members.cumsum(axis=1), whole // 2, axis=1)
    return np.where(hops > 2, represented / np.maximum(hops, 1) ** 2, 0).astype(np.float32)
