"""The parts of an LMP."""

from dataclasses import replace

import numpy as np
import pytest

import workbench as wb
from benchmarks.twins import cut
from solver.grid.columns import Branch, Bus, Gen
from tests.conftest import edited, sample
from tests.test_derivatives import with_dc_lines

PARTS = ["price_energy", "price_loss", "price_congestion", "price_voltage"]


def test_pjm5_has_the_parts_that_an_independent_calculation_gives():
    buses = wb.solve("case5_pjm", tolerance=1e-8).buses
    expected = {
        "price_energy": [32.8498] * 5,
        "price_loss": [-0.3546, 0.0348, 0.0075, -0.0318, -0.4384],
        "price_congestion": [-15.5618, -6.3337, -2.8561, 6.8923, -22.4133],
    }
    for part, values in expected.items():
        assert buses[part].tolist() == pytest.approx(values, abs=2e-4)


def two_islands():
    one, other = sample("case5_pjm"), sample("case30_ieee")
    bus, gen, branch = other.bus.copy(), other.gen.copy(), other.branch.copy()
    bus[:, Bus.BUS_I] += 100
    gen[:, Gen.GEN_BUS] += 100
    branch[:, [Branch.F_BUS, Branch.T_BUS]] += 100
    tables = {"bus": bus, "gen": gen, "branch": branch, "gencost": other.gencost}
    return replace(one, **{name: np.vstack([getattr(one, name), t]) for name, t in tables.items()})


def with_interface():
    return wb.with_interfaces(
        "case118_ieee", {"West": {"branch": {96: -1, 105: -1, 106: -1}, "max": 250}}
    )


def held_in_place(case):
    """With ample reactive ranges, and voltage limits only where units stand."""
    bus, gen = case.bus.copy(), case.gen.copy()
    bus[
        np.setdiff1d(range(len(bus)), case.gen_bus_rows[gen[:, Gen.GEN_STATUS] > 0]), Bus.VMAX :
    ] = 2, 0.2
    gen[:, [Gen.QMIN, Gen.QMAX]] = -1e4, 1e4
    return replace(case, bus=bus, gen=gen)


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        (lambda: sample("case30_ieee__api"), {}),
        (lambda: sample("case118_ieee__api"), {"flow_limit": "current", "controls": "pg,vg,tap"}),
        (lambda: sample("case300_ieee"), {"controls": "pg,vg,phase"}),
        (lambda: sample("case1354_pegase"), {"flow_limit": "series"}),
        (lambda: sample("case57_ieee"), {"objective": "losses"}),
        (lambda: sample("case118_ieee"), {"outages": [21, 105]}),
        (lambda: sample("case24_ieee_rts"), {"outages": [23, "g12"]}),
        (lambda: sample("case118_ieee"), {"outages": [21, 105], "security": "corrective"}),
        (lambda: cut(sample("case118_ieee"), [0, 0], seed=1), {}),
        (lambda: edited(sample("case5_pjm"), "bus", 1, BUS_TYPE=3, VA=2), {}),
        (two_islands, {}),
        (with_interface, {}),
        (with_dc_lines, {}),
    ],
)
def test_without_voltage_limits_the_other_three_parts_make_up_the_lmp(case, settings):
    """The voltage part is what they leave, so this is what shows them to be right."""
    buses = wb.solve(held_in_place(case()), tolerance=1e-9, **settings).buses
    spread = np.ptp(buses["price_p"])
    np.testing.assert_allclose(
        buses[PARTS[:3]].sum(axis=1), buses["price_p"], atol=1e-6 * max(spread, 1)
    )
    assert np.ptp(buses["price_loss"] + buses["price_congestion"]) > 0.01


def test_a_voltage_limit_has_a_part_and_is_no_congestion():
    buses = wb.solve("case57_ieee", without="flow,angle").buses
    assert not buses["price_congestion"].any()
    assert buses["price_voltage"].abs().max() > 0.1


def test_no_part_depends_on_the_slack_bus_and_each_island_has_its_energy():
    case = two_islands()
    ours = wb.solve(case, tolerance=1e-9).buses[PARTS]
    moved = edited(edited(case, "bus", 4, BUS_TYPE=2), "bus", 5, BUS_TYPE=3)
    np.testing.assert_allclose(ours, wb.solve(moved, tolerance=1e-9).buses[PARTS], atol=1e-4)
    alone = wb.solve("case30_ieee", tolerance=1e-9).buses[PARTS]
    np.testing.assert_allclose(ours.loc[101:], alone, atol=1e-3)


def test_a_single_bus_has_only_energy(tiny):
    case = edited(
        replace(tiny, bus=tiny.bus[:1], gen=tiny.gen[:1], branch=[], gencost=tiny.gencost[:1]),
        "bus",
        1,
        PD=50,
    )
    assert wb.solve(case).buses[PARTS].to_numpy().tolist() == [
        pytest.approx([13, 0, 0, 0], abs=1e-4)
    ]
