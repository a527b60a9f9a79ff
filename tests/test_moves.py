"""Few control actions: the best moves, the fewest, and the objective against their number."""

import json
import math
from functools import cache

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import workbench as wb
from benchmarks import moves as bench
from benchmarks.ipopt import solve_with_ipopt
from solver.ipm.options import Options
from solver.moves.dual import bounded_minimum
from solver.moves.trials import Trials
from solver.opf.problem import Problem
from solver.solves import new_solve
from tests.conftest import edited, sample
from workbench.cli import run

DEVICES = {"controls": "pg,vg,tap,shunt", "objective": "losses"}


@cache
def congested():
    """Only 2 of its 36 pairs are feasible, and the best sets are not nested."""
    return bench.matpower_case("case39", ["branch.3.rating_mva=300"])


@cache
def curve():
    return wb.tradeoff(congested(), 4)


@cache
def switched():
    return wb.solve("case30_ieee__api", max_moves=2, switching=True)


def assert_confirmed(case, result):
    assert result.status == "optimal"
    assert bench.is_confirmed(case, result.settings, result.moves, result.objective)


@pytest.mark.parametrize(("name", "edits", "size", "objective", "units"), bench.REFERENCE[:6])
def test_the_best_of_all_subsets_is_found_in_few_solves(name, edits, size, objective, units):
    case = bench.matpower_case(name, edits)
    result = wb.solve(case, max_moves=size)
    assert result.objective == pytest.approx(objective, rel=1e-5)
    assert sorted(result.moves["id"]) == units
    assert result.few_moves["solves"] <= 40
    changed = (result.generators["pg_mw"] - case.gen[:, 1]).abs() > 1e-9
    assert changed.sum() == size + 1, "and the slack unit"


def test_a_saving_is_what_ipopt_loses_without_the_move():
    case = bench.matpower_case("case39")
    result = wb.solve(case, max_moves=2)
    (first, second), controls = (
        result.moves.itertuples(),
        bench.counted_controls(case, result.settings),
    )
    peer = solve_with_ipopt(bench.with_held(case, set(controls) - {("pg", second.id)}), Problem())
    assert first.saving == pytest.approx(peer.objective - result.objective, rel=1e-4)
    assert first.saving > second.saving > 0
    assert first.after == pytest.approx(result.generators.loc[first.id, "pg_mw"])
    assert (first.before, first.estimated) == (case.gen[first.id - 1, 1], False)


def test_too_few_moves_say_how_many_it_takes_and_what_breaks():
    result = wb.solve(congested(), max_moves=1)
    found = result.few_moves
    assert (result.status, found["fewest"], len(result.moves)) == ("infeasible", 2, 1)
    assert found["message"].startswith("1 move is too few. Every limit is met with 2 moves")
    names = [(limit["kind"], limit["id"]) for limit in found["broken_with_fewer"]]
    assert sorted(names) == sorted(map(tuple, result.violations[["kind", "id"]].values)) != []
    diagnosis = wb.diagnose(result)
    assert diagnosis.findings[0].code == "too-few-moves"
    assert sorted(diagnosis.apply().moves["id"]) == [3, 8]


def test_the_fewest_moves_are_each_needed_and_in_words():
    result = wb.solve(congested(), max_moves="fewest")
    assert result.moves["clears"].notna().all() and result.moves["saving"].isna().all()
    assert "Lower generator 8 at bus 37 from 540 to 499.9 MW" in set(result.moves["description"])


def test_the_curve_falls_through_sets_that_are_not_nested():
    points = curve().points
    assert points["status"].tolist() == 2 * ["infeasible"] + 3 * ["optimal"]
    sets = [sorted(curve().moves(n)["id"]) for n in (2, 3, 4)]
    assert sets == [[3, 8], [3, 6, 10], [1, 3, 6, 10]]
    assert points["objective"][2:].is_monotonic_decreasing
    assert curve().unlimited_objective == pytest.approx(wb.solve(congested()).objective)
    assert 0 == points["share"][2] < points["share"][3] < points["share"][4] < 1
    assert curve().result(3).objective == pytest.approx(points["objective"][3], rel=1e-5)


@pytest.mark.parametrize(
    "settings",
    [
        DEVICES,
        DEVICES | {"discrete": True},
        {"controls": "vg,tap", "count": "vg,tap", "objective": "generation"},
    ],
    ids=["devices", "discrete", "voltages"],
)
def test_devices_and_voltages_match_trying_every_pair(settings):
    case = wb.with_edits("case14_ieee", [f"generator.{k}.qg_max=90" for k in (1, 2, 3)])
    case = wb.with_edits(case, "generator.1.qg_min=-90")
    result = wb.solve(case, max_moves=2, **settings)
    best, _ = bench.best_subset(case, result.settings, 2)
    assert result.objective == pytest.approx(best, rel=1e-4) and best < math.inf
    assert_confirmed(case, result)
    if settings.get("discrete"):
        taps = result.moves.query("kind == 'tap'")
        steps = (taps["after"] - taps["before"]) / 0.00625
        assert len(taps) and np.allclose(steps, steps.round())


