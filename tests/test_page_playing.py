"""Playing a profile on the page: first its state alone, then in a browser."""

import pytest
from playwright.sync_api import expect

from benchmarks.browser import Tab
from solver.families.limits import Limit
from solver.series import solving as series_solving
from tests.test_page_layout import assert_fits, map_is
from tests.test_page_state import done, opened, settle
from workbench.app.state import explaining, mapping, opening, playing, selecting, solving, status
from workbench.app.state.page import Page
from workbench.app.state.workspace import Workspace
from workbench.study.study import read_study

DAY = b"time;load\n00:00;0,5\n06:00;1\n12:00;3\n18:00;1,1\n"


@pytest.fixture
def page(monkeypatch):
    monkeypatch.setattr(playing, "SECONDS_A_TIME", 0)
    page = opened("pglib_opf_case5_pjm")
    done(page, solving.solve)
    done(page, opening.upload, DAY, "day.csv")
    return page


def statuses(page):
    return page.case.study.series.points["status"].tolist()


def test_play_shows_every_time_in_turn_and_goes_past_a_failure(page):
    seen = {}
    page.on_change = lambda: seen.setdefault(page.case.shown.time, page.case.shown.run.status)
    done(page, playing.play)
    assert list(seen.items())[1:] == list(enumerate(statuses(page)))
    assert statuses(page) == ["optimal", "optimal", "infeasible", "optimal"]
    assert len(page.case.study.runs) == 1 and not status.is_stale(page)
    scales = set()
    for row in (0, 1, 3):
        done(page, playing.seek, row)
        scales.add(mapping.colouring(page)[0].scale)
    assert len(scales) == 1 and page.case.solved.buses["load_mw"].sum() == pytest.approx(1100)
    assert b"Over time" in opening.exported(page)
    done(page, playing.leave)
    assert (page.case.time, page.case.shown.run.number) == (None, 1)


def test_a_time_that_is_chosen_during_play_stays(page):
    page.do(playing.play)
    done(page, playing.pause_at, 1)
    assert (page.case.time, page.case.shown.time, playing.is_playing(page)) == (1, 1, False)


def test_an_edit_puts_the_series_out_of_date_until_it_is_played_again(page):
    done(page, playing.seek, 1)
    before = page.case.shown.run.objective
    page.case.study.edit("branch.6.rating_mva=500")
    assert status.is_stale(page) and page.case.study.series_is_stale
    done(page, playing.solve_all)
    assert not status.is_stale(page) and page.case.shown.time == 1
    assert page.case.shown.run.objective < 0.95 * before
    done(page, solving.solve)
    assert page.case.time is None and page.case.shown.run.number == 2


def test_a_failed_time_opens_as_a_case_and_is_diagnosed(page):
    key = page.workspace.key
    done(page, playing.seek, 2)
    done(page, solving.open_time)
    assert page.case.study.case.name.endswith(" at 12:00") and not playing.times(page)
    assert page.look.tab == "Diagnosis" and "infeasible" in page.case.diagnosis.summary
    done(page, opening.choose, key)
    assert page.case.shown.run.number == 1 and statuses(page)[2] == "infeasible"


def test_relief_is_applied_to_the_time_that_it_was_found_for(page):
    study = page.case.study
    done(page, playing.seek, 3)
    done(page, selecting.pick, Limit("branch", 6))
    best = explaining.offered(page)[0]
    done(page, explaining.apply_best)
    assert page.case.shown.run.objective == pytest.approx(best.objective, rel=1e-5)
    assert page.case.study.edits and not study.edits


def test_a_stopped_series_is_saved_and_goes_on_later(page):
    page.do(playing.solve_all)
    page.jobs["series"].set_paused(True, steps=40)
    settle(page, until=lambda: statuses(page)[0] == "optimal")
    done(page, solving.stop)
    assert statuses(page)[::3] == ["optimal", "stopped"]
    again = Page(Workspace(read_study(bytes(page.case.study), "a.opfstudy"), {}))
    first = again.case.played.outcomes[0]
    done(again, playing.seek, 3)
    assert "stopped" not in statuses(again) and again.case.played.outcomes[0] is first
    assert again.case.shown.time == 3


def test_a_long_series_solves_a_time_again_to_show_it(page, monkeypatch):
    monkeypatch.setattr(series_solving, "_MOST_KEPT_TIMES", 3)
    done(page, playing.play)
    assert not page.case.played.outcomes and page.case.shown.time == 3
    wanted = page.case.played.points[3].objective
    assert page.case.shown.run.objective == pytest.approx(wanted, rel=1e-5)


def test_a_bad_profile_loses_nothing(page):
    done(page, playing.seek, 0)
    done(page, playing.upload, b"time,load\n1,x", "bad.csv")
    assert "bad.csv, line 2, column 2" in page.error and len(statuses(page)) == 4
    done(page, playing.upload, b"time,branch.1.to_bus\na,2\nb,99", "other.csv")
    assert page.case.played is None and page.case.time is None
    done(page, playing.play)
    assert statuses(page) == ["optimal", "invalid"] and page.error.startswith("At b: ")


def test_a_day_in_the_browser(browser, address, tmp_path):
    tab = Tab(browser, address)
    tab.resize(1280, 720)
    expect(tab.page.locator(".time-bar")).to_be_hidden()
    tab.open("Day")
    tab.upload("day.csv", b"time,load\n<b>night,0.8\nnoon,1\nevening,0.9", "upload-profile")
    tab.press("▶ Play")
    tab.wait_for_status("evening")
    tab.wait_for_text("3 of 3 times optimal")
    tab.wait_for_rows("series_strip", "left", "== 15")
    assert_fits(tab)
    map_is(tab, "box.height >= 400")
    for part in ("play", "time", "leave-time"):
        expect(tab.page.locator(f".{part}")).to_be_in_viewport(ratio=0.99)
    report = tab.download("series-html", tmp_path)
    tab.page.locator(".series-times").get_by_text("noon").click()
    assert "249,615 $/h" in tab.wait_for_status("noon")
    tab.press("Present")
    tab.page.locator(".key-earlier").wait_for()
    tab.page.keyboard.press(",")
    tab.wait_for_status("<b>night")
    tab.on_map("true")
    assert sum(tab.column("buses", "load")) == pytest.approx(0.8 * 6874.82, rel=1e-3)
    tab.visit_file(report)
    tab.wait_for_rows("series_spread", "mean", "== 3")
    tab.page.close()
    assert not tab.problems
