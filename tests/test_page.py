"""The dashboard on the real server, in a real browser."""

import gzip
import re

import pytest
from playwright.sync_api import expect

import workbench as wb
from benchmarks.browser import Tab
from tests.conftest import TINY, sample


def binding_ids(result, kind):
    return set(result.binding.query("kind == @kind")["id"])


def test_the_european_grid_live_from_stop_to_binding_limits(tab):
    tab.load("Europe, base case A", "8,387 buses ·")
    tab.field("control-shunt").check()
    # Left to run, the solve can end before a slow browser has sent the click on Stop.
    tab.press("Step")
    tab.wait_for_status("Paused")
    tab.press("Stop")
    stopped = tab.wait_for_status("Stopped")
    assert "not solved" in stopped
    tab.wait_for_status("best point")
    assert not tab.column("marks_flow", "id")

    tab.page.evaluate(
        """() => {
            const trace = Bokeh.documents.at(-1).get_model_by_name("trace")
            window.lengths = []
            trace.properties.data.change.connect(() => lengths.push(trace.data.iteration.length))
        }"""
    )
    status = tab.solve()
    settings = {"objective": "generation", "flow_limit": "series", "controls": "pg,vg,shunt"}
    expected = wb.solve(sample("pegase8387"), **settings)
    assert f"{expected.objective:,.0f} MW" in status
    tab.wait_for_rows("trace", "iteration", f"== {expected.iterations}")
    assert any(0 < length < expected.iterations for length in tab.page.evaluate("lengths"))
    tab.wait_for_rows("marks_flow", "id")
    for kind in ("flow", "vm_max", "vm_min"):
        assert set(tab.column(f"marks_{kind}", "id")) == binding_ids(expected, kind)
    shunts = binding_ids(expected, "shunt_min") | binding_ids(expected, "shunt_max")
    assert set(tab.column("marks_shunt", "id")) == shunts

    whole = tab.map_width()
    tab.open("Limits")
    tab.page.locator(".binding .tabulator-row").first.click()
    tab.wait_for_rows("chosen", "id")
    assert tab.column("chosen", "id") == expected.binding.query("kind == 'flow'")["id"][:1].tolist()
    tab.wait_for_model("map", f"model.x_range.span < {whole / 3}")


def test_stop_ends_a_running_search(tab):
    # This search would run for hours.
    tab.load("Europe, base case A", "8,387 buses ·")
    tab.type("outages", "all")
    tab.press("Solve")
    tab.wait_for_status("outages are checked")
    tab.press("Stop")
    assert "Stopped not solved" in tab.wait_for_status("outages still to secure")
    expect(tab.page.locator(".solve button")).to_be_enabled()


def test_all_is_in_view_tabs_are_separate_and_a_change_makes_a_result_stale(tab, browser, address):
    other = Tab(browser, address)
    tab.press("Solve")
    assert "249,61" in tab.wait_for_status("Optimal")
    tab.open("Limits")
    for part in (".solve", ".status", ".replay", ".binding"):
        expect(tab.page.locator(part)).to_be_in_viewport(ratio=0.99)
    assert "Press Solve" in other.wait_for_status("Ready")
    assert not other.column("trace", "iteration")
    other.page.close()

    tab.field("limit-flow").uncheck()
    tab.wait_for_status("Out of date")
    tab.field("limit-flow").check()
    expect(tab.page.locator(".status")).not_to_contain_text("Out of date")

    tab.page.locator(".binding .tabulator-col-title").get_by_text("Shadow price").click()
    cheapest = tab.page.locator(".binding .tabulator-row").first
    expect(cheapest).not_to_contain_text("Flow limit of branch 116")
    named = int(re.search(r"\d+", cheapest.inner_text())[0])
    cheapest.click()
    tab.wait_for_rows("chosen", "id")
    assert tab.column("chosen", "id") == [named]


def test_a_preset_sets_the_toggles_and_ranges_can_be_edited(tab):
    tab.load("IEEE 14", "14 buses ·")
    expect(tab.field("control-phase")).to_be_disabled()
    tab.choose("preset", "P2: losses; vg tap shunt")
    expect(tab.field("control-tap")).to_be_checked()
    expect(tab.field("control-pg")).not_to_be_checked()
    expect(tab.field("limit-flow")).not_to_be_checked()
    tab.open("Data")
    tab.press("Control ranges")
    row = tab.page.locator(".ranges .tabulator-row").first

    def edit(value):
        row.locator("[tabulator-field=min]").click()
        row.locator("input").fill(value)
        row.locator("input").press("Enter")

    expect(row).to_contain_text("assumed")
    edit("1.5")
    tab.wait_for_text("minimum 1.5 above its maximum 1.1")
    expect(row.locator("[tabulator-field=min]")).to_have_text("0.9")
    edit("1.09")
    expect(row).to_contain_text("step assumed")
    tab.press("Solve")
    tab.wait_for_status("Optimal")
    tab.wait_for_rows("marks_tap", "id")
    assert 8 in tab.column("marks_tap", "id")
    expect(row.locator("[tabulator-field=Solved]")).to_have_text("1.09")


