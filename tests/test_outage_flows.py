"""Outages solved side by side, against Newton's method for each alone and against PYPOWER."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from pypower import idx_bus as bs

import workbench as wb
from benchmarks.outage_check import flow_after, written
from solver.equations.units import voltage_holders
from solver.executor import Executor
from solver.families.limits import bands_of
from solver.grid import jacobians
from solver.grid.columns import Branch, Gen
from solver.grid.interfaces import Interface, Term
from solver.grid.lost import unusable_outages
from solver.grid.network import Network
from solver.grid.outages import listed_outages
from solver.grid.powerflow import newton
from solver.opf.problem import Problem
from solver.security.outage_flow import own_flow
from solver.security.screening import Screen
from tests.conftest import edited, sample


def awkward():
    """IEEE 30 with something of every kind, and limits that outages break."""
    case = sample("case30_ieee")
    case = edited(edited(case, "branch", 7, SHIFT=3), "bus", 13, BUS_TYPE=3, VA=-14)
    for row in (14, 23, 27):
        case = edited(case, "branch", row, BR_R=0, BR_X=0, BR_B=0.02)
    case = edited(case, "branch", 36, BR_R=0, BR_X=0, TAP=0.97)
    case = edited(case, "gen", 2, PC1=0, PC2=90, QC1MAX=46, QC2MAX=5, QC1MIN=-40, QC2MIN=-5)
    # A second coupler beside one makes a loop, and a line beside it has both ends in one node.
    branch = np.vstack([case.branch, case.branch[[26, 26]]])
    branch[-1, Branch.BR_X] = 0.1
    branch[:, [Branch.ANGMIN, Branch.ANGMAX]] = -3, 9
    branch[:, [Branch.RATE_B, Branch.RATE_C]] = branch[:, [Branch.RATE_A]] * [0.8, 0.6]
    gen = np.vstack([case.gen, case.gen[2]])
    gen[-1, [Gen.PMAX, Gen.PG]] = 30, 10
    terms = Term("branch", 1, 1.0), Term("branch", 27, -2.0), Term("generator", 2, 0.5)
    # From bus 6 to 24, whose reactive ranges are too narrow to hold their voltages.
    line = [6, 24, 1, 5, 4.8, 0, 0, 1.0, 1.0, 0, 10, -1, 1, -1, 1, 0.1, 0.02]
    case = replace(
        case,
        branch=branch,
        gen=gen,
        gencost=np.vstack([case.gencost, case.gencost[2]]),
        interfaces=(Interface("west", terms, 90, 110),),
        extras={"dcline": np.array([line])},
    )
    return wb.load(case, dc_lines=True)


def screen_of(case, **settings):
    network, problem = Network(case), Problem(**settings)
    flow = own_flow(network)
    assert flow.converged
    return Screen(network, bands_of(network, problem), problem, flow.state)


def usable(screen):
    outages = listed_outages(screen.network, ["all", "generators"])
    unusable = unusable_outages(screen.network, outages)
    return [outage for outage in outages if outage not in unusable]


def screened(screen, outages):
    found = screen.screened(outages, Executor(1), lambda done, total: None, cure=False).verdicts
    return {verdict.outage: verdict for verdict in found}


def by_newton(screen, outages):
    found = {}
    for after in map(screen.contingency, outages):
        start = after.first_state(screen.base)
        flow = newton(after.network, start, voltage_holders(after.network))
        state = replace(start, va=flow.state.va, vm=flow.state.vm)
        state = screen._flows._balanced(after, state, after.network.mismatch(state))
        found[after.outage] = screen.judged(after, state if flow.converged else None)
    return found


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for outage, theirs in expected.items():
        ours = found[outage]
        assert (ours.status, ours.violation_count) == (theirs.status, theirs.violation_count)
        assert ours.severity == pytest.approx(theirs.severity, abs=1e-5)
        for part in ("value", "limit"):
            here, there = ({t.name: getattr(t, part) for t in v.violations} for v in (ours, theirs))
            assert here == pytest.approx(there, abs=1e-4)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"flow_limit": "current", "outage_rating": "b"},
        {"flow_limit": "series", "outage_rating": "c", "security": "corrective"},
    ],
)
def test_every_kind_of_limit_is_broken_as_after_newtons_method(monkeypatch, settings, compiled):
    screen = screen_of(awkward(), **settings)
    expected = by_newton(screen, usable(screen))
    kinds = {t.name.kind.split("_")[0] for v in expected.values() for t in v.violations}
    assert kinds >= {"vm", "flow", "angle", "pg", "qg", "interface"}
    assert {14, 27, 36, 42, 43, "g1", "g3", "g4"} < expected.keys()
    names = [str(t.name) for t in expected[5].violations]
    assert any("DC line 1" in name for name in names)
    if compiled:
        monkeypatch.setattr(jacobians, "_COMPILED_FROM_BUSES", 0)
        screen = screen_of(awkward(), **settings)
    assert_same(screened(screen, [*expected]), expected)


def two_islands():
    one = sample("case14_ieee")
    bus, gen, branch = one.bus.copy(), one.gen.copy(), one.branch.copy()
    bus[:, 0] += 100
    gen[:, 0] += 100
    branch[:, :2] += 100
    tables = {"bus": bus, "gen": gen, "branch": branch, "gencost": one.gencost}
    return replace(one, **{k: np.vstack([getattr(one, k), v]) for k, v in tables.items()})


def test_each_island_balances_itself():
    screen = screen_of(two_islands())
    expected = by_newton(screen, usable(screen))
    assert_same(screened(screen, [*expected]), expected)


def test_the_compiled_solver_gives_pypowers_states():
    result = wb.solve(sample("case1354_pegase"))
    screen, base = Screen.at(result.outcome), written(result)
    outages = usable(screen)[3::47]
    found = screen.checks(outages, cure=False, most=3)
    for outage, (verdict, state) in list(zip(outages, found, strict=True))[::3]:
        theirs = flow_after(base, outage)["bus"]
        np.testing.assert_allclose(state.vm, theirs[:, bs.VM], atol=1e-7)
        np.testing.assert_allclose(np.degrees(state.va), theirs[:, bs.VA], atol=1e-5)
        alone = screen.check(outage, cure=False).verdict
        assert verdict.violation_count == alone.violation_count
        here, there = ([abs(t.value - t.limit) for t in v.violations] for v in (verdict, alone))
        assert here == pytest.approx(there[:3], abs=1e-4)


@pytest.mark.parametrize("wrong", [np.nan, np.inf, 0.0, 1e30])
def test_a_step_gone_wrong_is_no_power_flow_and_spoils_no_other(monkeypatch, wrong):
    screen = screen_of(sample("case14_ieee"))
    expected, right_steps = by_newton(screen, [1, 3, 5]), jacobians.Jacobians.steps

    def steps(self, voltage, power, removed, *rest):
        lacks_first = (removed.values[removed.entries == 1] != 0).any(axis=0)
        return right_steps(self, voltage, power, removed, *rest) * np.where(lacks_first, wrong, 1)

    monkeypatch.setattr(jacobians.Jacobians, "steps", steps)
    found = screened(screen, [*expected])
    assert (expected.pop(1).status, found.pop(1).status) == ("violated", "not_converged")
    assert_same(found, expected)


def test_a_small_grid_is_screened_without_numba():
    code = (
        "import sys, workbench as wb; wb.screen(wb.solve('case300_ieee'), workers=1); "
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