def test_of_two_local_optima_of_a_set_the_better_is_kept():
    case, settings, size = bench.seeded(112)
    result = wb.solve(case, **settings | {"max_moves": size})
    assert_confirmed(case, result)


def test_listed_outages_are_secured_and_held_units_still_pick_up_a_lost_one():
    result = wb.solve("case57_ieee", max_moves=2, outages="5,g3")
    assert result.status == "optimal" and len(result.moves) == 2
    assert result.objective > wb.solve("case57_ieee", max_moves=2).objective + 1
    assert wb.screen(result, outages="5,g3").counts == {"secure": 2}
    held = wb.solve("case30_as", max_moves=1, outages="g6", outage_rating=2, without="qg,v")
    assert (len(held.moves), sorted(held.after("g6").moves.index)) == (1, [1, 2, 3, 4, 5])


def test_outages_are_secured_under_the_operators_rules():
    settings = {"outages": "5,g3", "outage_rating": 1.3, "response": "operator"}
    result = wb.solve("case30_as", max_moves=2, **settings)
    assert_confirmed(sample("case30_as"), result)
    assert wb.screen(result, **settings).counts == {"secure": 2}


def test_opening_a_branch_is_a_move():
    result = switched()
    assert bench.actions(result.moves) == [("open", 26), ("pg", 2)]
    assert result.objective == pytest.approx(17936.92, abs=0.1)
    assert not result.branches.loc[26, "in_service"]
    assert "Open branch 26 (bus 10 to bus 17)" in set(result.moves["description"])


def test_one_opening_is_exchanged_for_a_better_one():
    result = wb.solve("case5_pjm", max_moves=3, switching=True)
    assert bench.actions(result.moves) == [("open", 5), ("pg", 2), ("pg", 5)], "the best of all 120"
    assert_confirmed(sample("case5_pjm"), result)


def test_every_question_agrees_on_the_fewest_moves():
    case = wb.with_edits("case5_pjm", "branch.2.rating_mva=20")
    one, two, fewest = (wb.solve(case, max_moves=n, switching=True) for n in (1, 2, "fewest"))
    curve = wb.tradeoff(case, 3, switching=True)
    assert (
        [each.few_moves["fewest"] for each in (one, two, fewest)] == [curve.fewest] * 3 == [2] * 3
    )
    assert (one.status, bench.actions(two.moves)) == ("infeasible", [("open", 2), ("pg", 3)])
    assert two.objective == fewest.objective == curve.points["objective"][2]
    assert curve.points["objective"][3] == pytest.approx(20593.05), "the best of all 120"


def test_a_cut_is_the_tangent_to_the_least_violation():
    def unmoved(case):
        trials = Trials(case, Problem(max_moves=0), Options(), new_solve)
        list(trials.solved(frozenset(), None, is_doubtful=True))
        return trials.cuts[0]

    cut = unmoved(congested())
    for unit in (3, 8):
        lower = unmoved(edited(congested(), "gen", unit, PG=congested().gen[unit - 1, 1] - 0.5))
        slope = cut.slope[cut.on.actions.index(("pg", unit))]
        assert slope == pytest.approx((cut.violation - lower.violation) / 0.005, rel=0.02)


def test_a_limit_that_breaks_by_less_than_the_tolerance_is_named_and_cleared():
    optimum, edits = wb.solve("case60_c", without="flow"), {}
    for row, unit in optimum.generators.iterrows():
        values = {"pg_set": np.clip(unit.pg_mw, unit.pg_min, unit.pg_max), "vm_set": unit.vm_pu}
        values |= {"qg_min": -900, "qg_max": 900}
        edits |= {f"generator.{row}.{field}": value for field, value in values.items()}
    case, settings = wb.with_edits("case60_c", edits), {"count": "pg,vg", "without": "flow,v"}
    output = wb.solve(case, max_moves=0, **settings).generators["qg_mvar"][5]
    case, told = wb.with_edits(case, {"generator.5.qg_max": output - 5e-5}), []
    result = wb.solve(case, max_moves="fewest", on_progress=told.append, **settings)
    assert (result.status, len(result.moves)) == ("optimal", 1)
    assert "Qmax of generator 5 (just beyond" in result.few_moves["message"]
    assert not [each for each in told if "2 moves" in each], "the model sees what one move clears"


