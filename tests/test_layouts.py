from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from layouts import cache
from layouts.islands import layout
from layouts.placed import placed_layout
from tests.conftest import sample
from workbench.figures.geometry import Geometry


@pytest.mark.parametrize("name", ["case118_ieee", "pegase8387"])
def test_distances_on_the_page_follow_distances_in_the_grid(name):
    edges, count = sample(name).branch_bus_rows, len(sample(name).bus)
    points, sources = layout(count, edges), np.arange(3, count, count // 30)
    graph = sparse.csr_array((np.ones(edges.shape[1]), tuple(edges)), shape=(count, count))
    hops = dijkstra(graph, directed=False, indices=sources, unweighted=True)
    stretch = np.linalg.norm(points[sources, None] - points, axis=2)[hops > 0] / hops[hops > 0]
    stress = 1 - stretch.mean() ** 2 / (stretch**2).mean()
    assert stress < 0.06
    assert np.quantile(KDTree(points).query(points, 2)[0][:, 1], 0.05) > 0.02


def test_islands_do_not_overlap_and_the_result_repeats():
    ring = lambda first, size: [(first + k, first + (k + 1) % size) for k in range(size)]  # noqa: E731
    edges = np.transpose([*ring(0, 30), *ring(30, 12), (42, 43), (42, 43), (44, 44)])
    points = layout(46, edges)
    boxes = [(part.min(axis=0), part.max(axis=0)) for part in np.split(points, [30, 42, 44, 45])]
    for (low, high), (other_low, other_high) in combinations(boxes, 2):
        assert ((high < other_low) | (other_high < low)).any()
    np.testing.assert_array_equal(points, layout(46, edges))


def test_the_cache_is_used_and_survives_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("OPF_WORKBENCH_CACHE", str(tmp_path))
    edges = sample("case300_ieee").branch_bus_rows
    first = cache.cached_layout(300, edges)
    (file,) = tmp_path.iterdir()
    np.save(file, first + 1)
    np.testing.assert_array_equal(cache.cached_layout(300, edges), first + 1)
    file.write_bytes(b"damaged")
    np.testing.assert_array_equal(cache.cached_layout(300, edges), first)
    monkeypatch.setenv("OPF_WORKBENCH_CACHE", str(file / "not a folder"))
    np.testing.assert_array_equal(cache.cached_layout(300, edges), first)


def test_parallel_circuits_are_drawn_apart():
    case = sample("case118_ieee")
    assert case.branch[65, :2].tolist() == case.branch[66, :2].tolist()
    ends = Geometry(case).branches
    assert (np.abs(ends[:, 65] - ends[:, 66]) > 0.05).all()


def test_real_places_keep_their_shape_and_gaps_are_filled_between_neighbours():
    # A square on Fiji, across the date line.
    west, east, north = [179.99, -16.8], [-179.99, -16.8], [179.99, -16.78085]
    places = np.array([west, [np.nan] * 2, east, east, north, [np.nan] * 2])
    points = placed_layout(places, np.array([[0, 1, 2, 0], [1, 2, 3, 4]])) @ np.array([1, 1j])
    assert np.isfinite(points).all()
    east = (points[2] + points[3]) / 2
    assert points[1] == pytest.approx((points[0] + east) / 2, abs=1e-4)
    assert (points[4] - points[0]) / (east - points[0]) == pytest.approx(1j, abs=1e-3)
    assert 0.1 < abs(points[2] - points[3]) < 0.5
