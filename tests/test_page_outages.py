"""N-1 on the page: its rules, a screening on the map, and a search that is stopped."""

from unittest.mock import Mock

import numpy as np
import pytest

import workbench as wb
from solver.families.limits import Limit
from tests.conftest import sample
from tests.test_map import Drawn
from tests.test_page_state import done, opened, settle
from workbench.app.state import editing, opening, security, solving, status, story
from workbench.app.views.tabs.security import LoadingsTab, OutagesTab, PaidForTab
from workbench.app.views.transport import Convergence
from workbench.exports.report import report_html
from workbench.text.listings import loading_listing, price_listing
from workbench.text.outages import aftermath, worst_case


def test_the_page_alone_starts_with_the_operators_rules():
    page = opened("case5_pjm")
    done(page, solving.solve)
    assert (page.form["response"], wb.Study("case5_pjm").settings["response"]) == (
        "operator",
        "held",
    )
    assert "response" not in page.case.shown.run.as_command()
    done(page, editing.change_settings, outages="3", outage_rating="1.25", outage_voltage=0.02)
    done(page, solving.solve)
    flags = "--outages 3 --outage-rating 1.25 --response operator --outage-voltage 0.02"
    assert page.case.shown.run.as_command().endswith(flags)
    assert opened(wb.Study("case5_pjm")).form["response"] == "held"
    page = opened("case5_pjm", response="held")
    done(page, opening.choose, "pglib_opf_case14_ieee")
    assert page.form["response"] == "held"


def test_the_map_shows_each_worst_loading_with_its_outage_under_the_rules_in_the_form():
    drawn = Drawn("case5_pjm")
    drawn.do(solving.solve)
    drawn.do(editing.change_settings, outage_rating="1.1")
    assert not status.is_stale(drawn.page)
    drawn.do(security.open_tab, "Loadings")
    assert drawn.data("shading") is None
    drawn.do(security.screen)

    result = wb.solve(sample("case5_pjm"), response="operator", outage_rating=1.1)
    outages = [*range(1, 7), *(f"g{row}" for row in range(1, 6))]
    ratings = 1.1 * result.branches["rating_mva"]
    loadings = np.nan_to_num([result.after(o).branches["flow"] / ratings for o in outages])
    worst = loadings.max(axis=0)
    assert drawn.data("branches")["shade"] == pytest.approx(100 * worst, abs=0.01)
    assert sorted(drawn.data("marks_overloaded_after")["id"]) == [*np.flatnonzero(worst > 1) + 1]
    assert (outages[loadings[:, 5].argmax()], drawn.data("shading")["causes"][5]) == (3, "1–5")
    at = drawn.page.case.analysis
    assert worst_case(at, 6).endswith(f"is {worst[5]:.0%} of 264 MVA, without branch 3.")
    assert loading_listing(at)["Branch"].tolist() == [*np.argsort(-worst) + 1]

    drawn.do(security.focus_after, Limit("branch", 6), 3, at)
    assert drawn.data("branches")["shade"][5] == pytest.approx(100 * worst[5], abs=0.01)
    drawn.do(security.open_tab, "Limits")
    drawn.do(solving.solve)
    assert drawn.data("shading")["kind"] != "worst" and not drawn.page.case.analysis.verdicts


def test_a_list_is_screened_and_what_a_split_cuts_off_is_marked():
    drawn = Drawn("case14_ieee")
    drawn.do(solving.solve)
    drawn.do(editing.open_outages, b"label,branch\n<b>West,17\n<b>West,20\n", "list.csv")
    drawn.do(security.screen, listed=True)
    case = drawn.page.case
    (verdict,) = case.analysis.verdicts
    assert (verdict.outage, verdict.lost_load_mw) == ("17+20", pytest.approx(14.9))
    drawn.do(security.focus_on_outage, verdict.outage, case.analysis)
    assert (drawn.data("marks_lost")["id"], drawn.data("marks_dead")["id"]) == ([17, 20], [14])
    assert np.isnan(drawn.data("buses")["vm_pu"]).nonzero()[0].tolist() == [13]
    assert aftermath(case.after.post_outage)[0].endswith("1 bus cut off, with 14.9 MW of load.")
    assert "<b>West" not in report_html(case.analysis)

    after = wb.solve(sample("case14_ieee"), response="operator").after("17+20").to_dict()
    assert (after["dead_buses"], after["lost_load_mw"]) == ([14], pytest.approx(14.9))


def test_security_is_paid_for_the_outage_without_which_it_is_cheap():
    drawn = Drawn(wb.Study("case5_pjm", outages=[3, 6], response="operator", outage_rating=1.2))
    drawn.do(solving.solve)
    drawn.do(security.open_tab, "Paid for")
    other = wb.solve(sample("case5_pjm"), outages=[6], response="operator", outage_rating=1.2)
    outcome = drawn.page.case.outcome
    assert other.security["cost"] < outcome.security_cost / 20
    row = price_listing(outcome).iloc[0]
    assert (row["Outage"], row["What binds after it"][:22]) == (
        "branch 3",
        "Flow limit of branch 6",
    )
    assert row["Share (%)"] > 95 and drawn.data("marks_paid_for")["id"][0] == 3
    assert any(line.startswith("Security is paid for") for line in story.remarks(drawn.page))


def test_a_search_is_plotted_and_stop_keeps_its_most_secure_dispatch():
    page = opened("case30_ieee", outages="all")
    views = [view(page) for view in (Convergence, OutagesTab, PaidForTab, LoadingsTab)]
    page.do(solving.solve, paused=True)
    while not page.rounds:
        count = len(page.live)
        page.do(solving.step)
        settle(page, lambda count=count: len(page.live) > count)
    assert "still insecure" in status.headline(page).line
    views[0].draw()
    plotted = views[0].plots[-1].select_one({"name": "rounds"})
    assert plotted.data["insecure"][0] == page.rounds[0].insecure > 0
    done(page, solving.stop)
    for view in views:
        view.draw()
    badge, _, line, detail = status.headline(page)
    assert (badge, page.look.tab) == ("Stopped", "Outages")
    assert line.startswith("kept the most secure dispatch so far, at ")
    best = min(page.rounds, key=lambda each: each.insecure + each.left_out)
    assert detail.startswith(f"{best.insecure} outages still to secure")
    counts = wb.screen(page.case.shown.result, workers=1).counts
    assert counts["violated"] + counts.get("not_converged", 0) == best.insecure + best.left_out


def test_a_lack_of_memory_is_told_and_the_kept_dispatch_is_saved(monkeypatch, tmp_path):
    monkeypatch.setattr("solver.search.cuts.Cuts.solve", Mock(side_effect=MemoryError))
    page = opened("case5_pjm", outages="all")
    done(page, solving.solve)
    assert status.headline(page).detail.endswith("The memory ran out.")
    page.case.study.save(path := tmp_path / "kept.opfstudy")
    again = opened(wb.open_study(path))
    assert status.headline(again) == status.headline(page) and again.rounds == page.rounds
    assert loading_listing(again.case.analysis).equals(loading_listing(page.case.analysis))


def test_a_list_that_cannot_be_secured_is_a_failure_and_is_diagnosed():
    page = opened("case5_pjm", outages=[1, 3], outage_rating=0.2)
    page.do(solving.solve)
    settle(page, lambda: page.case.shown is not None)
    headline = status.headline(page)
    assert (headline.badge, page.look.tab) == ("Infeasible", "Diagnosis") and page.rounds
    assert headline.line.startswith("not solved")
    page.close()