def test_a_limit_that_nothing_counts_towards_is_pointed_out():
    result = wb.solve("case5_pjm", max_moves=10**30, count="tap")
    assert "count as moves (tap)" in result.warnings[-1]


def test_a_control_outside_its_limits_has_to_move():
    case = edited(sample("case14_ieee"), "gen", 2, PG=80)
    result = wb.solve(case, max_moves="fewest")
    assert result.moves[["id", "before"]].values.tolist() == [[2, 80]]
    none = wb.solve(case, max_moves=0)
    assert none.status == "infeasible" and "Pmax of generator 2" in none.few_moves["message"]


def test_a_problem_that_no_moves_can_solve_is_diagnosed_as_ever():
    result = wb.solve("case5_pjm", load_scale=3, max_moves=2)
    assert (result.status, result.few_moves["fewest"]) == ("infeasible", None)
    assert wb.diagnose(result).findings[0].code == "infeasible"
    assert wb.solve("case5_pjm", load_scale=3, max_moves=2, switching=True).moves.empty


def test_a_stop_keeps_the_best_so_far():
    told = []
    whole = wb.solve(congested(), max_moves=4, on_progress=told.append)
    assert len(told) == whole.few_moves["solves"]
    for last, count in ((1, 0), (whole.iterations - 1, 4)):
        stop = wb.solve(congested(), max_moves=4, on_iteration=lambda r, n=last: r["iteration"] < n)
        assert (stop.status, len(stop.moves)) == ("stopped", count)
        assert "cut short" in stop.to_dict()["few_moves"]["message"]
    part = wb.tradeoff(congested(), 4, on_progress=lambda told: "optimum with 4" not in told)
    assert (part.status, len(part.points)) == ("stopped", 4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_moves": -1}, "whole number of at least 0, or fewest"),
        ({"max_moves": 1.5}, "whole number"),
        ({"max_moves": True}, "whole number"),
        ({"max_moves": 1, "count": "taps"}, "Did you mean 'tap'"),
        ({"max_moves": 1, "outages": "all"}, "List those that matter"),
    ],
)
def test_bad_settings_get_one_message(settings, message):
    with pytest.raises(wb.InputError, match=message):
        wb.solve("case5_pjm", **settings)


def test_the_commands_give_json_and_files(capsys, tmp_path):
    assert run(["solve", "case30_ieee", "--max-moves", "0", "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["moves"] == []
    assert run(["solve", "case30_ieee", "--max-moves", "fewest"]) == 0
    assert "Needed for: Flow limit of branch 1" in capsys.readouterr().out
    out = tmp_path / "curve.csv"
    assert run(["tradeoff", "case30_ieee", "--up-to", "1", "--json", "--out", str(out)]) == 0
    none, one = json.loads(capsys.readouterr().out)["points"]
    assert (none["objective"], none["violations"][0]["id"]) == (None, 1)
    assert [one["moves"][0][key] for key in ("kind", "id", "before")] == ["pg", 2, 46]
    assert out.read_text(encoding="utf-8-sig").startswith("max_moves,status,objective")


def test_studies_and_reports_keep_the_moves_and_the_curve(tmp_path):
    first, second = wb.Study("case30_ieee__api"), wb.Study(congested())
    first.keep(switched(), [])
    second.tradeoff = curve()
    for study, name in ((first, "run"), (second, "curve")):
        study.save(tmp_path / f"{name}.opfstudy")
    again = wb.open_study(tmp_path / "run.opfstudy").runs[0].result()
    assert again.to_dict() == switched().to_dict()
    assert again.outcome.problem == switched().outcome.problem
    assert again.buses.equals(switched().buses)
    opened = wb.open_study(tmp_path / "curve.opfstudy")
    assert opened.tradeoff.to_dict() == curve().to_dict() and not opened.tradeoff_is_stale
    opened.edit("load=0.9")
    assert opened.tradeoff_is_stale
    for each, words in ((again, "Open branch 26"), (opened.tradeoff, "from 540 to 499.9 MW")):
        each.save(tmp_path / "report.html")
        each.save(tmp_path / "tables.xlsx")
        assert words in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("seed", range(5))
def test_the_small_programme_agrees_with_scipy(seed):
    random = np.random.default_rng(seed)
    factor, target = random.normal(size=(12, 8)), 3 * random.normal(size=12)
    upper, start = random.uniform(0.1, 1, 8), np.zeros(8)
    expected = lsq_linear(factor, target, (0, upper), method="bvls").x
    matrix, slope = factor.T @ factor, -target @ factor
    least = expected @ (matrix @ expected / 2 + slope)
    found = bounded_minimum(matrix.copy(), slope, upper, start, least - 1e-6)
    np.testing.assert_allclose(found, expected, atol=1e-7)
    assert bounded_minimum(matrix, slope, upper, start, least + 1e-6) is None
