"""Branches without impedance. A grid that is cut at some buses and coupled again is the judge."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pypower import api as pypower

import workbench as wb
from benchmarks.twins import cut
from solver.families.controls import CONTROLS
from solver.families.flow import FLOW_LIMITS
from solver.grid.columns import Branch, Bus, Gen
from solver.opf.model import Model
from solver.opf.problem import Problem
from solver.opf.rectangular import RectangularModel
from tests.conftest import edited, sample
from tests.test_derivatives import assert_exact, assert_slopes_are_exact, build, rich_case

FLOWS = ["p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"]
SHORT = 1e-5
"""An ordinary branch that is all but a coupler."""


@cache
def optimum(name):
    return wb.solve(sample(name))


def with_branches(case, *rows):
    """Each row is a dict of columns; the rest are those of an unrated coupler."""
    new = np.zeros((len(rows), case.branch.shape[1]))
    for row, values in zip(new, rows, strict=True):
        for name, value in {"BR_STATUS": 1, **values}.items():
            row[Branch[name]] = value
    return replace(case, branch=np.vstack([case.branch, new]))


def lengthened(case):
    """With ordinary branches in place of the couplers, which share flows alike."""
    branch = case.branch.copy()
    x = branch[case.is_coupler, Branch.BR_X]
    branch[case.is_coupler, Branch.BR_X] = SHORT * (x / x.min() if x.min() else 1)
    longer = replace(case, branch=branch)
    assert not longer.is_coupler.any()
    return longer


def substation():
    """Branch 21 is a rated coupler with charging, and 22 an ideal transformer with a tap."""
    case = rich_case()
    bus = np.vstack([case.bus, case.bus[[3, 8]]])
    bus[14:, Bus.BUS_I], bus[14:, Bus.PD : Bus.BS + 1] = (15, 16), 0
    case = edited(replace(case, bus=bus, bus_names=()), "branch", 7, F_BUS=15)
    case = edited(edited(case, "branch", 16, F_BUS=16), "branch", 17, F_BUS=16)
    return with_branches(
        case,
        {"F_BUS": 15, "T_BUS": 4, "RATE_A": 150, "BR_B": 0.1},
        {"F_BUS": 9, "T_BUS": 16, "RATE_A": 50, "BR_B": -0.02, "TAP": 0.98},
    )


def assert_same_optimum(ours, theirs, rel=2e-5, prices=1e-3):
    assert (ours.status, theirs.status) == ("optimal", "optimal")
    assert ours.objective == pytest.approx(theirs.objective, rel=rel)
    expected = theirs.buses["price_p"]
    np.testing.assert_allclose(
        ours.buses.loc[expected.index, "price_p"], expected, atol=prices * expected.abs().median()
    )
    assert ours.max_violation < 2e-6


@pytest.mark.parametrize("name", ["case118_ieee", "case300_ieee", "case1354_pegase"])
@pytest.mark.parametrize("x", [0, 1e-9, 1e-7])
@pytest.mark.parametrize("parallel", [1, 2])
def test_a_cut_grid_has_the_optimum_and_the_prices_of_the_whole(name, x, parallel):
    result = wb.solve(cut(sample(name), [1j * x] * parallel, seed=parallel))
    assert_same_optimum(result, optimum(name))
    assert result.iterations <= 2 * optimum(name).iterations


@pytest.mark.parametrize(
    "settings",
    [
        {"controls": "pg", "without": "v,qg"},
        {"controls": "pg", "load_scale": 0.7, "without": "qg"},
        {"controls": "pg,vg,tap,shunt", "objective": "losses", "flow_limit": "current"},
        {"as_published": True},
        {"outages": [5, 20, "g3"], "security": "preventive", "load_scale": 0.8},
        {"outages": [5, 20, "g3"], "security": "corrective", "load_scale": 0.8},
    ],
    ids=str,
)
def test_under_other_settings_too(settings):
    """Several units share a bus here, so couplers come to lie between them."""
    case = sample("case24_ieee_rts")
    twin = cut(case, [0, 1e-8j], seed=3, share=0.6)
    # The units at the slack bus have a duty that those at its twin would lack.
    gen = np.where(case.gen[:, [Gen.GEN_BUS]] == 13, case.gen, twin.gen)
    ours, theirs = (wb.solve(each, **settings) for each in (replace(twin, gen=gen), case))
    assert ours.status == theirs.status == "optimal"
    assert ours.objective == pytest.approx(theirs.objective, rel=2e-5)


@pytest.mark.parametrize("enforce", [False, True])
@pytest.mark.parametrize("name", ["case24_ieee_rts", "case118"])
def test_the_power_flow_of_a_cut_grid_is_that_of_the_whole(name, enforce):
    case = wb.load(getattr(pypower, name)())
    theirs = wb.powerflow(case, enforce_q_limits=enforce)
    ours = wb.powerflow(cut(case, [0, 0], seed=2, share=0.5), enforce_q_limits=enforce)
    assert ours.converged
    for table, columns in (("buses", ["vm_pu", "va_degrees"]), ("branches", FLOWS)):
        expected = getattr(theirs, table)[columns]
        np.testing.assert_allclose(
            getattr(ours, table).loc[expected.index, columns], expected, atol=1e-5
        )
    np.testing.assert_allclose(ours.generators["qg_mvar"], theirs.generators["qg_mvar"], atol=1e-5)


def test_flows_in_loops_and_ideal_transformers_are_pypowers_for_short_branches():
    case = substation()
    bus = np.vstack([case.bus, case.bus[3]])
    bus[-1, Bus.BUS_I] = 17
    case = edited(edited(replace(case, bus=bus), "branch", 21, BR_X=3e-9), "branch", 22, BR_X=1e-9)
    ring = [(4, 17, 1e-9), (17, 15, 2e-9), (17, 4, 4e-9), (17, 17, 1e-9)]
    case = with_branches(case, *({"F_BUS": f, "T_BUS": t, "BR_X": x} for f, t, x in ring))
    ours, longer = wb.powerflow(case), lengthened(case)
    tables = {name: getattr(longer, name).copy() for name in ("bus", "gen", "branch")}
    # From a flat start, PYPOWER loses its way in so short a transformer.
    tables["bus"][:, [Bus.VM, Bus.VA]] = ours.buses[["vm_pu", "va_degrees"]]
    quiet = pypower.ppoption(VERBOSE=0, OUT_ALL=0)
    theirs, solved = pypower.runpf({"version": "2", "baseMVA": 100.0, **tables}, quiet)
    assert "solved as couplers: branch 21, 22" in ours.warnings[0]
    assert solved and ours.converged
    np.testing.assert_allclose(ours.branches[FLOWS], theirs["branch"][:, 13:17], atol=0.02)
    np.testing.assert_allclose(ours.buses["vm_pu"], theirs["bus"][:, Bus.VM], atol=2e-5)


def test_a_coupler_without_impedance_takes_all_from_a_parallel_one_with_some():
    flows = wb.powerflow(cut(sample("case14_ieee"), [1e-8j, 0, 0], seed=1)).branches["p_from_mw"]
    assert abs(flows[22]) > 1
    assert flows.loc[21:].abs().tolist() == pytest.approx([0, *[abs(flows[22])] * 2], abs=1e-6)


def congested():
    """With a rating on the coupler that carries most, at 90% of that."""
    case = cut(sample("case118_ieee"), [0], seed=5)
    flows = wb.solve(case).branches.loc[187:]
    row = int(flows["p_from_mw"].abs().idxmax())
    return edited(case, "branch", row, RATE_A=0.9 * abs(flows.loc[row, "p_from_mw"])), row


@pytest.mark.parametrize("flow_limit", FLOW_LIMITS)
def test_a_rated_coupler_binds_and_its_price_is_the_slope_of_the_cost(flow_limit):
    case, row = congested()
    result = wb.solve(case, flow_limit=flow_limit, tolerance=1e-8)
    assert_same_optimum(result, wb.solve(lengthened(case), flow_limit=flow_limit))
    price = result.binding.query("kind == 'flow' and id == @row")["price"].item()
    rating = case.branch[row - 1, Branch.RATE_A]
    more, less = (
        wb.solve(edited(case, "branch", row, RATE_A=r), flow_limit=flow_limit, tolerance=1e-8)
        for r in (rating + 0.01, rating - 0.01)
    )
    assert price > 0.1
    assert price == pytest.approx((less.objective - more.objective) / 0.02, rel=5e-3)
    assert result.branches.loc[row, "loading"] == pytest.approx(1, abs=1e-5)


def test_each_side_keeps_its_own_voltage_band():
    free = wb.solve(substation()).buses.loc[15, "vm_pu"]
    result = wb.solve(edited(substation(), "bus", 15, VMAX=free - 0.01))
    assert result.buses.loc[[4, 15], "vm_pu"].tolist() == pytest.approx([free - 0.01] * 2, abs=1e-5)
    assert result.binding.query("kind == 'vm_max' and id in (4, 15)")["id"].tolist() == [15]


def test_bands_that_do_not_meet_are_infeasible_and_named():
    case = edited(edited(substation(), "bus", 15, VMAX=0.99), "bus", 4, VMIN=1.0)
    names = {(each["kind"], each["id"]) for each in wb.diagnose(case).to_dict()["relaxations"]}
    assert names & {("vm_max", 15), ("vm_min", 4)}


@pytest.mark.parametrize("controls", ["pg,vg", "pg,vg,tap,phase"])
def test_an_ideal_transformer_and_an_interface_over_a_coupler(controls):
    case = wb.with_interfaces(substation(), {"bay": {"branch": {21: 1}, "max": 60}})
    case = replace(case, gencost=np.tile([2, 0, 0, 3, 0.05, 20, 0], (5, 1)))
    case = edited(case, "gen", 3, PMAX=200)
    flow = wb.solve(case, controls=controls, without="interface").branches.loc[21, "p_from_mw"]
    case = wb.with_edits(case, {"interface.bay.max": flow - 3})
    result = wb.solve(case, controls=controls)
    assert_same_optimum(result, wb.solve(lengthened(case), controls=controls))
    assert result.branches.loc[21, "p_from_mw"] == pytest.approx(flow - 3, abs=1e-3)


def test_ratios_that_disagree_around_a_loop_are_refused():
    with pytest.raises(wb.InputError, match=r"branch row 23 closes a loop .* taps or shifts"):
        with_branches(substation(), {"F_BUS": 9, "T_BUS": 16})
    twins = with_branches(substation(), {"F_BUS": 9, "T_BUS": 16, "TAP": 0.98})
    result = wb.solve(twins, controls=tuple(CONTROLS))
    assert result.status == "optimal"
    assert result.branches.loc[22:, "tap"].tolist() == [0.98, 0.98]


def test_outages_of_couplers_and_beside_them_are_those_of_short_branches():
    case = cut(sample("case57_ieee"), [1e-9j], seed=4, share=0.3)
    case = replace(case, branch=np.vstack([case.branch, case.branch[-1]]))
    ours, theirs = (wb.solve(each) for each in (case, lengthened(case)))
    verdicts = [wb.screen(each).outages["status"] for each in (ours, theirs)]
    assert verdicts[0].tolist() == verdicts[1].tolist()
    usable = verdicts[0][verdicts[0].isin(["secure", "violated"])].index
    assert (usable > 80).sum() > 5
    for outage in usable[::-4]:
        after = [each.after(outage).branches[FLOWS] for each in (ours, theirs)]
        np.testing.assert_allclose(*after, atol=0.1)


@pytest.mark.parametrize("security", ["preventive", "corrective"])
def test_a_grid_is_secured_against_the_loss_of_its_couplers(security):
    case = cut(sample("case118_ieee"), [0], seed=5)
    settings = {"outages": list(range(187, 199)), "security": security, "load_scale": 0.85}
    ours, theirs = (wb.solve(each, **settings) for each in (case, lengthened(case)))
    assert ours.status == theirs.status
    assert ours.objective == pytest.approx(theirs.objective, rel=2e-5)


def test_a_warm_start_and_a_solved_case_keep_the_couplers(tmp_path):
    case, row = congested()
    cold = wb.solve(case)
    warm = wb.solve(case, load_scale=1.005, warm_start=cold)
    assert warm.objective == pytest.approx(wb.solve(case, load_scale=1.005).objective, rel=1e-5)
    assert warm.iterations < cold.iterations
    cold.save(tmp_path / "solved.m")
    again = wb.powerflow(tmp_path / "solved.m").branches.loc[row, FLOWS]
    assert again.tolist() == pytest.approx(cold.branches.loc[row, FLOWS].tolist(), abs=1e-2)


@pytest.mark.parametrize("kind", [Model, RectangularModel])
@pytest.mark.parametrize("controls", [("pg",), tuple(CONTROLS)])
@pytest.mark.parametrize("flow_limit", FLOW_LIMITS)
def test_derivatives_with_couplers_iron_losses_and_a_branch_to_its_own_bus(
    kind, controls, flow_limit
):
    loop = {"F_BUS": 5, "T_BUS": 5, "BR_X": 0.2, "BR_B": 0.1, "TAP": 1.03, "RATE_A": 99}
    case = with_branches(substation(), {"F_BUS": 4, "T_BUS": 15, "RATE_A": 70}, loop)
    case = replace(case, branch_conductance=[[8, 1, 2], [22, 3, 0.5]])
    assert_exact(build(kind, case, Problem("losses", controls, flow_limit=flow_limit)).nlp)


@pytest.mark.parametrize("outage", [1, 21, "g2"])
def test_slopes_after_an_outage(outage):
    assert_slopes_are_exact(substation(), {"controls": CONTROLS}, outage)
