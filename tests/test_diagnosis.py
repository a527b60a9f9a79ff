import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import workbench as wb
from benchmarks.faults import FAULT_KINDS
from benchmarks.feasibility import violations_of
from benchmarks.ipopt import solve_with_ipopt
from benchmarks.planted import planted
from sample_cases.scenarios import SCENARIOS
from solver.diagnosis.findings import CODES
from solver.diagnosis.symptoms import symptoms
from solver.opf.problem import Problem
from tests.conftest import edited, sample


def finding(diagnosis, code):
    (found,) = (f for f in diagnosis.findings if f.code == code)
    return found


def scenario(name, **more):
    return wb.diagnose(sample(name), **SCENARIOS[name].settings, **more)


@pytest.mark.parametrize("kind", FAULT_KINDS)
@pytest.mark.parametrize("name", ["case30_ieee", "case57_ieee", "case300_ieee"])
def test_a_planted_fault_is_named_first_and_the_fix_solves(name, kind):
    row = planted(name, kind, 0, 60)
    assert (row["status"], row["rank"], row["solves"]) == ("infeasible", 1, True)


def test_ipopt_confirms_that_the_relaxation_is_enough_and_not_much_more():
    case = edited(sample("case30_ieee"), "branch", 1, RATE_A=40)
    diagnosis = wb.diagnose(case, may_give="flow")
    (change,) = diagnosis.relaxations
    assert "locally infeasible" in diagnosis.summary
    for share, solvable in ((1.0, True), (0.98, False)):
        changed = edited(case, "branch", change.name.id, RATE_A=share * change.needed)
        assert solve_with_ipopt(changed, Problem()).solved == solvable
    assert max(violations_of(diagnosis.apply()).values()) <= 1.01e-6


def test_the_user_chooses_what_may_give():
    case = sample("lesson-rating")
    assert [r.name[:2] for r in wb.diagnose(case).relaxations] == [("flow", 183)]
    shed = wb.diagnose(case, may_give="v,load")
    assert [r.name[:2] for r in shed.relaxations] == [("load", 116)]
    assert shed.remedies[0].works
    nothing = wb.diagnose(case, may_give="angle")
    assert (nothing.findings[0].code, nothing.relaxations) == ("undecided", [])


def test_a_radial_overload_is_proved():
    diagnosis = scenario("lesson-rating")
    assert diagnosis.summary.startswith("The problem is infeasible: branch 183 needs 184")
    overload = finding(diagnosis, "radial-overload")
    assert (overload.basis, overload.evidence["load_mw"]) == ("proved", pytest.approx(184))


def test_parallel_circuits_are_not_radial(tiny):
    case = edited(edited(tiny, "branch", 3, F_BUS=10, RATE_A=110), "branch", 2, RATE_A=90)
    assert "radial-overload" not in [found.code for found in wb.diagnose(case).findings]


def test_voltage_scenario():
    diagnosis = scenario("lesson-voltage")
    assert diagnosis.result.status == "infeasible"
    assert ("vm_min", 31) in [change.name[:2] for change in diagnosis.relaxations]
    assert diagnosis.remedies[0].works


def test_past_collapse_only_shedding_helps():
    diagnosis = scenario("lesson-collapse")
    assert diagnosis.result.status == "infeasible"
    assert {change.name.kind for change in diagnosis.relaxations} == {"load"}
    assert diagnosis.remedies[0].works


def test_p4_fails_on_the_files_own_set_points_for_want_of_reactive_power():
    diagnosis = scenario("lesson-set-points")
    assert diagnosis.result.status == "infeasible"
    assert {change.name.kind for change in diagnosis.relaxations} == {"qg_min", "qg_max"}
    assert diagnosis.remedies[0].works
    assert diagnosis.remedies[0].settings == {"controls": ("pg", "vg")}
    assert not any(fix.relaxations or fix.edits for fix in diagnosis.remedies)
    assert finding(diagnosis, "set-point-conflict").evidence["forced_mvar"] > 500
    assert finding(diagnosis, "state-not-power-flow").evidence["mismatch_mva"] == pytest.approx(
        4979, abs=1
    )


def test_a_jam_is_blamed_on_the_algorithm_and_cured():
    diagnosis = scenario("lesson-jamming", try_all=True)
    assert diagnosis.result.status == "jammed"
    assert (diagnosis.findings[0].code, diagnosis.relaxations) == ("feasible", [])
    jam = finding(diagnosis, "jamming")
    first = diagnosis.result.trace.set_index("iteration").loc[jam.evidence["from_iteration"]]
    assert first["primal_step"] < 0.05
    assert jam.evidence["blockers"]
    assert jam.remedy.works
    assert {remedy.works for remedy in diagnosis.remedies} == {True, False}
    assert diagnosis.apply().objective == pytest.approx(565220, rel=1e-5)


def test_a_run_cut_short_only_needs_longer():
    diagnosis = wb.diagnose(sample("case118_ieee"), max_iterations=3)
    assert finding(diagnosis, "cut-short").remedy.settings == {"max_iterations": 500}
    assert diagnosis.apply().status == "optimal"


