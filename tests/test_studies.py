"""Edits, kept runs, comparisons, sweeps and study files."""

import io
import json
import shlex
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from solver.families.edits import edited as with_edit_list
from solver.families.edits import edits_between
from solver.grid.columns import Branch, Bus, Gen
from tests.conftest import TINY, edited, sample
from workbench.cli import run
from workbench.figures.marks import cause_marks
from workbench.figures.peers import peers_html
from workbench.study import diagnoses
from workbench.study.encoding import decode
from workbench.study.study import read_study
from workbench.text.words import trial_result

VERSION_1 = Path(__file__).parent / "data" / "version-1.opfstudy"


@pytest.fixture(scope="module")
def study():
    study = wb.Study("pglib_opf_case30_ieee__api", algorithm="mcc")
    first = study.solve()
    study.edit({"load": 0.97, "branch.1.rating_mva": 150})
    study.solve(warm_start=first)
    study.edit("branch.34.rating_mva=0.5")
    study.solve(max_iterations=6)
    study.diagnose()
    study.undo()
    study.edit("load=0.7")
    study.solve(outages="6,g3,13", security="corrective", redispatch=0.5)
    study.sweep = wb.sweep(study.case, "load", [0.9, 1, 3], workers=1)
    return study


def test_edits_change_a_copy_in_their_order(tiny):
    edits = "bus.7.load_mw=100 load=1.5 bus.20.load_mw=10 branch.2.in_service=0 generator.1.cost=9"
    changed = wb.with_edits(tiny, edits.split())
    assert changed.bus[:, Bus.PD].tolist() == [0, 10, 150]
    assert changed.bus[:, Bus.QD].tolist() == [0, 15, 67.5]
    assert changed.branch[:, Branch.BR_STATUS].tolist() == [1, 0, 1]
    assert changed.gencost[0, 4:].tolist() == [0.01, 9, 5]
    assert tiny.bus[:, Bus.PD].tolist() == [0, 40, 150]


@pytest.mark.parametrize("cost", ["1 0 0 3 0 0 100 1000 250 4000", "2 0 0 1 7 0 0 0 0 0"])
def test_a_cost_edit_moves_the_price_of_any_kind_of_cost(tmp_path, cost):
    rows = TINY.replace("2  0  0  3  0.01  12  5", cost).replace("0.02  30  0", "0.02 30 0 0 0 0")
    (path := tmp_path / "costs.m").write_text(rows)
    low, high = (wb.solve(wb.with_edits(path, {"generator.1.cost": c})) for c in (17, 18))
    assert high.objective - low.objective == pytest.approx(low.generators["pg_mw"][1], rel=1e-4)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("branch.4.rating_mva=1", "tiny has no branch 4"),
        ("bus.1.load_mw=1", "tiny has no bus 1"),
        ("branch.1.rating=1", "Did you mean 'rating_mva'"),
        ("branch.1.rating_mva=-3", "cannot be negative"),
        ("bus.7.load_mw=nan", "must be a number"),
        ("bus.7.load_mw=inf", "must be a number"),
        ("branch.1.in_service=2", "0 for off or 1 for on"),
        ("branch.1.tap_min=0.9", "give tap_min and tap_max"),
        ("bus.7.shunt_min=50", "minimum 50 above its maximum 12"),
        ("rating", "has no value"),
        ("rating=3", "names no value of a case"),
    ],
)
def test_a_bad_edit_is_refused_and_loses_nothing(tiny, edit, message):
    study = wb.Study(tiny)
    study.edit("load=2")
    with pytest.raises(wb.InputError, match=message):
        study.edit(edit)
    assert study.edits == ["load=2"]


def test_an_edit_replaces_its_like_and_undo_goes_back(tiny):
    study = wb.Study(tiny)
    for edit in ("load=2", "bus.7.load_mw=100", "load=3", "bus.20.in_service=0"):
        study.edit(edit)
    assert study.edits == ["load=3", "bus.7.load_mw=100", "bus.20.in_service=0"]
    assert study.edited.bus[:, Bus.PD].tolist() == [0, 120, 100]
    study.undo(), study.undo()
    assert study.edits == ["load=2", "bus.7.load_mw=100"]
    assert study.edited.bus[:, [Bus.BUS_TYPE, Bus.PD]].tolist() == [[3, 0], [2, 80], [1, 100]]


