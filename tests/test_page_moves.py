"""Few moves on the page: first its state alone, then in a browser."""

import copy

import pytest

import workbench as wb
from solver.families.limits import Limit
from solver.grid.columns import Branch, Gen
from tests.test_page_layout import assert_fits
from tests.test_page_state import done, opened, settle
from workbench.app.state import causes, editing, moving, opening, solving, status, story
from workbench.app.state.page import Page
from workbench.app.state.workspace import Workspace
from workbench.figures.marks import move_tags, result_marks
from workbench.study.study import read_study


@pytest.fixture(scope="module")
def with_curve():
    page = opened("lesson-trip")
    done(page, solving.solve)
    done(page, moving.set_up_to, 3)
    done(page, moving.find_curve)
    return page.case.study


@pytest.fixture
def page(with_curve):
    return Page(Workspace(copy.copy(with_curve), {}))


def marked(page, layer):
    return [name for name, _ in result_marks(page.case.outcome).get(layer, [])]


def test_the_trip_is_what_overloads_the_scenario():
    before = wb.with_edits("lesson-trip", "branch.38.in_service=1")
    assert before.branch[37, [Branch.F_BUS, Branch.T_BUS]].tolist() == [26, 30]
    assert wb.solve(before, max_moves=0).status == "optimal"
    after = wb.solve("lesson-trip", max_moves=0, without="flow")
    assert after.status == "optimal" and after.branches["loading"].max() > 1.2


def test_two_moves_clear_the_overloads_and_no_other_unit_moves(page):
    result, before = page.case.shown.result, page.case.study.case.gen[:, Gen.PG]
    assert result.status == "optimal" and result.branches["loading"].max() < 1.00001
    change = (result.generators["pg_mw"] - before).drop(30)  # The slack bus's.
    assert change[change.abs() > 1e-6].index.tolist() == [12, 29]
    assert marked(page, "move_down") == [Limit("generator", 12)] and change[12] < 0
    assert marked(page, "move_up") == [Limit("generator", 29)] and change[29] > 0
    assert moving.rows(page)[1][0].startswith("Raise generator 29 at bus 66 from 0 to 18")
    assert move_tags(result.case, moving.listed(page))[1][1] == f"Gen 29: +{change[29]:.0f} MW"
    assert "2 moves, the fewest found" in story.in_words(page)


def test_too_few_moves_offer_the_fewest_and_a_limit_stays_with_its_case():
    page = opened("case30_ieee")
    done(page, editing.change_settings, max_moves="some")
    assert "whole number" in page.error and page.form["max_moves"] == "some"
    done(page, editing.change_settings, max_moves="0")
    done(page, solving.solve)
    assert "0 moves are too few" in moving.verdict(page) and marked(page, "violated")
    assert status.headline(page).line == "too few moves: it takes 1"
    assert (page.look.tab, causes.chosen_fix(page).description) == ("Diagnosis", "Allow 1 move")
    done(page, editing.apply_fix)
    assert (page.form["max_moves"], page.case.shown.run.status) == ("1", "optimal")
    done(page, opening.choose, "pglib_opf_case5_pjm")
    assert page.form["max_moves"] == ""


def test_the_slider_shows_each_point_and_keeps_no_run(page):
    points = page.case.curve.points
    assert [point.status for point in points] == ["infeasible"] * 2 + ["optimal"] * 2
    for point in points:
        page.do(moving.seek, point.max_moves)
        assert moving.listed(page) == point.moves and story.asides(page)[0].startswith("Solving")
        settle(page)
        outcome = page.case.outcome
        assert outcome.status == point.status and not status.is_stale(page)
        assert set(marked(page, "violated")) == {tight.name for tight in point.broken}
        assert point.broken or outcome.objective == pytest.approx(point.objective, rel=1e-5)
    done(page, moving.step, 1)
    assert story.asides(page) == ["On the curve: 3 moves"]
    done(page, moving.leave)
    assert [page.case.shown.run] == page.case.study.runs and len(moving.listed(page)) == 2


def test_the_curve_is_saved_and_reported_until_it_is_out_of_date(page):
    heading = b"The objective against the number of moves"
    page = Page(Workspace(read_study(bytes(page.case.study), "trip.opfstudy"), {}))
    done(page, moving.seek, 3)
    report = opening.exported(page)
    assert heading in report and b"Gen 29: +" in report
    done(page, editing.keep_edits, ["load=0.99"])
    assert status.is_stale(page) and heading not in opening.exported(page)


def test_stop_keeps_the_points_that_are_done(monkeypatch):
    page, said = opened("case30_ieee"), []

    def stopped_at_once(curve):
        said.append(status.headline(page).line)
        solving.stop(page)
        return wb.Tradeoff(curve)

    monkeypatch.setattr(moving, "_SECONDS_BETWEEN_POSTS", 0)
    monkeypatch.setattr(moving, "Tradeoff", stopped_at_once)
    done(page, editing.change_settings, count=("pg", "vg"))
    done(page, moving.find_curve)
    assert said[0].startswith("Solve ") and "So far, every limit is met" in said[0]
    assert page.case.curve.status == "stopped" and page.case.curve.points
    assert moving.standing(page).startswith("The search was cut short.")


def test_a_point_of_an_edited_case_opens_its_branch_without_an_edit():
    page = opened("case5_pjm", switching=True)
    done(page, editing.keep_edits, ["load=1.01"])
    done(page, moving.set_up_to, 3)
    done(page, moving.find_curve)
    done(page, moving.seek, 3)
    (name,) = marked(page, "move_open")
    assert not page.case.solved.case.branch[name.id - 1, Branch.BR_STATUS]
    assert page.case.shown.run.edits == page.case.study.edits == ["load=1.01"]


def test_allowing_more_moves_leaves_no_edit_of_a_branch_that_was_opened():
    page = opened("case5_pjm", switching=True, max_moves=1)
    done(page, editing.keep_edits, edits := ["branch.6.rating_mva=30"])
    done(page, solving.solve)
    assert page.case.has_failed and marked(page, "move_open")
    done(page, editing.apply_fix)
    assert not page.case.has_failed and page.case.study.edits == edits


def test_the_moves_and_their_curve_in_a_browser(tab):
    tab.resize(1280, 720)
    tab.load("IEEE 30", "30 buses ·")
    tab.type("max_moves", "fewest")
    tab.solve()
    tab.wait_for_text("Raise generator 2 at bus 2")
    assert tab.column("marks_move_up", "id") == [2]
    tab.open("Moves")
    tab.press("Find the curve")
    tab.wait_for_status("On the curve: 1 move")
    tab.page.locator(".move-count .noUi-handle").press("ArrowLeft")
    tab.wait_for_status("On the curve: 0 moves")
    assert tab.column("marks_violated", "id") and not tab.column("marks_move_up", "id")
    assert_fits(tab)
