"""Outages in the model, against Ipopt's optima and PYPOWER's power flows."""

import json
from dataclasses import replace

import numpy as np
import pytest

import workbench as wb
from benchmarks.ipopt import solve_with_ipopt
from benchmarks.outage_check import worst_after
from benchmarks.reference import SECURE
from solver.grid.columns import Branch, Bus
from solver.opf import memory
from solver.opf.problem import SECURITY_MODES, Problem
from tests.conftest import edited, sample
from workbench.settings import as_flags, resolve

FIVE = SECURE[0].settings["outages"]
# A power flow magnifies what an optimum leaves of its mismatch.
CONFIRMED = 2e-5


def solved(case, **settings):
    result = wb.solve(sample(case) if isinstance(case, str) else case, workers=1, **settings)
    assert result.status == "optimal"
    return result


def assert_confirmed(result):
    assert max(worst_after(result, result.settings["outages"]).values()) < CONFIRMED


@pytest.mark.parametrize("row", SECURE[:3], ids=lambda row: row.name)
def test_reference_optima(row):
    result = solved(row.case, **row.settings)
    assert result.objective == pytest.approx(row.optimum, rel=1e-6)
    assert result.security["cost"] == pytest.approx(
        row.optimum - solved(row.case).objective, abs=0.1
    )
    assert_confirmed(result)


@pytest.mark.parametrize("security", SECURITY_MODES)
@pytest.mark.parametrize(
    "settings",
    [
        {"objective": "losses", "flow_limit": "current"},
        {"objective": "deviation", "flow_limit": "series", "load_scale": 0.9},
        {"objective": "generation", "controls": "pg", "without": "qg,v"},
    ],
)
def test_other_problems_agree_with_ipopt(security, settings):
    settings = settings | {"outages": (21, 104), "security": security}
    peer = solve_with_ipopt(sample("case118_ieee"), Problem(**settings))
    assert peer.solved
    assert solved("case118_ieee", **settings).objective == pytest.approx(peer.objective, rel=1e-5)


@pytest.mark.parametrize(
    "method",
    [
        {"algorithm": "mcc"},
        {"algorithm": "pd"},
        {"linear_solver": "qdldl"},
        {"as_published": True, "algorithm": "pc"},
    ],
)
def test_every_method_finds_the_same_optimum(method):
    result = solved("case118_ieee", outages=FIVE, **method)
    assert result.objective == pytest.approx(SECURE[0].optimum, rel=1e-5)


@pytest.mark.parametrize("security", SECURITY_MODES)
@pytest.mark.parametrize("discrete", [False, True])
def test_devices_stay_where_they_are(security, discrete):
    settings = {"controls": "pg,vg,tap,shunt", "discrete": discrete, "security": security}
    result = solved("case57_ieee", outages=[8], **settings)
    assert (result.branches.tap - solved("case57_ieee").branches.tap).abs().max() > 0.005
    assert_confirmed(result)


@pytest.mark.parametrize("security", SECURITY_MODES)
def test_the_others_pick_up_a_lost_unit(security):
    result = solved("case118_ieee", outages="g12,g45", security=security)
    assert result.security["cost"] > 1
    assert_confirmed(result)
    lost = result.generators.pg_mw[45]
    moves = result.after("g45").moves
    assert (moves.after_mw - moves.before_mw).sum() == pytest.approx(lost, rel=0.2)


def test_the_largest_plant_takes_over_from_a_lost_reference_unit(tiny):
    roomy = replace(tiny, branch=tiny.branch * np.where(np.arange(13) == Branch.RATE_A, 2, 1))
    after = solved(roomy, outages="g1").after("g1")
    assert after.generators.pg_mw[2] == pytest.approx(190 + after.losses_mw, abs=1e-3)
    assert not after.generators.in_service[1]


def test_emergency_ratings_apply_after_the_outage_only():
    case = sample("case118_ieee")
    branch = case.branch.copy()
    branch[:, Branch.RATE_B], branch[:, Branch.RATE_C] = 1.2 * branch[:, Branch.RATE_A], 0
    a, b, c = (solved(replace(case, branch=branch), outages=FIVE, outage_rating=r) for r in "abC")
    assert b.objective < a.objective - 100
    assert c.objective == a.objective
    assert_confirmed(b)
    assert b.branches.loading.max() <= 1 + 1e-6
    assert b.after(104).branches.loading.max() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("security", SECURITY_MODES)
def test_prices_are_the_derivatives_of_the_optimum(security):
    case, settings = sample("case118_ieee"), {"outages": FIVE, "security": security}
    settings |= {"outage_rating": "b", "tolerance": 1e-9}
    result = solved(case, **settings)
    flows = result.binding[(result.binding.kind == "flow") & result.binding.outage.notna()]
    row, step = flows.id.iloc[0], 0.01
    wider = edited(case, "branch", row, RATE_B=case.branch[row - 1, Branch.RATE_B] + step)
    gain = result.objective - solved(wider, **settings).objective
    assert gain / step == pytest.approx(flows.price[flows.id == row].sum(), rel=0.01)
    loaded = edited(case, "bus", 45, PD=case.bus[44, Bus.PD] + step)
    cost = solved(loaded, **settings).objective - result.objective
    assert cost / step == pytest.approx(result.buses.price_p[45], rel=0.01)


