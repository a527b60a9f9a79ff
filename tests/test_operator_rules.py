"""The operator's rules: by an independent check, and as equations of a whole state."""

import numpy as np
import pandas as pd
import pytest
from pypower import idx_bus as bs
from pypower import idx_gen as gn

import workbench as wb
from benchmarks.outage_check import RULES, departures, rules_checked, sampled_outages, written
from solver.congestion.analysis import Congestion
from solver.grid import jacobians
from solver.grid.outages import listed_outages
from solver.opf.model import Model
from solver.opf.solve import Solve
from solver.security.loading import WorstFlows
from tests.conftest import edited, sample
from tests.test_outage_flows import awkward, screen_of, two_islands


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("case118_ieee", {"outage_rating": 1.2}),
        ("case24_ieee_rts", {"outage_voltage": 0.01, "outage_rating": "b"}),
        ("case30_ieee", {"without": "qg,pg"}),
    ],
)
def test_states_and_verdicts_follow_the_rules(name, settings):
    result = wb.solve(name, response="operator", **settings)
    found = rules_checked(result, sampled_outages(written(result), 4))
    assert found["splits"] and 0 < found["violated"] < found["states"] > 12
    assert (max(found[rule] for rule in RULES) < 1e-6, found["wrong"]) == (True, [])


@pytest.mark.parametrize(
    ("rule", "table", "cell", "change"),
    [
        ("lost", "gen", (1, gn.GEN_STATUS), -1),
        ("balance", "bus", (3, bs.VA), 0.01),
        ("sharing", "gen", (1, gn.PG), 0.1),
        ("voltage", "bus", (0, bs.VM), -0.001),
    ],
)
def test_the_check_notices_a_departure(rule, table, cell, change):
    result = wb.solve("case14_ieee", response="operator")
    base, after = written(result), written(result.after(14))
    assert departures(base, after, 14, result.settings)[rule] < 1e-6
    after[table][cell] += change
    assert departures(base, after, 14, result.settings)[rule] > 1e-4


@pytest.mark.parametrize(("case", "compiled"), [(awkward, False), (two_islands, True)])
def test_a_whole_state_has_the_power_flow_as_its_solution(monkeypatch, case, compiled):
    if compiled:
        monkeypatch.setattr(jacobians, "_COMPILED_FROM_BUSES", 0)
    screen = screen_of(case(), response="operator")
    network, base = screen.network, screen.base
    outages = [*listed_outages(network, ["all"])[3::3], "g3", "b6", "b7", "b13", "14+g2", "g2+g3"]
    checks = [each for each in screen.checks(outages, cure=False, most=None) if each.state]
    assert len(checks) > 10
    for verdict, state in checks:
        after = screen.contingency(verdict.outage)
        alone = screen.judged(after, state)
        assert {t.name for t in alone.violations} == {t.name for t in verdict.violations}
        model = Model(network, screen.problem, screen.bands, base, {after: state})
        nlp, x = model.nlp, model.nlp.start
        assert np.abs(nlp.equalities.at(x).value[model.first_equalities[1] :]).max() < 1e-6
        margins = np.concatenate([x - nlp.lower, nlp.upper - x, nlp.inequalities.at(x).value])
        broken = model.labels.kinds[(margins < -1e-4) & (model.labels.blocks == 1)]
        assert (len(broken) > 0, all(broken >= 0)) == (verdict.status == "violated", True)


def test_what_the_units_cannot_cover_breaks_pmax_at_the_slack_bus():
    result = wb.solve(sample("case14_ieee"), response="operator", without="qg")
    after = result.after("g1")
    (broken,) = after.violations.query("kind == 'pg_max'").itertuples()
    assert (broken.id, broken.limit) == (2, 59)
    assert broken.value == pytest.approx(259 + after.losses_mw)


def test_a_split_leaves_the_larger_part_though_the_slack_bus_is_in_the_other():
    case = edited(edited(sample("case118_ieee"), "bus", 69, BUS_TYPE=2), "bus", 116, BUS_TYPE=3)
    result = wb.solve(case, response="operator")
    found = rules_checked(result, [183, "b68"])
    assert (found["splits"], found["wrong"]) == (2, [])
    assert max(found[rule] for rule in RULES) < 1e-6
    assert wb.screen(result, outages=183).outages.lost_load_mw.tolist() == [184]


def test_the_worst_loading_is_the_largest_after_any_outage():
    result = wb.solve(sample("case14_ieee"), response="operator", outage_rating=1.2)
    found = wb.screen(result, outages=[5, 6, 14, "g4", "b12"]).worst_loading.sort_index()
    each = pd.DataFrame({o: result.after(o).branches.loading for o in (5, 6, 14, "g4", "b12")})
    np.testing.assert_allclose(found.loading, each.max(axis=1), atol=1e-8)
    caused = [each.at[branch, outage] for branch, outage in found.outage.items()]
    np.testing.assert_allclose(found.loading, caused, atol=1e-8)


def test_a_diagnosis_lets_units_leave_their_voltage_rather_than_blame_them():
    diagnosis = wb.diagnose(sample("case30_ieee"), outages=[1, 13], response="operator", workers=1)
    kinds = {name.kind for name, *_ in diagnosis.relaxations if name.outage}
    assert kinds == {"flow", "pg_max"}
    assert diagnosis.apply().status == "optimal"


def test_lmps_and_their_parts_hold_with_a_split_and_a_lost_unit():
    case = sample("case118_ieee")
    settings = {"outages": [38, 113, "g30"], "response": "operator", "outage_rating": 1.6}
    result = wb.solve(case, workers=1, **settings)
    more = wb.solve(edited(case, "bus", 3, PD=case.bus[2, bs.PD] + 1), workers=1, **settings)
    assert result.buses.price_p[3] == pytest.approx(more.objective - result.objective, rel=2e-3)
    whole = Solve(case, result.outcome.problem, result.outcome.options, result.outcome)
    list(whole)
    found = Congestion(whole.outcome())
    assert ("flow", 31, 38) in [each.name for each in found.bottlenecks]
    shares = sum(found.effect(each.name).shares for each in found.bottlenecks)
    np.testing.assert_allclose(shares, found.parts.congestion, atol=1e-3)


def test_of_equal_flows_the_same_outage_is_named_in_any_order():
    named = []
    for outages in ([3, "g1"], ["g1", 3]):
        worst = WorstFlows(2)
        for outage in outages:
            worst.add([outage], np.array([1.0, 1.0 + (outage == "g1")]), np.array([True]))
        named.append(worst.loadings(np.ones(2))[1])
    assert named == [(3, "g1")] * 2