def test_the_difference_of_two_cases_is_a_list_of_edits():
    case = sample("case14_ieee")
    changed = edited(edited(case, "gen", 2, QMAX=77), "bus", 3, VMIN=0.5)
    changed = wb.with_ranges(changed, tap={8: (0.8, 1.1)}, shunt={2: (0, 5, 1)})
    edits = edits_between(case, changed)
    assert len(edits) == 6
    again = with_edit_list(case, edits)
    assert (again.gen[1, Gen.QMAX], again.bus[2, Bus.VMIN]) == (77, 0.5)
    pd.testing.assert_frame_equal(wb.control_ranges(again), wb.control_ranges(changed))


def test_rent_is_what_a_change_of_the_rating_is_worth():
    case = sample("case118_ieee__api")
    result = wb.solve(case)
    table = wb.bottlenecks(result)
    first = table.iloc[0]
    assert (first["kind"], first["id"]) == ("flow", 116)
    wider = wb.solve(wb.with_edits(case, {"branch.116.rating_mva": 1.0005 * first["limit"]}))
    assert (result.objective - wider.objective) / 0.0005 == pytest.approx(first["rent"], rel=0.03)
    near = table.query("state == 'near' and kind == 'flow'")
    loading = result.branches["loading"]
    assert near["id"].tolist() == loading[loading.between(0.95, 0.9999)].nlargest(99).index.tolist()


def test_a_comparison_names_the_limits_that_came_and_went_and_the_moves(tiny):
    before, after = wb.solve(tiny), wb.solve(wb.with_edits(tiny, "branch.2.rating_mva=300"))
    found = wb.compare(before, after)
    assert found.objective_change == after.objective - before.objective < 0
    assert ("flow", 2) in set(zip(found.went["kind"], found.went["id"], strict=True))
    assert ("pg_min", 2) in set(zip(found.came["kind"], found.came["id"], strict=True))
    moved = found.moves.query("quantity == 'pg_mw' and id == 2")["change"].item()
    assert moved == pytest.approx(-before.generators["pg_mw"][2], abs=1e-2)
    assert np.isnan(wb.compare(before, wb.solve(tiny, objective="losses")).objective_change)
    with pytest.raises(wb.InputError, match="cannot be compared"):
        wb.compare(before, wb.solve(sample("case14_ieee")))


def test_a_sweep_equals_single_solves_and_says_what_starts_to_bind(tiny, tiny_file, capsys):
    swept = wb.sweep(tiny, "load", [0.3, 1, 9], workers=1)
    assert swept.points["status"].tolist() == ["optimal", "optimal", "infeasible"]
    assert swept.points["objective"][1] == wb.solve(tiny).objective
    assert np.isnan(swept.points["objective"][2])
    assert ("flow", 2, None) in swept.points["start_binding"][1]

    flags = "--over branch.2.rating_mva --from 90 --to 300 --steps 2 --workers 2 --json"
    assert run(["sweep", str(tiny_file), *flags.split()]) == 0
    points = json.loads(capsys.readouterr().out)["points"]
    assert points[0]["objective"] == pytest.approx(swept.points["objective"][1], rel=1e-12)
    assert {"kind": "flow", "id": 2, "outage": None} in points[1]["stop_binding"]
    assert run(["sweep", str(tiny_file), "--over", "branch.9.rating_mva"]) == 2


