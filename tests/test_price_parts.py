"""The parts of an LMP."""

from dataclasses import replace

import numpy as np
import pytest
from pypower.dSbus_dV import dSbus_dV
from scipy.sparse import bmat, csr_matrix
from scipy.sparse.linalg import spsolve

import workbench as wb
from benchmarks.twins import cut
from solver.grid.columns import Branch, Bus, Gen
from tests.conftest import edited, sample
from tests.test_derivatives import with_dc_lines
from workbench.tables.point import Solved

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


GRIDS = {
    "30": (lambda: sample("case30_ieee__api"), {}),
    "currents behind moving taps": (
        lambda: edited(sample("case118_ieee__api"), "branch", 8, RATE_A=330),
        {"flow_limit": "current", "controls": "pg,vg,tap"},
    ),
    "300": (lambda: sample("case300_ieee"), {"controls": "pg,vg,phase"}),
    "1354": (lambda: sample("case1354_pegase"), {"flow_limit": "series"}),
    "germany": (lambda: sample("germany"), {}),
    "losses": (lambda: sample("case57_ieee"), {"objective": "losses"}),
    "preventive": (lambda: sample("case118_ieee"), {"outages": [21, 105]}),
    "lost unit": (lambda: sample("case24_ieee_rts"), {"outages": [23, "g12"]}),
    "corrective": (
        lambda: sample("case118_ieee"),
        {"outages": [21, 105], "security": "corrective"},
    ),
    "couplers": (lambda: cut(sample("case118_ieee"), [0, 0], seed=1), {}),
    "two slack buses": (lambda: edited(sample("case5_pjm"), "bus", 1, BUS_TYPE=3, VA=2), {}),
    "islands": (two_islands, {}),
    "interface": (with_interface, {}),
    "DC lines": (with_dc_lines, {}),
    "angles": (lambda: edited(sample("case5_pjm"), "branch", 6, RATE_A=0, ANGMIN=-3.5), {}),
}


@pytest.mark.parametrize(("case", "settings"), GRIDS.values(), ids=GRIDS)
def test_without_voltage_limits_the_other_three_parts_make_up_the_lmp(case, settings):
    """The voltage part is what they leave, so this is what shows them to be right."""
    buses = wb.solve(held_in_place(case()), tolerance=1e-9, **settings).buses
    spread = np.ptp(buses["price_p"])
    np.testing.assert_allclose(
        buses[PARTS[:3]].sum(axis=1), buses["price_p"], atol=1e-6 * max(spread, 1)
    )
    assert np.ptp(buses["price_loss"] + buses["price_congestion"]) > 0.01


def voltage_part(flow):
    """From its definition, with PYPOWER's Jacobian: the product takes it as a remainder."""
    network, prices, count = flow.network, flow.prices, flow.network.bus_count
    by_vm, by_va = dSbus_dV(csr_matrix(network.admittance(flow.state)), flow.state.voltage)
    jacobian = bmat([[by_va.real, by_vm.real], [by_va.imag, by_vm.imag]], format="csr")
    term = -prices.reactive[flow.holders] @ jacobian[count + flow.holders]
    term[count:] += (prices.limits["vm_min"] - prices.limits["vm_max"]) / network.case.base_mva
    kept = np.delete(np.arange(2 * count), [*network.references, *(count + flow.holders)])
    part = np.zeros(2 * count)
    part[kept] = spsolve(jacobian[kept][:, kept].T.tocsc(), term[kept])
    return part[:count] - flow.mean(part[:count]) * flow.marginal


@pytest.mark.parametrize("name", [n for n in GRIDS if n not in ("couplers", "two slack buses")])
def test_the_shares_and_an_independent_voltage_part_make_up_the_lmp(name):
    case, settings = GRIDS[name]
    # On Germany, rounding keeps the dual residual near 1e-9.
    result = wb.solve(case(), tolerance=1e-8 if name == "germany" else 1e-10, **settings)
    solved, buses = Solved.of(result.outcome), result.buses
    outages = [None, *(post.outage for post in result.outcome.post_outage)]
    voltage = sum(voltage_part(solved.congestion.flow(outage)) for outage in outages)
    shares = [solved.effect(each.name).buses["share"] for each in solved.bottlenecks]
    total = buses["price_energy"] + buses["price_loss"] + sum(shares) + voltage
    np.testing.assert_allclose(total, buses["price_p"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(voltage, buses["price_voltage"], rtol=0, atol=1e-6)

    bus = buses["price_congestion"].abs().idxmax()
    behind = {each.name: share for each, share in solved.behind(bus)}
    expected = [share[bus] for share in shares]
    assert [behind[each.name] for each in solved.bottlenecks] == pytest.approx(expected, abs=1e-8)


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
