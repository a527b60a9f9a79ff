"""What the page's controls do, without a page."""

import random
import subprocess
import sys
import time
from functools import partial
from unittest.mock import Mock

import pytest

from solver.families.edits import ALL_LOAD, FIELDS, Target
from solver.families.limits import ELEMENTS, Limit
from tests.conftest import TABS, TINY
from workbench.app.state import causes, editing, opening, security, selecting, solving, status
from workbench.app.state.page import Page
from workbench.app.state.workspace import Activity, Workspace
from workbench.app.views.layout import Layout
from workbench.figures.shading import SHADINGS
from workbench.study.study import read_study
from workbench.text.listings import listed_limits

LONELY = """mpc.baseMVA = 100; mpc.bus = [4 3 10 0 0 0 1 1 0 0 1 1.1 0.9];
mpc.gen = [4 0 0 9 -9 1 100 1 50 0]; mpc.branch = [];"""
INTERFACE = b"interface,kind,row,weight,min,max\nCap,generator,1,1,,220"


def opened(source="pglib_opf_case14_ieee", **settings):
    return Page(Workspace(source, settings))


def settle(page, until=lambda: False):
    while page.jobs and not until():
        page.poll()
        time.sleep(0.002)


def done(page, action, *arguments, **keywords):
    page.do(action, *arguments, **keywords)
    settle(page)


