"""Lays out any graph: each connected part by itself, then all of them side by side."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from layouts.stress import Points, stress_layout

_ASPECT = 1.5


def layout(count: int, edges: NDArray[np.integer]) -> NDArray[np.float64]:
    """Coordinates shaped (nodes, 2), for edges shaped (2, edges). The same input gives the same."""
    start, end = edges[:, edges[0] != edges[1]]
    linked = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(count, count))
    adjacency = sparse.csr_array(1.0 * ((linked + linked.T) > 0))
    labels = connected_components(adjacency, directed=False)[1]
    islands = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    islands.sort(key=len, reverse=True)
    shapes = [
        stress_layout(adjacency[nodes][:, nodes]) if len(nodes) > 1 else np.zeros(1, complex)
        for nodes in islands
    ]
    points = np.empty(count, dtype=complex)
    for nodes, placed in zip(islands, _shelved(shapes), strict=True):
        points[nodes] = placed
    return np.column_stack([points.real, points.imag])


def _shelved(shapes: list[Points]) -> list[Points]:
    """Fills rows from the left, largest first."""
    shapes = [shape - complex(shape.real.min(), shape.imag.max()) for shape in shapes]
    gap = max(1.0, 0.03 * shapes[0].real.max())
    sizes = [(shape.real.max() + gap, gap - shape.imag.min()) for shape in shapes]
    area = sum(width * height for width, height in sizes)
    row_width = max(np.sqrt(_ASPECT * area), sum(width for width, _ in sizes[:2]))
    placed, x, y, row_height = [], 0.0, 0.0, 0.0
    for shape, (width, height) in zip(shapes, sizes, strict=True):
        if x and x + width > row_width:
            x, y, row_height = 0.0, y - row_height, 0.0
        placed.append(shape + complex(x, y))
        x, row_height = x + width, max(row_height, height)
    return placed
