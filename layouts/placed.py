"""Turns known places, with gaps and shared spots, into a layout whose edges are about 1 long."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from layouts.globe import Evidence, Projection, projection_for
from layouts.stress import Points

_SHARED_SPOT_RADIUS = 0.12
_PULL_TO_THE_EDGE = 1e-6


class Placement(NamedTuple):
    points: Points
    """The places, projected if they are on the globe, less `origin`, and over `unit`."""
    projection: Projection | None
    origin: complex
    unit: float


def placed_layout(
    places: NDArray[np.floating], edges: NDArray[np.integer], evidence: Evidence | None = None
) -> NDArray[np.float64]:
    """`places` is shaped (nodes, 2), east then north, with NaN where a node's is unknown."""
    points = _spread(placement(places, edges, evidence).points)
    return np.column_stack([points.real, points.imag])


def placement(
    places: NDArray[np.floating], edges: NDArray[np.integer], evidence: Evidence | None
) -> Placement:
    points = as_points(places)
    known, projection = np.isfinite(points), projection_for(points, edges, evidence)
    points = np.where(known, projection(points) if projection else points, 0)
    origin = points[known].mean()
    points -= origin
    if not known.all():
        points[~known] = _between_neighbours(points, known, edges)
    unit = _usual_length(points, edges)
    return Placement(points / unit, projection, origin, unit)


def as_points(places: NDArray[np.floating]) -> Points:
    return np.array(places, dtype=float, order="C").view(complex)[..., 0]


def unit_edges(points: Points, edges: NDArray[np.integer]) -> Points:
    return points / _usual_length(points, edges)


def _usual_length(points: Points, edges: NDArray[np.integer]) -> float:
    lengths = np.abs(points[edges[0]] - points[edges[1]])
    # Buses of one substation lie metres apart, and say nothing of the scale.
    lengths = lengths[lengths > 1e-2 * lengths.mean()] if len(lengths) else lengths
    return float(np.median(lengths)) if len(lengths) else 1.0


def _between_neighbours(
    points: Points, known: NDArray[np.bool_], edges: NDArray[np.integer]
) -> Points:
    """Each unknown node at the mean of its neighbours. Those linked to none go off one corner."""
    count = len(points)
    linked = sparse.csr_array((np.ones(edges.shape[1]), tuple(edges)), shape=(count, count))
    rows = sparse.csr_array(linked + linked.T)[~known]
    degrees = sparse.diags_array(rows.sum(axis=1) + _PULL_TO_THE_EDGE)
    corner = 1.1 * complex(points[known].real.max(), points[known].imag.min())
    pull = rows[:, known] @ points[known] + _PULL_TO_THE_EDGE * corner
    return spsolve(sparse.csc_array(degrees - rows[:, ~known], dtype=complex), pull)


def _spread(points: Points) -> Points:
    """Nodes on one spot stand in a small ring around it."""
    spots, spot_of = np.unique(np.round(points, 2), return_inverse=True)
    # Rounding alone would part two buses that lie on either side of a step.
    pairs = KDTree(np.column_stack([spots.real, spots.imag])).query_pairs(
        0.015, output_type="ndarray"
    )
    near = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(spots),) * 2)
    rank, count = rank_among_equals(connected_components(near, directed=False)[1][spot_of])
    return points + _SHARED_SPOT_RADIUS * np.sqrt(count - 1) * np.exp(2j * np.pi * rank / count)


def rank_among_equals(keys: NDArray[np.integer]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each key's place among those that equal it, and how many those are."""
    order = np.argsort(keys, kind="stable")
    first, after = (np.searchsorted(keys[order], keys, side=side) for side in ("left", "right"))
    return np.argsort(order) - first, after - first
