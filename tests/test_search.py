"""The preventive search by cuts, against Ipopt's optima and PYPOWER's power flows."""

import numpy as np
import pytest

import workbench as wb
from benchmarks.ipopt import solve_with_ipopt
from benchmarks.outage_check import worst_after
from benchmarks.reference import SECURE
from solver.executor import Executor
from solver.ipm.linear import SingularMatrixError
from solver.opf.problem import Problem
from solver.search.alone import unsecurable
from solver.search.cuts import Cuts
from solver.security.screening import TOLERANCE, Screen
from tests.conftest import sample


def searched(name, **settings):
    return wb.solve(sample(name), **{"outages": "all", "workers": 1} | settings)


def ids(result, *statuses):
    return sorted(result.outages.id[result.outages.status.isin(statuses)], key=str)


def confirmed(result):
    """The outages that it calls secure."""
    assert result.status == "optimal"
    assert not ids(result, "violated", "not_converged", "unscreened")
    safe = ids(result, "secure", "modelled")
    assert max(worst_after(result, safe).values()) < 1.1 * TOLERANCE
    return safe


def test_cuts_find_the_optimum_and_the_prices_of_the_whole_model():
    case, outages = sample("case118_ieee"), SECURE[0].settings["outages"]
    exact = wb.solve(case, outages=outages).outcome
    found = wb.solve(case, outages=outages, iterative=True, workers=1).outcome
    assert found.objective == pytest.approx(SECURE[0].optimum, rel=1e-5)
    np.testing.assert_allclose(found.prices.active, exact.prices.active, atol=0.5)
    dearest = max(exact.security.verdicts, key=lambda verdict: verdict.price).outage
    ours, theirs = ({p.outage: p.prices for p in o.post_outage}[dearest] for o in (found, exact))
    assert np.abs(theirs.active).max() > 5
    # Outages that meet the same limit share its price in no fixed way.
    np.testing.assert_allclose(ours.active, theirs.active, atol=1)


@pytest.mark.parametrize("name", ["case14_ieee", "case30_ieee"])
def test_the_result_is_the_optimum_for_the_outages_that_it_secures(name):
    result = searched(name)
    peer = solve_with_ipopt(sample(name), Problem(outages=tuple(confirmed(result))))
    assert peer.solved
    assert result.objective == pytest.approx(peer.objective, rel=1e-5)
    left_out = result.outages[result.outages.status.isin(["unsecurable", "conflicting"])]
    assert len(left_out) and all(left_out.violation_count > 0)


@pytest.mark.parametrize(
    "settings",
    [
        {"outage_rating": "b", "objective": "generation"},
        {"controls": "pg,vg,tap,shunt", "discrete": True},
        {"algorithm": "pc", "as_published": True},
    ],
)
def test_searches_with_several_units_at_a_bus(settings):
    result = searched("case24_ieee_rts", **settings)
    assert len(confirmed(result)) > 25
    for outage in ids(result, "unsecurable"):
        assert wb.solve(result.case, outages=outage, **settings).status != "optimal"


def test_under_the_operators_rules_splits_are_secured_too():
    result = searched("case57_ieee", response="operator")
    safe = confirmed(result)
    assert len(safe) > len(confirmed(searched("case57_ieee"))) + 20
    assert not ids(result, "splits")
    assert wb.screen(result, outages=safe).counts == {"secure": len(safe)}
    assert np.nanmax(result.outcome.security.worst_loading.loading) > 0.5


def test_listed_outages_under_the_operators_rules_are_all_secured_or_infeasible():
    case, listed = sample("case118_ieee"), [38, 104, "g12"]
    result = wb.solve(case, outages=listed, response="operator", workers=1)
    assert confirmed(result) == ids(result, "modelled") == sorted(listed, key=str)
    assert result.security["cost"] > 100
    assert wb.solve(sample("case14_ieee"), outages=1, response="operator").status == "infeasible"


def test_an_outage_that_is_only_expensive_is_not_left_out(monkeypatch):
    monkeypatch.setattr("solver.search.left_out._PENALTY", 1e-2)
    case = sample("case118_ieee")
    result = wb.solve(case, outages=38, iterative=True, workers=1)
    assert confirmed(result) == [38]
    assert result.objective == pytest.approx(wb.solve(case, outages=38).objective, rel=1e-5)


