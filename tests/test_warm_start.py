import pytest

import workbench as wb
from benchmarks.feasibility import violations_of
from benchmarks.warm import CHANGES, TOGGLES, changed
from solver.families.timeline import Timeline
from tests.conftest import edited, sample


def assert_same_optimum(warm, cold):
    assert (warm.status, cold.status) == ("optimal", "optimal")
    assert warm.objective == pytest.approx(cold.objective, rel=1e-5)
    assert max(violations_of(warm).values()) <= 1.01e-6


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("settings", [{}, {"controls": "pg,vg,tap,shunt", "flow_limit": "series"}])
def test_a_small_change_takes_fewer_iterations_to_the_same_optimum(change, settings):
    base = wb.solve(sample("case118_ieee"), **settings)
    warm, cold = (wb.solve(changed(base, change), warm_start=s, **settings) for s in (base, None))
    assert_same_optimum(warm, cold)
    assert "start: warm" in warm.trace["events"][0]
    assert warm.iterations <= 0.7 * cold.iterations


def test_elements_may_leave_and_return():
    case = sample("case118_ieee")
    without = edited(edited(case, "branch", 20, BR_STATUS=0), "gen", 6, GEN_STATUS=0)
    warm = wb.solve(without, warm_start=wb.solve(case))
    assert_same_optimum(warm, wb.solve(without))
    assert_same_optimum(wb.solve(case, warm_start=warm), wb.solve(case))


def test_it_falls_back_when_it_does_not_help():
    case = sample("case118_ieee")
    result = wb.solve(case, load_scale=1.6, warm_start=wb.solve(case))
    assert result.status == "infeasible"
    assert result.trace["events"].str.contains("the warm start does not help").sum() == 1


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("case14_ieee", {}),
        ("case30_ieee", {"objective": "losses"}),
        ("case30_ieee", {"max_iterations": 2}),
    ],
)
def test_a_result_that_cannot_help_is_passed_over(name, settings):
    result = wb.solve(sample("case30_ieee"), warm_start=wb.solve(sample(name), **settings))
    assert result.status == "optimal"
    assert "warm" not in result.trace["events"][0]


def test_each_hour_of_germany_starts_from_the_one_before():
    case = sample("germany")
    hours = [Timeline(case, case.profile).at(hour) for hour in range(5, 12)]
    cold = [wb.solve(hour) for hour in hours]
    for hour, before, alone in zip(hours[1:], cold, cold[1:], strict=False):
        warm = wb.solve(hour, warm_start=before)
        assert warm.objective == pytest.approx(alone.objective, rel=1e-5)
        assert warm.iterations < alone.iterations <= 25


@pytest.mark.parametrize(
    ("toggle", "start"), [("Shifters on", "start: warm"), ("Voltage control off", "start: file")]
)
def test_a_toggle_starts_cold_only_if_it_changes_too_much(toggle, start):
    base = wb.solve("pegase8387", preset="P8")
    result = wb.solve(base.case, warm_start=base, preset="P8", **TOGGLES[toggle])
    assert result.trace["events"][0].startswith(start)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-6))
    assert "warm" not in start or result.iterations <= base.iterations / 2
