from dataclasses import replace

import numpy as np
import pandapower.networks as pn
import pytest
from pyproj import Geod

import workbench as wb
from layouts.geography import ground
from layouts.outlines import enclosed
from layouts.placed import placed_layout
from tests.conftest import sample
from workbench.figures.geometry import evidence

# Towns that are joined in a row, then a point at sea.
REGIONS = {
    "Fiji": ([[178.3, -17.9], [177.7, -17.7], [179.3, -16.55], [-179.97, -16.9]], [178.9, -17.4]),
    "New Zealand": ([[175.3, -37.8], [175.6, -40.3], [172.4, -43.5], [168.9, -46.1]], [172, -39]),
    "Texas, from 0 to 360": ([[263.2, 32.8], [264.6, 29.8], [261.5, 29.4]], [266, 27]),
    "Caspian": ([[48.6, 40.6], [51.4, 35.7], [58.4, 37.9], [54, 46.9]], [51, 41]),
    "Europe": (
        [[-8, 39], [-3.7, 40.4], [2.3, 48.9], [6, 52], [13.4, 52.5], [15, 59], [26, 62], [27, 66]],
        [3, 56],
    ),
    "Ghana": ([[-0.2, 5.9], [-1.6, 6.7], [-0.85, 9.4], [-2.5, 10.1], [1.1, 9]], [0, 4]),
}


def in_a_row(places):
    return np.array(places, dtype=float), np.array([range(len(places) - 1), range(1, len(places))])


def arguments(case):
    return case.coordinates, case.branch_bus_rows, evidence(case)


@pytest.mark.parametrize("region", REGIONS)
def test_towns_stand_on_land_at_their_true_distances(region):
    (places, edges), sea = in_a_row(REGIONS[region][0]), REGIONS[region][1]
    found, points = ground(places, edges), placed_layout(places, edges) @ [1, 1j]
    np.testing.assert_allclose(found.project(places), points, atol=1e-9)
    assert enclosed(found.land, points).all()
    assert not enclosed(found.land, found.project(np.array([sea])))[0]
    metres = Geod(ellps="WGS84").line_lengths(*places.T)
    np.testing.assert_allclose(1000 * found.unit_km * np.abs(np.diff(points)), metres, rtol=0.015)
    middle = places[len(places) // 2]
    here, north, east = found.project(middle + np.array([[0, 0], [0, 0.1], [0.1, 0]]))
    assert (north - here).imag > 0
    assert np.angle((north - here) / (east - here), deg=True) == pytest.approx(90, abs=2)


def test_germany_has_its_coast_and_borders_and_no_two_buses_on_one_spot():
    given = arguments(sample("germany"))
    found, points = ground(*given), placed_layout(*given) @ [1, 1j]

    def km_to(lines, place):
        return (
            found.unit_km * np.abs(np.concatenate(lines) - found.project(np.array([place]))).min()
        )

    cuxhaven, goerlitz, kassel = [8.7, 53.87], [14.99, 51.15], [9.5, 51.3]
    assert km_to(found.coast, cuxhaven) < 10 > km_to(found.borders, goerlitz)
    assert km_to(found.coast + found.borders, kassel) > 150
    assert enclosed(found.land, points).mean() > 0.98
    assert np.abs(points - found.project(given[0])).max() < 0.01 * np.ptp(points.imag)
    assert np.sort(np.abs(points - points[:, None]))[:, 1].min() > 0.005
    assert sum(map(len, found.land + found.coast + found.borders)) < 20_000


@pytest.mark.parametrize(
    ("name", "is_real"),
    [
        ("case5", False),
        ("case118", False),
        ("create_cigre_network_mv", False),
        ("mv_oberrhein", True),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_pandapowers_drawings_are_not_put_on_the_globe(name, is_real):
    case = wb.load(getattr(pn, name)())
    assert (ground(*arguments(case)) is not None) == is_real


def test_other_coordinates_keep_their_shape_and_get_no_ground():
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    metres, lattice, ocean = 5e3 * square + [4e5, 5.7e6], square + np.array([20, 50]), square - 30.1
    for places in (metres, lattice, ocean, 7.3 * square):
        assert ground(*in_a_row(places)) is None
        sides = np.diff(placed_layout(*in_a_row(places)) @ [1, 1j])
        np.testing.assert_allclose(sides, [1, 1j, -1], atol=1e-9)


def test_impedances_decide_where_the_land_does_not(tiny):
    # Its lines are some 150 km long at 230 kV, and half a metre at 400 V.
    offshore = replace(tiny, coordinates=np.array([[2.1, 55.2], [3.9, 55.6], [3.2, 56.7]]))
    assert ground(*arguments(offshore)[:2]) is None
    assert ground(*arguments(offshore)) is not None
    inland = replace(tiny, coordinates=np.array([[21.1, 45.2], [23.9, 45.6], [23.2, 47.7]]))
    bus = inland.bus.copy()
    bus[:, 9] = 0.4
    assert ground(*arguments(inland)) is not None
    assert ground(*arguments(replace(inland, bus=bus))) is None


def test_a_coarse_coast_does_not_drown_a_town():
    places, edges = in_a_row([[12.33, 45.44], [12.24, 45.49], [12.2, 45.52], [12.37, 45.41]])
    found = ground(places, edges)
    assert enclosed(found.land, found.project(places)).all()


@pytest.mark.parametrize(("titles", "is_real"), [("lon,lat", True), ("x,y", False)])
def test_a_table_that_says_longitude_and_latitude_is_believed(titles, is_real, tmp_path):
    rows = (f"{bus},{20 + bus % 4},{48 + bus // 4}" for bus in range(1, 15))
    (tmp_path / "places.csv").write_text("\n".join([f"bus,{titles}", *rows]))
    case = wb.load("case14_ieee", side_tables=tmp_path / "places.csv")
    for name in ("again.m", "again.xlsx"):
        wb.save_case(case, tmp_path / name)
        assert (ground(*arguments(wb.load(tmp_path / name))) is not None) == is_real
