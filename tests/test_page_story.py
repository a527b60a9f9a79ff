"""What the page says of a result, its examples, and the actions behind Present's keys."""

import numpy as np
import pytest

import workbench as wb
from solver.families.edits import ALL_LOAD, Target
from tests.conftest import OPENING, TINY, sample
from tests.test_page_state import done, opened
from workbench.app.state import (
    editing,
    examples,
    opening,
    selecting,
    solving,
    status,
    story,
    touring,
)
from workbench.app.state.page import TASKS
from workbench.app.state.workspace import Workspace, Workspaces
from workbench.app.views.table import Table
from workbench.text.listings import price_listing


def solved(source, **settings):
    done(page := opened(source, **settings), solving.solve)
    return page


def test_only_the_usual_opening_is_solved_beforehand():
    page = opened(None)
    assert (page.workspace.key, page.case.shown.run.status) == ("germany", "optimal")
    assert story.in_words(page).endswith(" €/MWh.")
    assert opened(None, outages="all").case.shown is opened("germany").case.shown is None


def test_a_visitor_who_changed_nothing_is_forgotten_first(monkeypatch):
    monkeypatch.setattr("workbench.app.state.workspace._MOST_WORKSPACES", 2)
    workspaces = Workspaces(Workspace(None, {}))
    token, busy = workspaces.open(None)
    busy.cases[busy.key].study.edit("load=0.9")
    workspaces.open(None), workspaces.open(None)
    again = workspaces.open(token)[1]
    assert again.cases[again.key].study.edits == ["load=0.9"]


def test_the_headline_in_words_and_the_change_of_cost():
    page = solved("case5_pjm")
    assert (story.title(page), story.cost_change(page)) == ("PJM 5", None)
    assert story.in_words(page) == (
        "The one bottleneck is bus 4 to bus 5: one more MVA there saves 61.3 $/h. "
        "LMPs run from 10 to 39.7 $/MWh."
    )
    done(page, editing.change_settings, load_scale=9)
    done(page, solving.solve)
    assert story.cost_change(page) is None
    done(page, editing.change_settings, load_scale=1, without=("flow",))
    done(page, solving.solve)
    saved = 17551.89 - wb.solve("case5_pjm", without="flow").objective
    words = f"▼ {saved:,.0f} $/h ({saved / 175.5189:.1f}%) against run 1"
    assert story.cost_change(page) == ("down", words)
    assert story.in_words(page).startswith("Nothing is congested. ")
    done(page, solving.solve)
    assert story.cost_change(page) == ("same", "the same as run 3")
    done(page, editing.change_settings, objective="losses")
    done(page, solving.solve)
    assert story.cost_change(page) is None
    assert story.in_words(page).endswith(" MW per MW.")


def test_stepping_goes_through_every_bottleneck_and_back_to_the_whole_grid():
    page = solved(OPENING)
    names = [each.name for each in page.case.solved.bottlenecks]
    for move in (1, -1):
        for name in names[::move]:
            done(page, touring.step, move)
            assert page.case.element[:2] == (name.element, name.id)
        done(page, touring.step, move)
        assert (page.case.element, page.look.focus) == (None, ())


def test_a_step_of_load_is_one_edit_that_is_solved_and_can_be_undone():
    page = solved("pglib_opf_case5_pjm")
    for steps in (1, 1, -1):
        done(page, touring.change_load, steps)
    assert (page.case.study.edits, story.asides(page)[0]) == (["load=1.02"], "Load 102%")
    done(page, touring.undo)
    expected = wb.solve("case5_pjm", load_scale=1.04).objective
    assert page.case.shown.run.objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("tab", ["", "Data"])
def test_the_diagnosis_opens_after_a_failure_and_gives_way_after_its_fix(tab):
    page = opened("lesson-rating")
    page.set(tab=tab)
    done(page, solving.solve)
    assert page.look.tab == "Diagnosis"
    assert "branch 183" in story.in_words(page)
    done(page, editing.apply_fix)
    assert (page.case.has_failed, page.look.tab, len(TASKS)) == (False, tab, 6)


@pytest.mark.parametrize("name", ["case5_pjm", "case14_ieee__api", "germany", "case118_ieee__api"])
def test_the_examples_can_be_solved(name):
    page = solved(name)
    outage = examples.outages(page.case).removesuffix(", or all")
    secured = wb.solve(sample(name), outages=outage, workers=1)
    assert (secured.status, secured.outages["status"].tolist()) == ("optimal", ["modelled"])
    dearest = page.case.solved.bottlenecks[0].name
    ends = [f"load={page.case.sweep.first}", f"load={page.case.sweep.last}"]
    for target in (ALL_LOAD, Target("branch", dearest.id, "rating_mva")):
        done(page, selecting.offer_sweep, target)
        ends += [f"{target}={page.case.sweep.first}", f"{target}={page.case.sweep.last}"]
    assert {wb.solve(wb.with_edits(sample(name), end)).status for end in set(ends)} == {"optimal"}


def test_a_warning_is_given_whole_before_and_after_a_solve():
    page, line = opened(), "mpc.dcline = [10 7 1 0 0 0 0 1 1 0 80 -20 20 -20 20 0 0.01];"
    done(page, opening.upload, (TINY + line).encode(), "link.m")
    (warning,) = page.case.study.case.warnings
    assert warning in status.notes(page)
    done(page, solving.solve)
    assert warning in status.notes(page)


def test_a_table_drops_decimals_and_never_whole_digits():
    table = Table("prices", ["Price"], rounded=["Price"])
    table.fill([[431481.2345], [-1217.4031], [0.0123456], [0], [np.nan], [np.inf]])
    shown = table.widget.value["Price"].tolist()
    assert shown == pytest.approx([431481, -1217.4, 0.012346, 0, np.nan, np.inf], nan_ok=True)


def test_the_price_of_an_outage_has_its_unit():
    at = wb.solve(sample("case5_pjm"), outages=[3], workers=1).outcome
    (row,) = price_listing(at).to_dict("records")
    assert (row["Shadow price"] > 0, row["Price unit"]) == (True, "$/h per 0.01 pu")
