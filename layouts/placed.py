"""Turns known places, with gaps and shared spots, into a layout whose edges are about 1 long."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import spsolve

_SHARED_SPOT_RADIUS = 0.12
_PULL_TO_THE_EDGE = 1e-6


def placed_layout(places: NDArray[np.floating], edges: NDArray[np.integer]) -> NDArray[np.float64]:
    """`places` is shaped (nodes, 2), east then north, with NaN where a node's is unknown."""
    known = np.isfinite(places[:, 0]) & np.isfinite(places[:, 1])
    east, north = np.where(known, places.T, 0.0)
    if _are_degrees(east[known], north[known]):
        if np.ptp(east[known]) > 180 and np.ptp(east[known] % 360) < 180:
            east = east % 360
        east = east * np.cos(np.radians(north[known].mean()))
    points = east + 1j * north
    points -= points[known].mean()
    if not known.all():
        points[~known] = _between_neighbours(points, known, edges)
    points = _spread(unit_edges(points, edges))
    return np.column_stack([points.real, points.imag])


def unit_edges(
    points: NDArray[np.complex128], edges: NDArray[np.integer]
) -> NDArray[np.complex128]:
    lengths = np.abs(points[edges[0]] - points[edges[1]])
    # Buses of one substation lie metres apart, and say nothing of the scale.
    lengths = lengths[lengths > 1e-2 * lengths.mean()] if len(lengths) else lengths
    return points / np.median(lengths) if len(lengths) else points


def _are_degrees(east: NDArray[np.float64], north: NDArray[np.float64]) -> bool:
    return bool(np.abs(east).max() <= 360 and np.abs(north).max() <= 85)


def _between_neighbours(
    points: NDArray[np.complex128], known: NDArray[np.bool_], edges: NDArray[np.integer]
) -> NDArray[np.complex128]:
    """Each unknown node at the mean of its neighbours. Those linked to none go off one corner."""
    count = len(points)
    linked = sparse.csr_array((np.ones(edges.shape[1]), tuple(edges)), shape=(count, count))
    rows = sparse.csr_array(linked + linked.T)[~known]
    degrees = sparse.diags_array(rows.sum(axis=1) + _PULL_TO_THE_EDGE)
    corner = 1.1 * complex(points[known].real.max(), points[known].imag.min())
    pull = rows[:, known] @ points[known] + _PULL_TO_THE_EDGE * corner
    return spsolve(sparse.csc_array(degrees - rows[:, ~known], dtype=complex), pull)


def _spread(points: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Nodes on one spot stand in a small ring around it."""
    rank, count = rank_among_equals(np.unique(np.round(points, 2), return_inverse=True)[1])
    return points + _SHARED_SPOT_RADIUS * np.sqrt(count - 1) * np.exp(2j * np.pi * rank / count)


def rank_among_equals(keys: NDArray[np.integer]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each key's place among those that equal it, and how many those are."""
    order = np.argsort(keys, kind="stable")
    first, after = (np.searchsorted(keys[order], keys, side=side) for side in ("left", "right"))
    return np.argsort(order) - first, after - first
