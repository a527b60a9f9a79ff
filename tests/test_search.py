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
from solver.search.loop import Search
from solver.search.monitor import Monitor
from solver.search.pricing import estimate_optimum
from solver.search.securing import secure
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


def test_the_estimate_is_all_but_the_optimum_with_its_prices(monkeypatch):
    monkeypatch.setattr("solver.search.pricing._SETTLED", 1e-7)
    case, outages = sample("case118_ieee"), SECURE[0].settings["outages"]
    plain, exact = wb.solve(case).outcome, wb.solve(case, outages=outages).outcome
    monitor = Monitor(Screen.at(plain), outages, Executor(1), lambda done, total: None)
    secure(monitor)
    guess, nlp = estimate_optimum(monitor, plain), monitor.model().nlp
    assert not monitor.given_up
    assert nlp.objective.at(nlp.start).value[0] == pytest.approx(SECURE[0].optimum, rel=1e-5)
    np.testing.assert_allclose(guess.prices.active, exact.prices.active, atol=0.5)
    dearest = max(exact.security.verdicts, key=lambda verdict: verdict.price).outage
    ours, theirs = ({p.outage: p.prices for p in o.post_outage}[dearest] for o in (guess, exact))
    assert np.abs(theirs.active).max() > 5
    # Outages that meet the same limit share its price in no fixed way.
    np.testing.assert_allclose(ours.active, theirs.active, atol=1)


def test_no_outage_is_given_up_that_fits_with_the_others():
    result = searched("case14_ieee")
    safe = confirmed(result)
    assert not ids(result, "conflicting")
    peer = solve_with_ipopt(sample("case14_ieee"), Problem(outages=tuple(safe)))
    assert peer.solved
    assert result.objective == pytest.approx(peer.objective, rel=1e-5)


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


def test_local_processes_give_the_same_cuts():
    screen, found = Screen.at(wb.solve(sample("case14_ieee")).outcome), []
    for workers in (1, 2):
        monitor = Monitor(screen, range(2, 13), Executor(workers), lambda done, total: None)
        found.append((monitor.screened(), monitor.cuts()[0]))
    (excess_here, limits_here), (excess_there, limits_there) = found
    assert excess_here == pytest.approx(excess_there, abs=1e-9)
    assert limits_here == limits_there


def test_whole_states_do_the_work_where_there_are_no_slopes(monkeypatch):
    def singular(*_):
        raise SingularMatrixError

    expected = searched("case14_ieee")
    monkeypatch.setattr("solver.search.monitor.Slopes", singular)
    result = searched("case14_ieee")
    assert confirmed(result) == confirmed(expected)
    assert result.objective == pytest.approx(expected.objective, rel=1e-5)


def test_an_outage_given_up_for_a_failed_solve_gets_a_second_try(monkeypatch):
    tried, failed = Search._tried, []

    def failing_once(self, outages, warm, *, is_close=False):
        if is_close and not failed:
            failed.append(outages[0])
            return None
        return (yield from tried(self, outages, warm, is_close=is_close))

    monkeypatch.setattr(Search, "_tried", failing_once)
    assert set(confirmed(searched("case14_ieee"))) > set(failed) != set()


def test_a_search_says_how_it_stands_and_stops_between_its_rounds():
    said = []
    result = searched("case14_ieee", on_progress=said.append)
    assert said[-1] == f"0 outages still to secure, {len(ids(result, 'unsecurable'))} left out"
    said.clear()
    result = searched("case14_ieee", on_progress=said.append, on_screening=lambda *_: len(said) < 3)
    assert (result.status, result.security["cost"], len(said)) == ("stopped", None, 3)
    assert ids(result, "violated")
