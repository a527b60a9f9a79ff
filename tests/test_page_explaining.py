"""The card of a bus and of a bottleneck: first its state alone, then in a browser."""

import re
from threading import Event

import pytest
from panel.pane import Bokeh
from playwright.sync_api import expect

from solver.congestion import relief as relief_module
from solver.families.edits import Target
from solver.families.limits import Limit
from tests.conftest import sample
from tests.test_explain import doubled, with_angle_limit, with_emission_cap, with_tight_14
from tests.test_page_state import done, opened, settle
from workbench.app.state import editing, explaining, relief, selecting, solving
from workbench.app.state.relief import Stage
from workbench.app.views.layout import Layout

BOTTLENECK = Limit("branch", 6)


def solved(source="pglib_opf_case5_pjm", **settings):
    page = opened(source, **settings)
    done(page, solving.solve)
    return page


def offers(page):
    return [each.description for each in explaining.offered(page)]


@pytest.fixture
def gate(monkeypatch):
    """Holds the search before it ranks branches, until it is set."""
    reached, gate, openings = Event(), Event(), relief_module.openings

    def held(*arguments):
        reached.set()
        assert gate.wait(60)
        return openings(*arguments)

    monkeypatch.setattr(relief_module, "openings", held)
    gate.reached = reached
    yield gate
    gate.set()


def test_a_bus_leads_to_its_bottleneck_and_relief_becomes_an_edit_that_can_be_undone():
    page = solved()
    done(page, selecting.pick, Limit("bus", 5))
    assert [(each.name, round(share, 1)) for each, share in explaining.behind(page)] == [
        (Limit("flow", 6), -22.4)
    ]
    done(page, explaining.show_behind, 0)
    assert page.case.element == BOTTLENECK
    assert offers(page)[:2] == ["Raise the rating of branch 6 to 284 MVA", "Open branch 5"]
    promised = explaining.offered(page)[1].objective
    done(page, explaining.apply_relief, 1)
    assert page.case.study.edits == ["branch.5.in_service=0"]
    assert page.case.outcome.objective == pytest.approx(promised)
    done(page, explaining.apply_best)
    assert len(page.case.study.edits) == 2
    done(page, editing.undo)
    assert page.case.study.edits == ["branch.5.in_service=0"]


def test_a_freed_control_becomes_a_setting():
    page = solved(with_tight_14())
    done(page, selecting.pick, Limit("branch", 1))
    place = [each.kind for each in explaining.offered(page)].index("control")
    chosen = explaining.offered(page)[place]
    done(page, explaining.apply_relief, place)
    assert (page.form["controls"], page.case.study.edits) == (chosen.settings["controls"], [])
    assert page.case.outcome.objective == pytest.approx(chosen.objective)


def test_stop_keeps_what_was_found_and_the_search_can_start_again(gate):
    page = solved()
    page.do(selecting.pick, BOTTLENECK)
    settle(page, until=lambda: gate.reached.is_set() and offers(page))
    assert explaining.standing(page).startswith("Solve 2 of")
    page.do(explaining.stop_or_search)
    assert (page.jobs, len(offers(page)), page.case.reliefs.stage) == ({}, 1, Stage.STOPPED)
    gate.set()
    done(page, explaining.stop_or_search)
    assert (len(offers(page)), explaining.standing(page)) == (3, "")


def test_the_search_gives_way_to_the_next_click_and_to_a_solve(gate):
    page = solved()
    page.do(selecting.pick, BOTTLENECK)
    settle(page, until=gate.reached.is_set)
    page.do(selecting.pick, Limit("bus", 1))
    assert not page.jobs
    page.do(selecting.pick, BOTTLENECK)
    page.do(solving.solve, warm=True)
    assert list(page.jobs) == ["main"]
    gate.set()
    settle(page)
    assert len(offers(page)) == 3
    page.do(selecting.pick)
    page.do(selecting.pick, BOTTLENECK)
    assert (page.jobs, len(offers(page))) == ({}, 3)


def test_relief_for_a_run_that_is_out_of_date_is_not_applied():
    page = solved()
    done(page, selecting.pick, BOTTLENECK)
    done(page, editing.edit, Target("bus", 2, "load_mw"), 310)
    done(page, explaining.apply_best)
    assert page.case.study.edits == ["bus.2.load_mw=310"]
    assert "Solve again" in explaining.standing(page)


def test_after_a_long_run_the_search_waits_to_be_asked(monkeypatch):
    monkeypatch.setattr(relief, "_MOST_SECONDS_UNASKED", 0)
    page = solved()
    done(page, selecting.pick, BOTTLENECK)
    assert (offers(page), page.case.reliefs.stage) == ([], Stage.WAITING)
    done(page, explaining.stop_or_search)
    assert offers(page)


@pytest.mark.parametrize(
    ("case", "settings", "element", "words"),
    [
        (lambda: doubled(sample("case5_pjm"), 6), {}, ("branch", 7), "joint rating of 240 MVA"),
        (with_angle_limit, {}, ("branch", 6), "one more degree here saves"),
        (with_emission_cap, {}, ("interface", "CO2"), "at its limit of 550 MW"),
        (lambda: sample("case5_pjm"), {"outages": [1]}, ("branch", 6), "if branch 1 is lost"),
    ],
)
def test_every_kind_of_bottleneck_has_a_card(case, settings, element, words):
    page = solved(case(), **settings)
    layout = Layout(page)
    done(page, selecting.pick, Limit(*element))
    texts = " ".join(getattr(each.object, "text", "") for each in layout.panel.select(Bokeh))
    assert words in texts
    assert 'class="saving"' in texts


def test_in_a_browser_from_a_bus_to_relief_and_in_present(tab):
    tab.load("PJM 5", "5 buses")
    tab.resize(1280, 720)
    tab.solve()
    tab.type("search", "4")
    card = tab.page.locator(".inspector")
    expect(card.locator(".parts")).to_contain_text(re.compile(r"Congestion\+6.89.*LMP39.7"))
    card.locator(".behind-1").click()
    expect(card).to_contain_text("240 MW flow from bus 5 to bus 4")
    expect(card.locator(".units")).to_contain_text(re.compile("Held backGen 5.*upGen 3"))
    expect(card.locator(".relief-3")).to_contain_text("Open branch 4")
    expect(card).to_be_in_viewport(ratio=0.99)
    card.locator(".apply-relief-2").click()
    tab.wait_for_status("15,174")

    tab.press("Present")
    expect(tab.page.locator(".key-apply")).to_be_visible()
    expect(card.locator(".relief-1")).to_contain_text("Raise the rating")
    expect(card.locator(".relief-search")).to_be_hidden()
    expect(card).to_be_in_viewport(ratio=0.99)
    tab.page.keyboard.press("a")
    tab.wait_for_text("2 edits")