def test_redispatch_prices_are_derivatives_too():
    settings = {"outages": FIVE, "security": "corrective", "tolerance": 1e-9}
    result, more = (solved("case118_ieee", redispatch=r, **settings) for r in (0.1, 0.1001))
    limits = result.binding[result.binding.kind == "redispatch"]
    gain = (limits.price * limits.limit).sum() / 1000
    assert result.objective - more.objective == pytest.approx(gain, rel=0.01)


def test_a_secure_optimum_is_a_warm_start():
    first = solved("case118_ieee", **SECURE[1].settings)
    again = solved("case118_ieee", **SECURE[1].settings, load_scale=1.001, warm_start=first)
    cold = solved("case118_ieee", **SECURE[1].settings, load_scale=1.001)
    assert again.objective == pytest.approx(cold.objective, rel=1e-6)
    assert again.iterations < cold.iterations


def test_outages_that_cannot_happen_or_split_the_grid_are_reported():
    case = edited(sample("case118_ieee"), "branch", 66, BR_STATUS=0)
    result = solved(case, outages="7,21,66", security="corrective")
    assert dict(zip(result.outages.id, result.outages.status, strict=True)) == {
        21: "modelled",
        7: "splits",
        66: "out_of_service",
    }
    assert [warning[-4:] for warning in result.warnings] == [": 7.", " 66."]
    with pytest.raises(wb.InputError, match="splits the grid"):
        result.after(7)


def test_the_last_unit_of_an_island_cannot_be_lost(tiny):
    alone = edited(edited(tiny, "gen", 2, GEN_STATUS=0), "branch", 2, RATE_A=0)
    assert list(solved(alone, outages="generators").outages.status) == ["splits"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"outages": "0"}, "'0' is no outage"),
        ({"outages": [2.5]}, "2.5 is no outage"),
        ({"outages": True}, "True is no outage"),
        ({"outages": 4}, "no branch 4; tiny has 3 branches"),
        ({"outages": "g3"}, "no generator 3"),
        ({"outages": "nowhere.m"}, "nowhere.m"),
        ({"security": "curative"}, "preventive, corrective"),
        ({"redispatch": -1}, "redispatch share"),
        ({"outage_rating": "d"}, "a, b, c"),
    ],
)
def test_bad_settings_are_refused(tiny, settings, message):
    with pytest.raises(wb.InputError, match=message):
        wb.solve(tiny, **settings)


def test_settings_survive_json():
    problem, options = resolve({"outages": "21, G5,21,all", "security": "corrective"})
    settings = wb.settings.as_settings(problem, options)
    assert resolve(json.loads(json.dumps(settings))) == (problem, options)
    assert as_flags({"outages": problem.outages}) == "--outages 21,g5,all"


def test_outages_from_a_contab_file(tmp_path):
    (tmp_path / "contab.m").write_text(
        "function chgtab = contab\ndefine_constants;\nchgtab = [\n"
        "1 0 CT_TBRCH 21 BR_STATUS CT_REP 0;\n2 0 CT_TGEN 12 GEN_STATUS CT_REP 0;\n"
        "3 0 CT_TBUS 1 PD CT_REL 1.1;\n];\n"
    )
    result = solved("case118_ieee", outages=tmp_path / "contab.m")
    assert result.settings["outages"] == (21, "g12")
    assert "label 3" in result.warnings[-1]


def test_a_model_too_large_for_the_machine_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 10**8)
    with pytest.raises(wb.InputError, match=r"177 outages needs about 0\.4 GB.*holds about 4\d\."):
        wb.solve(sample("case118_ieee"), outages=range(1, 187))
    solved("case118_ieee", outages=FIVE)


@pytest.mark.parametrize("security", ["preventive", "corrective"])
def test_a_search_that_outgrows_the_machine_keeps_what_it_has(monkeypatch, security):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 10**6)
    case = sample("case57_ieee")
    result = wb.solve(case, outages="all", security=security, workers=1)
    assert result.status == "stopped"
    assert sum("holds about 0." in warning for warning in result.warnings) == 1
    assert result.objective == pytest.approx(solved("case57_ieee").objective)
    assert result.security["counts"]["violated"] > 0


def test_the_trace_names_outages():
    trace = solved("case118_ieee", outages=FIVE).trace
    assert list(trace.iteration) == list(range(1, len(trace) + 1))
    blockers = [limit for limit in trace.primal_blocker if limit and limit.outage]
    assert blockers
    assert all(str(b).endswith(f", outage {b.outage}") and b.outage in FIVE for b in blockers)
