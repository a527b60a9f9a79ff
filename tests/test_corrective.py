"""Cures against PYPOWER's equations, and the corrective search against the whole model."""

from functools import cache

import numpy as np
import pytest

import workbench as wb
from benchmarks.ipopt import solve_with_ipopt
from benchmarks.outage_check import departures, worst_after, written
from solver.opf.problem import Problem
from solver.security.screening import TOLERANCE
from tests.conftest import sample


@cache
def solved_case():
    return wb.solve("case39_epri").case


def ids(result, *statuses):
    return result.outages.id[result.outages.status.isin(statuses)].tolist()


@pytest.mark.parametrize("controls", ["pg,vg", "pg"])
def test_power_flows_alone_find_cures_that_move_only_the_controls(controls, monkeypatch):
    result = wb.solve(solved_case(), controls=controls, security="corrective")
    monkeypatch.setattr("solver.security.screening.cured", lambda *_: None)
    cured = ids(wb.screen(result, outages="all,generators", workers=1), "cured")
    assert len(cured) >= (10 if "vg" in controls else 1)
    assert max(worst_after(result, cured[:6]).values()) < TOLERANCE
    voltages = result.after(cured[0]).case.gen[:, 5], result.case.gen[:, 5]
    assert (voltages[0] == pytest.approx(voltages[1])) == (controls == "pg")


def test_a_set_point_that_is_no_control_gives_way_only_at_a_reactive_limit():
    settings = {"controls": "pg", "security": "corrective", "response": "operator"}
    result = wb.solve(solved_case(), **settings)
    cured = ids(wb.screen(result, outages=range(1, 16), workers=1), "cured")
    assert max(worst_after(result, cured).values()) < TOLERANCE
    base, falls = written(result), []
    for outage in cured:
        after = written(result.after(outage))
        assert departures(base, after, outage, result.settings)["voltage"] < 1e-5
        falls.append((base["gen"][:, 5] - after["gen"][:, 5]).max())
    assert max(falls) > 1e-3


def searched(case, outages, **settings):
    """Its result, and that of the whole model of the outages that it secures."""
    settings |= {"security": "corrective", "workers": 1}
    result = wb.solve(case, outages=outages, iterative=True, **settings)
    safe = ids(result, "secure", "cured", "modelled")
    assert result.status == "optimal" and 0 < len(ids(result, "modelled")) < len(safe)
    assert max(worst_after(result, safe).values()) < 1.1 * TOLERANCE
    whole = wb.solve(case, outages=safe, **settings)
    assert result.objective == pytest.approx(whole.objective, rel=1e-5)
    return result, whole


def test_the_search_finds_the_optimum_of_ipopt_and_the_prices_of_the_whole_model():
    outages = (1, 3, 13, 23)
    result, whole = searched(sample("case39_epri"), outages)
    assert not ids(result, "unsecurable", "conflicting")
    peer = solve_with_ipopt(sample("case39_epri"), Problem(outages=outages, security="corrective"))
    assert peer.solved and result.objective == pytest.approx(peer.objective, rel=1e-5)
    np.testing.assert_allclose(result.outcome.prices.active, whole.outcome.prices.active, atol=0.1)


def test_under_the_operators_rules_it_secures_splits_and_several_elements():
    result, _ = searched(sample("case39_epri"), "9,27,g1,g9,b12,1+40", response="operator")
    assert {27, "b12"} <= {*ids(result, "secure", "cured", "modelled")}
    assert ids(result, "unsecurable", "conflicting") == ["g9"]


def test_without_any_redispatch_the_set_points_are_the_only_cure():
    result, _ = searched(sample("case14_ieee"), (4, 6, 13, 15), redispatch=0)
    assert result.security["cost"] > 1


def test_an_outage_that_can_only_be_secured_without_the_others_is_conflicting():
    case = sample("case39_epri")
    result, _ = searched(case, (1, 3, 23, 35))
    (rival,) = ids(result, "conflicting")
    assert wb.solve(case, outages=rival, security="corrective").status == "optimal"
    assert not solve_with_ipopt(case, Problem(outages=(1, 23, 35), security="corrective")).solved