def test_the_copied_python_and_command_repeat_a_run(study, capsys):
    kept, names = study.runs[1], {}
    exec(kept.as_python(), names)
    assert names["result"].objective == pytest.approx(kept.objective, rel=1e-6)
    assert names["result"].settings == kept.settings
    assert run([*shlex.split(kept.as_command())[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == names["result"].objective


def test_the_copied_code_names_a_sample_only_if_the_case_is_that_sample():
    case = sample("case5_pjm")
    for source, name in ((case, case.name), (edited(case, "bus", 2, PD=1), f"{case.name}.m")):
        (study := wb.Study(source)).solve()
        assert study.runs[0].as_command() == f"opf-workbench solve {name}"


def test_a_kept_run_gives_back_the_whole_result():
    study = wb.Study("pglib_opf_case300_ieee", controls="pg,vg,tap")
    result, again = study.solve(), study.runs[0].result()
    assert again.to_dict() == result.to_dict()
    assert again._content(Path("a.m")) == result._content(Path("a.m"))
    assert wb.solve(study.case, warm_start=again, **study.settings).iterations < result.iterations


def test_a_saved_study_opens_the_same(study, tmp_path):
    study.save(path := tmp_path / "a.opfstudy")
    again = wb.open_study(path)
    assert (again.edits, again.settings) == (study.edits, study.settings)
    assert again.sweep.to_dict() == study.sweep.to_dict()
    for old, new in zip(study.runs, again.runs, strict=True):
        assert new.result().to_dict() == old.result().to_dict()
        assert new.as_command() == old.as_command()
    assert [run.diagnosis() is None for run in again.runs] == [True, True, False, True]
    assert wb.diagnose(again.runs[2].result()).relaxations[0].name.id == 34


@pytest.mark.parametrize(
    ("case", "edits", "settings"),
    [
        ("case57_ieee", "branch.45.r=3.92", {}),
        ("case14_ieee", "load=1000", {}),
        ("case14_ieee", "load=2", {}),
        ("case14_ieee", [], {"max_iterations": 3}),
        ("case14_ieee", [], {"outages": "1", "security": "corrective"}),
    ],
)
def test_a_diagnosis_comes_back_from_a_file_whole_and_can_be_applied(
    case, edits, settings, monkeypatch
):
    study = wb.Study(sample(case), **settings)
    study.edit(edits)
    assert study.solve().status != "optimal"
    made = study.diagnose(workers=1)
    with monkeypatch.context() as patch:
        patch.setattr("solver.ipm.method.InteriorPoint.__init__", None)
        kept = read_study(bytes(study), "a").runs[0].diagnosis()
    assert kept.to_dict() == made.to_dict()
    assert [f.elements for f in kept.findings] == [f.elements for f in made.findings]
    assert any(kept.findings[0].remedy is remedy for remedy in kept.remedies)
    fixed = kept.apply()
    assert (fixed.status, fixed.objective) == ("optimal", made.apply().objective)


def test_only_a_run_that_the_study_has_can_be_diagnosed(study):
    with pytest.raises(wb.InputError, match="has no run 9"):
        study.diagnose(9)
    with pytest.raises(wb.InputError, match="has no run yet"):
        wb.Study(study.case).diagnose()


def test_any_damaged_value_of_a_diagnosis_is_refused_or_does_no_harm(tmp_path):
    study = wb.Study(wb.with_edits(sample("case57_ieee"), "branch.45.r=3.92"))
    study.solve(), study.diagnose(), study.save(path := tmp_path / "a.opfstudy")
    whole = json.loads(zipfile.ZipFile(path).read("diagnoses/1.json"))
    assert whole["causes"]
    outcome, refused = study.runs[0].result().outcome, 0

    def damaged(value):
        yield from (None, "x", 999, [])
        if isinstance(value, dict):
            yield from (value | {k: bad} for k, item in value.items() for bad in damaged(item))
        elif isinstance(value, list):
            for k, item in enumerate(value[:2]):
                yield from ([*value[:k], bad, *value[k + 1 :]] for bad in damaged(item))

    for packed in damaged(whole):
        try:
            report = diagnoses.unpack(decode(json.dumps(packed)), outcome)
        except (ValueError, LookupError, TypeError, AttributeError):
            refused += 1
            continue
        for cause in report.causes:
            peers_html(cause.evidence["peers"]), cause_marks(outcome.case, [cause])
        assert all(map(str, [*report.relaxations, *map(trial_result, report.remedies)]))
    assert refused > 100


def test_a_study_of_version_3_opens_whole():
    result = wb.open_study(VERSION_1.with_name("version-3.opfstudy")).runs[0].result()
    assert (result.status, result.outages["id"].tolist()) == ("optimal", [1, "g2"])
    told = [result.settings[name] for name in ("outage_rating", "response", "outage_voltage")]
    assert told == ["b", "held", None]
    security = result.outcome.security
    assert (security.worst_loading, security.rounds) == (None, ())
    assert [verdict.lost_load_mw for verdict in security.verdicts] == [0, 0]


def test_a_study_of_version_1_opens_whole():
    study = wb.open_study(VERSION_1)
    assert (study.case.name, study.edits) == ("tiny", ["load=0.6", "branch.2.rating_mva=120"])
    assert (study.case.bus_names[0], study.settings["algorithm"]) == ("<b>x</b>", "mcc")
    assert [run.status for run in study.runs] == ["optimal", "infeasible", "optimal"]
    assert study.sweep.points["value"].tolist() == [0.5, 1, 9]
    assert [run.diagnosis() for run in study.runs] == [None] * 3
    for kept in (study.runs[0], study.runs[2]):
        stored, fresh = kept.result(), wb.solve(kept.result().case, **kept.settings)
        assert len(stored.trace) == kept.iterations > 5
        assert stored.objective == pytest.approx(fresh.objective, rel=1e-5)
        pd.testing.assert_frame_equal(stored.buses, fresh.buses, atol=0.02)
        assert stored.binding["kind"][0] == fresh.binding["kind"][0]
    assert stored.after(3).branches["flow"][2] == pytest.approx(
        fresh.after(3).branches["flow"][2], rel=1e-3
    )


def test_a_study_file_cannot_name_a_file_to_read(study, tmp_path):
    study.save(path := tmp_path / "a.opfstudy")
    (listed := tmp_path / "outages.csv").write_text("branch\n1\n")
    named = b'"outages": ' + json.dumps(str(listed)).encode()
    with pytest.raises(wb.InputError, match="is no outage"):
        read_study(rewritten(path, "study.json", lambda d: d.replace(b'"outages": []', named)), "a")


def rewritten(path, part, change):
    content = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            if (data := change(old.read(name)) if name == part else old.read(name)) is not None:
                new.writestr(name, data)
    return content.getvalue()


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        ("study.json", lambda d: d.replace(b'"version": 4', b'"version": 99'), "newer OPF Work"),
        ("study.json", lambda d: None, "is not a study file"),
        ("study.json", lambda d: d[:-9], "damaged or cut short, in study.json"),
        ("runs/2.f64", lambda d: d[:800], "damaged or cut short, in runs/2"),
        ("runs/2.json", lambda d: None, "damaged or cut short, in runs/2.json"),
        ("runs/1.json", lambda d: d.replace(b'["flow", ', b'["flow", 99'), "in runs/1.json"),
        ("diagnoses/3.json", lambda d: None, "damaged or cut short, in diagnoses/3.json"),
        ("diagnoses/3.json", lambda d: d.replace(b", 34,", b", 99,"), "in diagnoses/3.json"),
        ("diagnoses/3.json", lambda d: d.replace(b'"edits": []', b'"edits": ["x=1"]'), "in diag"),
        ("case.m", lambda d: d[:3000], "case.m"),
    ],
)
def test_a_damaged_or_newer_study_is_refused(study, tmp_path, part, change, message):
    study.save(path := tmp_path / "a.opfstudy")
    with pytest.raises(wb.InputError, match=f"^a.opfstudy: .*{message}"):
        read_study(rewritten(path, part, change), "a.opfstudy")


def test_flipped_and_missing_bytes_give_a_refusal_or_the_same_study(study, tmp_path):
    study.save(path := tmp_path / "a.opfstudy")
    content, random, refused = path.read_bytes(), np.random.default_rng(1), 0
    for place in [*random.integers(len(content), size=30), *-random.integers(1, 500, size=30)]:
        flipped = bytearray(content)
        flipped[place] ^= 1 << random.integers(8)
        for damaged in (bytes(flipped), content[:place]):
            try:
                again = read_study(damaged, "a")
            except wb.InputError:
                refused += 1
            else:
                assert [r.objective for r in again.runs] == [r.objective for r in study.runs]
    assert refused > 90


def test_a_failed_save_leaves_the_old_file(study, tmp_path, monkeypatch):
    (path := tmp_path / "a.opfstudy").write_bytes(b"old")

    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.replace", refuse)
    with pytest.raises(wb.InputError, match="No space left"):
        study.save(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
