"""Jamming, suspect values and causes on the page: first its state, then in a browser."""

import re
from dataclasses import replace
from threading import Event
from unittest.mock import Mock

import pytest
from playwright.sync_api import expect

import workbench as wb
from solver.diagnosis.causes import Cause, Change
from solver.diagnosis.findings import Remedy, Tried
from solver.diagnosis.symptoms import stalls
from solver.families.edits import BASE_MVA, Target, edited, edits_between, parse_edit
from solver.grid.columns import Branch, Bus
from tests.conftest import sample
from tests.test_page_state import done, opened, settle
from workbench.app.state import causes, editing, opening, selecting, solving
from workbench.app.state.workspace import Activity
from workbench.app.views.layout import Layout
from workbench.figures.peers import peers_html
from workbench.study.study import read_study

R_45 = Target("branch", 45, "r")


def mistyped():
    return wb.with_edits(sample("case57_ieee"), {str(R_45): 3.92})


@pytest.fixture
def drawn(monkeypatch):
    """Gives the Bokeh models of a page's map, which follow its state."""
    monkeypatch.setattr("panel.state.add_periodic_callback", Mock())

    def draw(page):
        (layout := Layout(page)).draw()
        return lambda name: layout.map.canvas.plot.select_one({"name": name}).data

    return draw


def test_a_stall_is_five_short_steps_or_more_outside_restoration():
    steps = [1, *[1e-3] * 5, 0.5, *[1e-3] * 4, 1, *[1e-9] * 6, 1, *[1e-3] * 7]
    trace = [
        {"iteration": k, "primal_step": step, "strategy": "restoration" if k > 19 else "pc"}
        for k, step in enumerate(steps, 1)
    ]
    assert stalls(trace) == [range(2, 7), range(13, 19)]


def test_a_notebook_has_steps_on_a_log_axis_and_shades_the_stall():
    import holoviews as hv

    result = wb.solve(sample("case300_ieee"), as_published=True, algorithm="pc")
    steps = result.plot_convergence().values()[2]
    assert type(hv.render(steps).y_scale).__name__ == "LogScale"
    span = next(part for part in steps if isinstance(part, hv.VSpan))
    inside = result.trace[result.trace["iteration"].between(span.x1, span.x2)]
    assert len(inside) >= 5
    assert inside["primal_step"].max() < 0.05


def test_the_map_follows_a_moved_branch_and_runs_compare_across_it(drawn):
    page = opened()
    data, to_bus = drawn(page), Target("branch", 20, "to_bus")
    done(page, solving.solve)
    places, ends = data("buses")["x"].copy(), data("branches")["end"].copy()
    done(page, editing.edit, to_bus, 99)
    assert "bus 99" in page.error
    done(page, editing.edit, to_bus, 10)
    done(page, editing.edit, Target("branch", 7, "in_service"), 0)
    assert (data("branches")["end"][19], data("buses")["x"].tolist()) == (9, places.tolist())
    assert data("branches")["is_on"][5:7].tolist() == [1, 0]
    done(page, editing.undo)
    done(page, solving.solve, warm=True)
    page.do(type(page).set, tab="Runs", shading="Change of flow")
    before, after = (run.result() for run in page.case.study.runs)
    change = (after.branches["flow"] - before.branches["flow"]).tolist()
    assert (page.error, data("branches")["shade"]) == ("", pytest.approx(change, abs=1e-3))
    assert wb.compare(before, after).objective_change == after.objective - before.objective
    done(page, editing.undo)
    assert data("branches")["end"].tolist() == ends.tolist()


def test_parameters_are_swept_and_exported(tmp_path):
    page = opened()
    done(page, selecting.offer_sweep, Target("branch", 1, "x"))
    done(page, selecting.fill_sweep, steps=2)
    done(page, solving.sweep)
    points = page.case.study.sweep.points
    assert points["value"].tolist() == [0.04734, 0.071]
    assert points["objective"].nunique() == 2
    done(page, editing.edit, Target("bus", 9, "bs"), -19)
    done(page, editing.edit, BASE_MVA, 50)
    page.set(export=".m")
    (path := tmp_path / "a.m").write_bytes(opening.exported(page))
    assert (wb.load(path).base_mva, wb.load(path).bus[8, Bus.BS]) == (50, -19)