def test_an_outage_without_a_power_flow_is_secured_by_unloading_what_it_loses():
    """Bus 2 takes 400 MW over two lines, of which one alone cannot carry that."""
    case = wb.load(
        {
            "baseMVA": 100,
            "bus": [
                [n, kind, load, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9]
                for n, kind, load in [(1, 3, 0), (2, 2, 400)]
            ],
            "gen": [[bus, 0, 0, 300, -300, 1, 100, 1, 500, 0] for bus in (1, 2)],
            "branch": [[1, 2, 0, 0.35, 0, 0, 0, 0, 0, 0, 1, -360, 360]] * 2,
            "gencost": [[2, 0, 0, 2, price, 0] for price in (10, 50)],
        }
    )
    assert wb.screen(wb.solve(case), outages=1).counts == {"not_converged": 1}
    result = wb.solve(case, outages="all", workers=1)
    assert confirmed(result) == [1, 2]
    assert 1 < result.objective / wb.solve(case, outages=1).objective < 1 / 0.8**2
    assert "voltage collapse after outage 1" in " ".join(result.warnings)


def test_local_processes_give_the_same_result():
    here, there = (searched("case14_ieee", workers=workers) for workers in (1, 2))
    assert ids(here, "modelled") == ids(there, "modelled")
    assert here.objective == pytest.approx(there.objective, rel=1e-9)


def test_outages_without_slopes_are_left_out_and_never_called_secure(monkeypatch):
    def singular(*_):
        raise SingularMatrixError

    monkeypatch.setattr("solver.search.tangents.Slopes", singular)
    result = searched("case14_ieee")
    assert result.status == "optimal" and ids(result, "conflicting")
    assert len(ids(result, "secure", "modelled")) == wb.screen(result).counts.get("secure", 0) < 15


def test_a_search_says_how_it_stands_and_keeps_its_most_secure_dispatch_when_stopped():
    said = []
    result = searched("case14_ieee", on_progress=said.append)
    assert said[-1] == f"0 outages still to secure, {len(ids(result, 'unsecurable'))} left out"
    said.clear()
    result = searched("case14_ieee", on_progress=said.append, on_screening=lambda *_: len(said) < 3)
    assert (result.status, result.security["cost"], len(said)) == ("stopped", None, 3)
    assert_most_secure(result)


def test_a_lack_of_memory_keeps_the_most_secure_dispatch(monkeypatch):
    solve, calls = Cuts.solve, []

    def short_of_memory(*given):
        calls.append(given)
        if len(calls) > 2:
            raise MemoryError
        return solve(*given)

    monkeypatch.setattr(Cuts, "solve", short_of_memory)
    result = searched("case14_ieee")
    assert result.status == "stopped" and "memory" in " ".join(result.warnings)
    assert_most_secure(result)


def assert_most_secure(result):
    rounds = result.outcome.security.rounds
    best = min(rounds, key=lambda each: each.insecure + each.left_out)
    assert result.objective == best.objective != rounds[0].objective
    failing = ids(result, "violated", "unsecurable", "conflicting")
    fresh = wb.screen(result, outages="all").outages
    assert sorted(fresh.id[fresh.status == "violated"], key=str) == failing


@pytest.mark.parametrize("response", ["held", "operator"])
def test_an_outage_that_splits_only_the_buses_around_it_is_tried_on_the_whole_grid(
    monkeypatch, response
):
    screen = Screen.at(wb.solve(sample("case14_ieee"), response=response).outcome)
    outages = [outage for outage in range(1, 21) if outage != 14]

    def hopeless():
        return {v.outage for v in unsecurable(screen, outages, Executor(1), lambda *_: None)}

    on_whole_grid = hopeless()
    monkeypatch.setattr("solver.search.alone._NEAREST_BUSES", 5)
    assert on_whole_grid and hopeless() <= on_whole_grid


def test_a_collapsed_voltage_is_no_state_and_a_narrow_miss_is_no_proof():
    """After 196 the least violation has a bus at no voltage. After 10 a local one is 1e-4 pu."""
    case, settings = wb.load("pglib_opf_case179_goc"), {"security": "corrective", "workers": 1}
    result = wb.solve(case, outages=[196, 214], iterative=True, **settings)
    assert (confirmed(result), ids(result, "unsecurable")) == ([214], [196])
    result = wb.solve(case, outages=10, iterative=True, **settings)
    assert confirmed(result) == [10]
    peer = solve_with_ipopt(case, Problem(outages=(10,), security="corrective"))
    assert peer.solved and result.objective < (1 + 1e-5) * peer.objective


def test_a_search_that_goes_to_and_fro_settles():
    """The kinks of the operator's rules kept it going for 65 rounds."""
    result = searched("case118_ieee", response="operator", outage_rating=1.2)
    assert len(confirmed(result)) >= 183 and len(result.outcome.security.rounds) < 45