def test_an_island_without_generation_sheds_its_load(tiny):
    diagnosis = wb.diagnose(
        edited(edited(tiny, "branch", 2, BR_STATUS=0), "branch", 3, BR_STATUS=0)
    )
    assert diagnosis.result.status == "infeasible"
    assert finding(diagnosis, "island-without-generation").elements[0][:2] == ("bus", 7)
    assert [(r.name.kind, r.limit, r.needed) for r in diagnosis.relaxations] == [("load", 150, 0)]
    assert diagnosis.remedies[0].works


def test_capacity_below_load(tiny):
    diagnosis = wb.diagnose(edited(edited(tiny, "gen", 1, PMAX=60), "gen", 2, PMAX=100))
    assert finding(diagnosis, "capacity-below-load").evidence == {
        "load_mw": 190,
        "capacity_mw": 160,
    }
    assert {change.name.kind for change in diagnosis.relaxations} == {"pg_max"}
    assert diagnosis.remedies[0].works


@pytest.mark.parametrize(
    ("table", "row", "values", "element"),
    [
        ("bus", 3, {"VMIN": 1.2}, ("vm_min", 7)),
        ("gen", 2, {"PMIN": 260}, ("pg_min", 2)),
        ("gen", 1, {"QMAX": -130}, ("qg_min", 1)),
        ("branch", 2, {"ANGMIN": 10, "ANGMAX": -10}, ("angle_min", 2)),
    ],
)
def test_minimum_above_maximum(tiny, table, row, values, element):
    diagnosis = wb.diagnose(edited(tiny, table, row, **values))
    assert diagnosis.result.status == "infeasible"
    assert finding(diagnosis, "minimum-above-maximum").elements[0][:2] == element
    assert diagnosis.remedies[0].works


def test_held_set_points_outside_their_limits_or_in_conflict(tiny):
    twin = replace(tiny, gen=np.vstack([tiny.gen, tiny.gen[1]]), gencost=None)
    diagnosis = wb.diagnose(edited(twin, "gen", 3, VG=1.11), controls="pg", without="flow,qg")
    assert finding(diagnosis, "held-outside-limits").elements[0][:2] == ("vm_max", 20)
    assert "bus 20 disagree" in finding(diagnosis, "set-point-conflict").message
    assert "Vmax at bus 20" in diagnosis.result.warnings[0]


def test_the_end_of_a_dc_line_goes_by_the_lines_name(tiny):
    line = [10, 7, 1, 0, 0, 0, 0, 1, 1, 400, 500, -50, 50, -50, 50, 0, 0]
    case = wb.load(replace(tiny, extras={"dcline": [line]}), dc_lines=True)
    found = wb.diagnose(case, may_give=["pg"])
    assert "of DC line 1 (from end) needs" in found.summary
    assert found.to_dict()["relaxations"][0]["id"] == 3
    names = [["Coal"], ["Gas"], ["Skagerrak (from end)"], ["Skagerrak (to end)"]]
    found = pickle.loads(pickle.dumps(wb.diagnose(replace(case, extras={"gen_name": names}))))
    assert any("Skagerrak (from end)" in str(change) for change in found.relaxations)


def test_odd_data_are_noted(tiny):
    assert finding(wb.diagnose(edited(tiny, "branch", 1, BR_R=0, BR_X=1e7)), "extreme-impedance")
    in_kilowatts = wb.diagnose(tiny.with_load_scaled(1000))
    assert in_kilowatts.remedies[0].works
    assert any("kW" in f.message for f in in_kilowatts.findings if f.code == "suspicious-units")


def test_parallel_circuits_that_bind_together_are_a_note(tiny):
    doubled = replace(tiny, branch=np.vstack([tiny.branch, tiny.branch[1]]))
    case = edited(edited(doubled, "branch", 2, RATE_A=50), "branch", 4, RATE_A=50)
    note = finding(wb.diagnose(case), "dependent-limits")
    assert ([limit.id for limit in note.elements], note.alarm) == ([2, 4], False)


@pytest.mark.parametrize(
    ("code", "row", "spread"),
    [
        ("jamming", lambda k: {"primal_step": 1e-3}, 0.1),
        ("centrality-lost", lambda k: {}, 1e-9),
        ("barrier-ahead", lambda k: {"feasibility": 0.8**k, "gap": 1e-9}, 0.1),
        ("multipliers-diverging", lambda k: {"largest_multiplier": 10.0**k}, 0.1),
        ("lasting-regularisation", lambda k: {"regularisation": 1.0}, 0.1),
        ("inaccurate-solves", lambda k: {"solve_error": 0.5}, 0.1),
        ("oscillation", lambda k: {"objective": k % 2, "gap": 1.0}, 0.1),
    ],
)
def test_each_symptom_is_told_from_the_others(code, row, spread):
    healthy = wb.solve(sample("case14_ieee")).outcome.records[2]
    records = [
        replace(
            healthy,
            row=healthy.row | {"iteration": k} | row(k),
            spread=np.array([spread, 0.5, 1, 2, 5]),
        )
        for k in range(1, 16)
    ]
    assert [found.code for found in symptoms(records)] == [code]


def test_the_manual_lists_every_code():
    manual = (Path(__file__).parents[1] / "docs/reference/diagnosis.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `([a-z-]+)` \|", manual, re.MULTILINE)) >= set(CODES)