@pytest.mark.parametrize(
    ("earlier", "count"),
    [("", 1), ("bus.2.load_mw=7 load=2 bus.3.load_mw=50 branch.1.x=0.1", 4), ("load=1000", 0)],
)
def test_a_fix_becomes_its_own_edits_on_top_of_the_earlier_ones(earlier, count):
    page, fix = opened(max_iterations=1), (parse_edit("load=0.001"),)
    done(page, editing.keep_edits, earlier.split())
    done(page, solving.solve)
    study, wanted = page.case.study, edited(page.case.study.edited, fix)
    page.do(editing.apply_fix, Remedy("", tried=Tried("optimal", 1, 0, 0), edits=fix))
    assert (len(study.edits), study.edited.bus) == (count, pytest.approx(wanted.bus))
    page.do(editing.undo)
    assert study.edits == earlier.split()
    page.close()


def test_a_column_that_is_edited_row_by_row_is_one_change(drawn):
    right = sample("case118_ieee")
    (branch := right.branch.copy())[:, [Branch.BR_R, Branch.BR_X]] *= 100
    page = opened(wrong := replace(right, branch=branch))
    change = Change("branch", None, "BR_X", 8, 0.08)
    cause = Cause("", {"peers": None}, (change,), tuple(edits_between(wrong, right)))
    page.case.checked = wrong, (cause,)
    done(page, editing.correct, cause)
    done(page, solving.solve)
    assert page.case.shown.run.description == "X of 186 branches, R of 177 branches"
    done(page, editing.remove_edits, [edit for edit in cause.edits if edit.target.field == "r"])
    assert len(page.case.study.edits) == 186


def test_a_suspect_is_shown_before_any_solve_and_only_taken_as_an_edit(drawn):
    page = opened(mistyped())
    data = drawn(page)
    page.check(), settle(page)
    cause = causes.chosen(page)
    assert (page.look.tab, data("marks_suspect")["id"]) == ("Diagnosis", [45])
    assert (causes.chosen_fix(page), causes.fix_of(page, cause)) == (None, None)
    done(page, selecting.choose_cause, cause)
    assert (page.case.target, causes.on_card(page)) == (R_45, cause)
    done(page, editing.correct, cause)
    assert (page.case.study.edits, page.case.study.runs) == (["branch.45.r=0.0392"], [])
    assert (causes.listed(page), data("marks_suspect")["id"]) == ((), [])
    done(page, editing.undo)
    assert data("marks_suspect")["id"] == [45]


def test_a_reopened_study_shows_its_cause_and_applies_it_without_a_diagnosis(drawn, monkeypatch):
    first = opened(mistyped())
    done(first, solving.solve)
    monkeypatch.setattr("solver.diagnosis.verdict.diagnose", None)
    page = opened(read_study(bytes(first.case.study), "a"))
    page.set(tab="Diagnosis")
    data = drawn(page)
    assert causes.verdict(page) == causes.verdict(first)
    assert (data("marks_cause")["id"], data("tags")["id"]) == ([45], [45])
    assert data("marks_to_change")["id"] == [r.name.id for r in first.case.diagnosis.relaxations]
    monkeypatch.undo()
    page.on_change = Mock()
    done(page, editing.apply_fix)
    assert (page.case.study.edits, page.case.has_failed) == (["branch.45.r=0.0392"], False)


def test_a_report_without_a_diagnosis_lists_the_suspects_as_not_tried(tmp_path):
    wb.solve(mistyped()).save(path := tmp_path / "a.html")
    listed = path.read_text(encoding="utf-8").partition("<h2>Suspect values</h2>")[2]
    assert re.search("0.0392.*not tried", listed)