def test_the_state_needs_neither_panel_nor_bokeh():
    program = """if True:
        import sys
        from workbench.app.state import editing, opening, page, selecting, solving, workspace
        state = page.Page(workspace.Workspace("case5_pjm", {}))
        state.do(solving.solve)
        while state.jobs:
            state.poll()
        print(state.case.shown.run.status, {"panel", "bokeh", "networkx"} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "optimal set()\n"


def test_a_sample_keeps_its_own_settings_but_for_those_that_the_user_set():
    page = opened()
    done(page, editing.change_settings, security="corrective", outages="3")
    done(page, opening.choose, "pegase8387")
    shown = [page.form[name] for name in ("objective", "flow_limit", "security", "outages")]
    assert shown == ["generation", "series", "corrective", ""]
    done(page, editing.change_settings, objective="losses")
    done(page, opening.choose, "lesson-collapse")
    assert (page.form["objective"], page.form["load_scale"]) == ("cost", 5)
    done(page, editing.change_settings, algorithm="pc")
    done(page, opening.choose, "pglib_opf_case5_pjm")
    shown = [page.form[name] for name in ("objective", "flow_limit", "load_scale", "algorithm")]
    assert shown == ["losses", "mva", 1, "auto"]
    done(page, opening.choose, "pglib_opf_case14_ieee")
    assert page.form["outages"] == "3"


@pytest.mark.parametrize("content", [TINY, "not a case"])
def test_what_is_typed_while_a_case_loads_stays(content):
    page = opened(outages="7")
    first = page.case.study
    page.do(opening.upload, content.encode(), "mine.m")
    assert page.activity == Activity.LOADING
    page.do(editing.change_settings, outages="1, 2")
    settle(page)
    assert (page.form["outages"], page.case.study.settings["outages"]) == ("1, 2", (1, 2))
    assert (first.settings["outages"] == (7,), not page.error) == (content == TINY,) * 2


def test_a_file_that_cannot_be_read_changes_nothing_and_replaces_the_last_message():
    page = opened(outages="7")
    done(page, selecting.search, "nowhere")
    done(page, opening.upload, b"", "empty.m")
    assert page.error.startswith("empty.m: ")
    assert (page.form["outages"], len(page.workspace.cases)) == ("7", 1)


def test_a_sweep_goes_out_of_date_with_any_change_but_of_its_own_value():
    page, rating = opened(), Target("branch", 1, "rating_mva")
    done(page, selecting.pick, Limit("branch", 1))
    done(page, selecting.offer_sweep)
    assert "Sweep on its card" not in status.without_sweep(page)
    done(page, selecting.fill_sweep, steps=2)
    done(page, solving.sweep)
    done(page, editing.edit, rating, 300)
    study = page.case.study
    assert (study.sweep.over, study.sweep_is_stale) == (str(rating), False)
    done(page, editing.edit, ALL_LOAD, 1.01)
    assert study.sweep_is_stale
    assert read_study(bytes(study), "a").sweep_is_stale
    done(page, editing.undo)
    assert not study.sweep_is_stale
    assert not read_study(bytes(study), "a").sweep_is_stale
    page.do(solving.sweep)
    done(page, editing.toggle, "without", "flow", True)
    assert study.sweep_is_stale


def test_an_empty_table_of_limits_says_why():
    page = opened(objective="deviation", without="v,flow,angle,pg,qg")
    assert status.without_limits(page).startswith("Solve to see")
    done(page, solving.solve)
    assert listed_limits(page.case.solved) == []
    assert status.without_limits(page) == "No limit binds at this optimum."


def test_pause_step_and_stop():
    page = opened()
    for count in (1, 2):
        page.do(solving.step)
        settle(page, lambda count=count: len(page.records) == count)
        assert status.headline(page).badge == page.activity == Activity.PAUSED
        assert selecting.replayed(page).row["iteration"] == count
    done(page, solving.stop)
    assert (page.activity, page.case.shown.run.status) == (Activity.IDLE, "stopped")
    done(page, selecting.replay_by, -1)
    assert page.look.replay == 2


def test_a_value_that_cannot_be_used_stays_in_the_form_and_out_of_the_study():
    page = opened()
    done(page, solving.solve)
    done(page, editing.change_settings, load_scale=-1)
    assert "load scale" in page.error
    assert (page.form["load_scale"], page.case.study.settings["load_scale"]) == (-1, 1)
    assert status.is_stale(page)
    done(page, editing.change_settings, load_scale=1)
    assert (page.error, status.is_stale(page)) == ("", False)


def test_a_table_of_interfaces_makes_a_new_study_that_names_it():
    page = opened()
    done(page, editing.edit, ALL_LOAD, 0.95)
    done(page, solving.solve)
    first = page.case.study
    done(page, opening.upload, INTERFACE, "cap.csv")
    done(page, solving.solve)
    assert (len(first.runs), first.runs[0].result().interfaces.empty) == (1, True)
    (run,) = page.case.study.runs
    assert run.as_command().endswith("case14_ieee --side-table cap.csv --edit load=0.95")
    done(page, selecting.search, "cap")
    assert page.case.target == ("interface", "Cap", "max")
    done(page, editing.edit, page.case.target, 230)
    done(page, opening.upload, INTERFACE.replace(b"220", b"225"), "cap.csv")
    assert page.case.study.edited.interfaces[0].max == 225


def test_a_copy_for_another_tab_shares_nothing_that_changes():
    page = opened()
    done(page, solving.solve)
    other = Page(page.workspace.copy())
    done(other, editing.edit, ALL_LOAD, 9)
    done(other, editing.change_settings, algorithm="pc")
    done(other, solving.solve)
    study = page.case.study
    assert (study.edits, len(study.runs), study.settings["algorithm"]) == ([], 1, "auto")
    assert (page.case.diagnosis is study.runs[0].report, study.can_undo) == (True, False)


def actions(page, dice):
    case = page.case.study.case
    ids = {name: each.ids(case).tolist() for name, each in ELEMENTS.items() if len(each.ids(case))}
    kind = dice.choice(list(ids))
    element = Limit(kind, dice.choice(ids[kind]))
    target = Target(kind, element.id, dice.choice(list(FIELDS[kind])))
    numbers = [run.number for run in page.case.study.runs]

    def looks(**choices):
        return (partial(Page.set, **{name: dice.choice(each) for name, each in choices.items()}),)

    yield from [(solving.solve,)] * 4 + [looks(tab=["", *TABS], is_dark=(False, True))] * 4
    yield looks(shading=list(SHADINGS), contour=(False, True), is_presenting=(False, True))
    tables = ("Branches", "Generators", "Interfaces", "Impedances", "Shunts", "Control ranges")
    yield looks(tab=["Data"], data_table=tables)
    for cause in causes.listed(page):
        yield from [(selecting.choose_cause, cause), (editing.correct, cause)]
    yield from [(solving.stop,), (solving.solve, solving.RIVALS), (solving.sweep,)]
    yield from [(solving.diagnose,), (security.screen,), (editing.apply_fix,), (editing.undo,)]
    yield from [(editing.switch_element,), (editing.toggle_outage,), (editing.keep_edits,)]
    yield from [(editing.show_ticked_run,), (editing.delete_ticked_runs,), (selecting.pick,)]
    yield solving.set_solves_on_change, dice.random() < 0.5
    yield security.show_outage, dice.choice([1, "g1", None])
    yield selecting.focus, [element]
    yield selecting.set_hops, dice.choice([0, 1])
    yield selecting.replay_by, -2
    yield selecting.offer_sweep, target
    yield editing.edit, target, dice.choice([0, 1, 40, -1])
    yield editing.edit, ALL_LOAD, dice.choice([0.5, 4])
    yield editing.set_outages, dice.choice([[], [1], ["all"], ["g2", 99]])
    yield editing.compare, dice.sample(numbers, min(2, len(numbers)))
    yield opening.choose, dice.choice([*page.workspace.cases, "pglib_opf_case5_pjm"])
    yield opening.upload, dice.choice([TINY, LONELY, "x"]).encode(), "mine.m"
    yield opening.add_table, INTERFACE, "cap.csv"


@pytest.mark.parametrize("seed", range(2))
def test_random_clicks_never_fail_and_can_always_be_drawn(seed, monkeypatch, caplog):
    monkeypatch.setattr("panel.state.add_periodic_callback", Mock())
    page, dice = opened(), random.Random(seed)
    Layout(page).draw()
    for _ in range(70):
        page.do(selecting.fill_sweep, steps=2)
        page.do(*dice.choice(list(actions(page, dice))))
        page.poll()
        if dice.random() < 0.7:
            settle(page)
        assert (page.activity == Activity.IDLE) == (page.job is None)
        if page.case.shown and not page.job:
            assert page.case.shown.run.number in [run.number for run in page.case.study.runs]
            assert page.case.shown.run.iterations == len(page.records)
        assert "job of the dashboard failed" not in caplog.text
    page.close()
    for case in page.workspace.cases.values():
        assert repr(read_study(bytes(case.study), "a")) == repr(case.study)