def test_uploads_good_and_bad(tab):
    tab.press("Solve")
    tab.wait_for_status("Optimal")
    tab.upload("<b>bad.m", TINY.replace("20  7 ", "20  8 ").encode())
    tab.wait_for_text("<b>bad.m, line 17: branch row 3 names bus 8")
    assert "249,61" in tab.wait_for_status("Optimal")
    assert len(tab.column("buses", "id")) == 118

    named = TINY + "mpc.bus_name = {'<b>x</b>'; 'b'; '=1+1'};"
    tab.upload("Mine.M.gz", gzip.compress(named.encode("utf-16")))
    tab.wait_for_text("3 buses ·")
    expect(tab.page.locator(".message")).to_be_hidden()
    tab.press("Solve")
    tab.open("Limits")
    tab.wait_for_text("<b>x</b> to =1+1")

    tab.field("load_scale").fill("-1")
    tab.field("load_scale").press("Enter")
    tab.wait_for_status("Out of date")
    tab.press("Solve")
    tab.wait_for_text("The load scale must be a number of at least 0")
    tab.wait_for_text("<b>x</b> to =1+1")


def test_from_a_jam_through_its_finding_and_remedy_to_an_optimum(tab):
    tab.load("Jamming", "The paper's method, to the letter, runs")
    tab.press("Step")
    tab.wait_for_status("Paused")
    tab.press("Step")
    tab.wait_for_status("iteration 2")
    tab.wait_for_rows("marks_blocker", "id")
    assert tab.column("trace", "iteration") == [1, 2]
    tab.press("Resume")
    tab.wait_for_status("Jammed")
    expect(tab.page.locator(".verdict")).to_contain_text("the algorithm is to blame")

    tab.page.locator(".findings").get_by_text("The method jammed from iteration").click()
    tab.wait_for_rows("chosen", "id")
    tab.press("‹")
    tab.wait_for_rows("marks_collapsed", "id")
    tab.open("Iterates")
    tab.wait_for_rows("blockers", "limit")
    assert len(tab.column("history", "median")) == len(tab.column("trace", "iteration"))

    tab.open("Diagnosis")
    tab.press("Try all remedies")
    tab.page.locator(".fixes").get_by_text("Turn the safeguards on").wait_for()
    expect(tab.page.locator(".fixes")).to_contain_text("jammed after")
    tab.page.locator(".fixes").get_by_text("Turn the safeguards on").click()
    tab.press("Apply the fix")
    assert "565,220" in tab.wait_for_status("Optimal")
    expect(tab.field("as_published")).not_to_be_checked()


def test_an_infeasible_rating_is_shown_and_fixed_by_an_edit(tab):
    tab.load("An infeasible rating", "has been derated")
    tab.press("Solve")
    expect(tab.page.locator(".verdict")).to_contain_text("branch 183 needs 184")
    tab.wait_for_rows("marks_to_change", "id")
    assert tab.column("marks_to_change", "id") == [183]
    tab.press("Apply the fix")
    tab.wait_for_status("Optimal")
    tab.open("Edits")
    expect(tab.page.locator(".edits")).to_contain_text("Rating of branch 183")


def test_colouring_search_click_and_a_report_that_opens_offline(tab, tmp_path):
    expected = wb.solve(sample("case118_ieee__api"))
    tab.press("Solve")
    tab.wait_for_status("Optimal")
    tab.open("Limits")
    tab.choose("shading", "LMP")
    tab.field("search").fill("branch 116")
    tab.field("search").press("Enter")
    words = tab.page.locator(".explanation")
    expect(words).to_contain_text("one more MVA here saves 1,217")
    expect(tab.page.locator(".binding .tabulator-selected")).to_contain_text("branch 116")

    tab.field("search").fill("69")
    tab.field("search").press("Enter")
    expect(words).to_contain_text("Bus 69")
    prices = expected.buses["price_p"].tolist()
    tab.wait_for_model("buses", f"Math.abs(model.data.shade[0] - {prices[0]}) < 0.01")
    assert tab.column("buses", "shade") == pytest.approx(prices, rel=1e-5)
    tab.field("search").fill("nowhere")
    tab.field("search").press("Enter")
    tab.wait_for_text("No bus, branch or generator matches")
    tab.click_map(*(tab.column("buses", axis)[76] for axis in "xy"))
    expect(words).to_contain_text("Bus 77")

    tab.visit_file(tab.download("export", tmp_path))
    expect(tab.page.locator("table")).to_contain_text("Flow limit of branch 116")
    tab.wait_for_rows("marks_flow", "id")
    assert set(tab.column("marks_flow", "id")) == binding_ids(expected, "flow")
    assert len(tab.column("trace", "iteration")) == expected.iterations


def test_rows_that_arrive_while_a_table_is_being_built_are_shown(tab):
    tab.solve()
    tab.open("Limits")
    expect(tab.page.locator(".binding")).to_contain_text("branch 116")
    tab.page.evaluate(
        """() => {
            const models = [...Bokeh.documents[0].all_models]
            const [table] = models.find(m => m.css_classes?.includes("binding")).children
            Bokeh.index.find_one(table).render()
            const {data} = table.source
            table.source.setv({data: {...data, Where: data.Where.map(() => "late")}}, {sync: false})
        }"""
    )
    expect(tab.page.locator(".binding")).to_contain_text("late")


def test_python_gets_the_page_with_its_case_and_settings():
    dashboard = wb.dashboard("case14_ieee", preset="P1")
    assert (len(dashboard.case.bus), dashboard.result) == (14, None)
    root = dashboard.__panel__().get_root()
    assert len(root.select_one({"name": "buses"}).data["id"]) == 14
    assert root.select_one({"title": "Preset"}).value == "P1"