def test_stop_does_not_wait_for_a_diagnosis(monkeypatch):
    page, release = opened(load_scale=3), Event()
    monkeypatch.setattr("solver.diagnosis.verdict.diagnose", lambda *_, **__: release.wait(60))
    page.do(solving.solve)
    settle(page, lambda: page.activity == Activity.DIAGNOSING)
    page.do(solving.stop)
    assert (page.activity, page.job) == (Activity.IDLE, None)
    release.set()
    settle(page)
    assert (page.case.has_failed, page.case.diagnosis) == (True, None)


def test_the_strip_has_a_log_axis_and_keeps_text_as_text():
    peers = {"measure": "<b>", "group": "lines", "value": 100, "suggested": 1, "sample": [0, 10]}
    html = peers_html(peers)
    suggested, value = map(float, re.findall(r'd="M([\d.]+) 15V', html))
    assert list(map(float, re.findall(r'cx="([\d.]+)"', html))) == [(suggested + value) / 2]
    assert ("<b>" in html, "&lt;b&gt;" in html) == (False, True)
    assert peers_html(None) == peers_html(peers | {"sample": []}) == ""


def test_the_replay_names_each_blocker_and_goes_to_it(tab):
    trace = wb.solve(sample("case300_ieee"), as_published=True, algorithm="pc").trace
    tab.load("Jamming", "The paper's method, to the letter, runs")
    tab.press("Solve")
    tab.wait_for_text("the algorithm is to blame")
    tab.wait_for_rows("stalls", "x0")
    whole = tab.map_width()
    for row in trace.iloc[:-3:-1].itertuples():
        tab.press("‹")
        told = rf"Iteration {row.iteration}, stalled: .* blocked by {row.primal_blocker}$"
        expect(tab.page.locator(".caption")).to_have_text(re.compile(told))
        tab.wait_for_model("tags", f"model.data.text[0] == '{row.primal_blocker}'")
        (x,) = tab.column("marks_blocker", "x")
        centred = f"Math.abs(scene.area.left + scene.area.right - 2 * scene.camera.x({x})) < 1"
        tab.on_map(f"{centred} && map.plot.x_range.span < {whole / 2}")
    tab.press("›"), tab.press("›")
    tab.wait_for_model("map", f"model.x_range.span > {0.9 * whole}")


def test_from_a_suspect_to_its_cause_its_report_and_a_corrected_case(tab, tmp_path):
    wb.save_case(mistyped(), path := tmp_path / "slip.m")
    tab.upload(path.name, path.read_bytes())
    tab.wait_for_status("1 suspect value")
    expect(tab.page.locator(".findings")).to_contain_text("3.92")
    expect(tab.page.locator(".apply")).to_be_hidden()
    tab.press("Solve")
    tab.wait_for_status("probable cause")
    expect(tab.page.locator(".verdict")).to_contain_text("0.0392")
    expect(tab.page.locator(".explanation")).to_contain_text("R = 3.92 pu, probably 0.0392")
    expect(tab.page.locator(".inspector .peers")).to_be_in_viewport(ratio=0.99)
    assert tab.column("marks_cause", "id") == [45]
    report = tab.download("export", tmp_path)
    tab.page.locator(".correct button").click()
    assert "1 edit" in tab.wait_for_status("Optimal")
    expect(tab.field("target-value")).to_have_value("0.0392")

    tab.open("Data")
    tab.press("Impedances")
    cell = tab.page.locator(".impedances .tabulator-selected [tabulator-field=to_bus]")
    cell.click()
    cell.locator("input").fill("31")
    cell.locator("input").press("Enter")
    tab.on_map("scene.buses.id[scene.branches.end[44]] == 31")
    tab.type("target-value", "0.0000123")
    expect(tab.page.locator(".impedances .tabulator-selected")).to_contain_text("0.000012")
    expect(tab.field("target-value")).to_have_value("0.0000123")

    tab.visit_file(report)
    expect(tab.page.locator("ol")).to_contain_text("0.0392")
    expect(tab.page.locator(".peers")).to_be_visible()
    assert tab.column("marks_cause", "id") == [45]
