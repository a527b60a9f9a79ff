"""Moves the nodes of a small graph onto a lattice in the shape of a screen.

Each node then has the same room for its symbols, and few edges cross or graze a node.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from layouts.stress import Points

MOST_NODES = 64
_ASPECT = 1.55
_ROW_HEIGHT = 0.74
_SITES_PER_NODE = 1.8
_CROSSING, _GRAZING, _CLEARANCE = 4.0, 10.0, 0.36
_MOST_STARTS, _NODES_IN_ALL_STARTS, _MOST_SWEEPS = 12, 170, 6


def on_lattice(points: Points, edges: NDArray[np.integer]) -> Points:
    """Starts from a layout of the same graph, turned in several ways, and keeps the best."""
    count, edges = len(points), np.unique(np.sort(edges[:, edges[0] != edges[1]], axis=0), axis=1)
    if count < 3 or not edges.size:
        return points
    sites, starts = _sites(count), min(_MOST_STARTS, max(1, _NODES_IN_ALL_STARTS // count))
    turned = (points * np.exp(2j * np.pi * start / starts) for start in range(starts))
    found = [_improved(sites, _nearest_sites(sites, each), edges) for each in turned]
    # Rounding keeps the choice among mirror images the same on every machine.
    costs = [
        sum(_costs(each, n, each[n : n + 1], edges)[0] for n in range(count)) for each in found
    ]
    best = found[int(np.argmin(np.round(costs, 6)))]
    return best - best.mean()


def _sites(count: int) -> Points:
    """Every other row is shifted by half a step."""
    rows = max(2, round(np.sqrt(_SITES_PER_NODE * count / _ASPECT / _ROW_HEIGHT)))
    row, column = np.mgrid[:rows, : int(np.ceil(_SITES_PER_NODE * count / rows))]
    return (column + row % 2 / 2 + 1j * _ROW_HEIGHT * row).ravel()


def _nearest_sites(sites: Points, points: Points) -> NDArray[np.intp]:
    def stretched(values: NDArray[np.floating], like: NDArray[np.floating]) -> NDArray[np.floating]:
        return (values - values.min()) * np.ptp(like) / max(np.ptp(values), 1e-9)

    wanted = stretched(points.real, sites.real) + 1j * stretched(points.imag, sites.imag)
    return linear_sum_assignment(np.abs(wanted[:, None] - sites) ** 2)[1]


def _improved(sites: Points, taken: NDArray[np.intp], edges: NDArray[np.integer]) -> Points:
    """Each node in turn goes to the free site that suits it best, until none moves."""
    for _ in range(_MOST_SWEEPS):
        before = taken.copy()
        for node in range(len(taken)):
            choices = np.append(taken[node], np.delete(np.arange(len(sites)), taken))
            costs = _costs(sites[taken], node, sites[choices], edges)
            taken[node] = choices[np.argmin(np.round(costs, 6))]
        if np.array_equal(before, taken):
            break
    return sites[taken]


def _costs(
    points: Points, node: int, places: Points, edges: NDArray[np.integer]
) -> NDArray[np.floating]:
    """Of the node at each of these places: its edges' lengths, crossings and near misses."""
    is_own = (edges == node).any(axis=0)
    ends, (start, end) = points[edges[:, is_own].sum(axis=0) - node], points[edges[:, ~is_own]]
    here, there = places[:, None, None], ends[None, :, None]
    crossings = _parts(here, there, start, end) & _parts(start, end, here, there)
    grazes = _grazes(here, there, np.delete(points, node)).sum(axis=(1, 2))
    grazes += _grazes(start, end, places[:, None]).sum(axis=1)
    lengths = (np.abs(places[:, None] - ends) ** 2).sum(axis=1)
    return lengths + _CROSSING * crossings.sum(axis=(1, 2)) + _GRAZING * grazes


def _parts(start: Points, end: Points, one: Points, other: Points) -> NDArray[np.bool_]:
    """Whether the line through `start` and `end` passes between the two points."""
    along = (end - start).conj()
    return ((one - start) * along).imag * ((other - start) * along).imag < -1e-9


def _grazes(start: Points, end: Points, point: Points) -> NDArray[np.bool_]:
    seen = (point - start) / (end - start)
    return (np.abs(seen.real - 0.5) < 0.49) & (np.abs(seen.imag * (end - start)) < _CLEARANCE)
