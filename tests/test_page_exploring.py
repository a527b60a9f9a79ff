"""The map's views, what-if edits, runs, sweeps and studies, in a real browser."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import workbench as wb
from benchmarks.browser import Tab
from solver.grid.columns import Bus
from tests.conftest import TINY, sample

OPENING = "case118_ieee__api"


def drawn_buses(tab):
    return {
        int(n)
        for n, x in zip(*(tab.column("buses", c) for c in ("id", "x")), strict=True)
        if x == x
    }


def wait_for_drawn(tab, count):
    tab.wait_for_model("buses", f"model.data.x.filter(x => x == x).length == {count}")


def shown_objective(result):
    return f"{result.objective:,.0f} $/h"


def test_filters_neighbourhoods_arrows_and_layouts(tab):
    case, result = sample(OPENING), wb.solve(sample(OPENING))
    tab.solve()
    tab.press("Filters")
    tab.choose("levels", "≥ 345 kV")
    high = set(case.bus_numbers[case.bus[:, Bus.BASE_KV] >= 345])
    wait_for_drawn(tab, len(high))
    assert drawn_buses(tab) == high

    tab.type("search", "branch 9")
    wait_for_drawn(tab, len(high))
    tab.type("search", "117")
    wait_for_drawn(tab, 118)
    tab.choose("hops", "2 hops")
    wait_for_drawn(tab, 8)
    assert drawn_buses(tab) == {117, 12, 2, 3, 7, 11, 14, 16}
    labels = "scene.labels.placed.filter(label => label.element == "
    tab.on_map(f"new Set({labels} 'bus').map(label => label.row)).size == 8")
    (flow,) = result.branches.query("to_bus == 117").itertuples()
    tab.on_map(
        f"{labels} 'branch').some(label => label.text.startsWith('{flow.p_from_mw:.0f} MW'))"
    )
    heading = tab.on_map(f"scene.arrows.find(arrow => arrow.row == {flow.Index - 1})")["heading"]
    (x, y), (to_x, to_y) = tab.on_map(f"scene.pathOf({flow.Index - 1}).slice(1, 3)")
    assert (x, to_x) == pytest.approx(tab.on_map("[scene.xs[11], scene.xs[116]]"), abs=60)
    assert np.cos(heading - np.arctan2(to_y - y, to_x - x)) > 0.999

    tab.press("×")
    wait_for_drawn(tab, 118)
    before = tab.column("buses", "x")[0]
    tab.choose("layout", "sfdp layout")
    tab.wait_for_model("buses", f"model.data.x[0] != {before}")
    assert len(drawn_buses(tab)) == 118


def test_areas_real_places_and_names_that_stay_text(tab, tmp_path):
    source = TINY.replace("0  12  1", "0  12  2") + "mpc.bus_name = {'<b>x</b>'; 'b'; '=1+1'};"
    tab.upload("<i>ring.m", source.encode())
    tab.wait_for_text("3 buses ·")
    iterations = int(re.search(r"(\d+) iterations", tab.solve())[1])
    assert tab.column("trace", "iteration") == list(range(1, iterations + 1))
    tab.upload("places.csv", b"bus,longitude,latitude\n10,4,60\n20,6,60\n7,4,61\n")
    tab.press("Filters")
    expect(tab.field("layout").locator("option:checked")).to_have_text("Real places")
    x, y = (np.array(tab.column("buses", axis)) for axis in "xy")
    # At 60° north two degrees of longitude are about as long as one of latitude.
    assert (x[1] - x[0]) / (y[2] - y[0]) == pytest.approx(1, abs=0.02)
    tab.choose("area", "Area 2")
    wait_for_drawn(tab, 1)
    assert drawn_buses(tab) == {7}

    tab.type("search", "<b>")
    expect(tab.page.locator(".explanation")).to_contain_text("Bus 10 (<b>x</b>)")
    tab.type("target-value", "5")
    for name, table in (("Edits", ".edits"), ("Data", ".bus-data")):
        tab.open(name)
        expect(tab.page.locator(table)).to_contain_text("<b>x</b>")
    expect(tab.page.locator(".bus-data .tabulator-selected")).to_contain_text("<b>x</b>")
    tab.page.locator(".bus-data").get_by_text("=1+1").click()
    expect(tab.page.locator(".explanation")).to_contain_text("Bus 7 (=1+1)")
    tab.choose("format", "Case (.xlsx)")
    tab.page.wait_for_function(
        """[...Bokeh.documents[0].all_models]
            .find(model => model.css_classes?.includes("export")).filename.endsWith(".xlsx")"""
    )
    again = wb.load(tab.download("export", tmp_path))
    assert (again.bus_names[2], again.bus[0, Bus.PD], again.coordinates[2, 1]) == ("=1+1", 5, 61)


def test_contour_dark_theme_and_presentation(tab):
    tab.solve()
    tab.choose("shading", "Voltage")
    tab.on_map("scene.hasContour && scene.keyTexts.some(text => text.startsWith('1.06'))")
    tab.field("contour").uncheck()
    tab.on_map("!scene.hasContour")
    tab.press("Dark")
    tab.on_map("scene.colours.paper != '#ffffff'")
    expect(tab.page.locator(".status .line")).to_have_css("color", "rgb(232, 237, 242)")
    tab.press("Present")
    for part in (".sidebar", ".tabs", ".replay"):
        expect(tab.page.locator(part)).to_be_hidden()
    expect(tab.page.locator(".status")).to_contain_text("249,61")
    tab.wait_for_model("map", "model.inner_width > 950")
    tab.press("Leave")
    tab.press("Light")
    tab.on_map("scene.colours.paper == '#ffffff'")
    expect(tab.page.locator(".sidebar")).to_be_visible()


def test_edits_solve_again_from_a_warm_start_and_can_be_undone(tab):
    case = sample(OPENING)
    before, wider = wb.solve(case), wb.solve(wb.with_edits(case, "branch.116.rating_mva=152"))
    tab.field("auto").check()
    tab.wait_for_status(shown_objective(before))
    tab.page.locator(".bottleneck-1").click()
    expect(tab.field("target-value")).to_have_value("145")
    tab.type("target-value", "152")
    status = tab.wait_for_status(shown_objective(wider))
    assert "1 edit" in status
    assert int(re.search(r"(\d+) iterations", status)[1]) < wider.iterations

    tab.choose("shading", "Change of flow")
    tab.wait_for_model("branches", "model.data.shade[115] > 0")
    change = wider.branches["flow"] - before.branches["flow"]
    assert tab.column("branches", "shade") == pytest.approx(change.tolist(), abs=0.1)

    tab.type("target-value", "-4")
    tab.wait_for_text("Rating of branch 116 cannot be negative")
    expect(tab.field("target-value")).to_have_value("152")

    tab.open("Data")
    cell = tab.page.locator(".bus-data .tabulator-row").first.locator("[tabulator-field=load_mw]")
    cell.click()
    cell.locator("input").fill("20")
    cell.locator("input").press("Enter")
    tab.open("Edits")
    tab.type("all-load", "0.9")
    edits = ["branch.116.rating_mva=152", "bus.1.load_mw=20", "load=0.9"]
    tab.wait_for_status(shown_objective(wb.solve(wb.with_edits(case, edits))))
    expect(tab.page.locator(".edits .tabulator-row")).to_have_count(3)
    tab.press("Switch off")
    tab.wait_for_status("4 edits")
    for left in (3, 2):
        tab.press("Undo")
        tab.wait_for_status(f"{left} edits")
    tab.page.locator(".edits").get_by_text("remove").last.click()
    assert "1 edit" in tab.wait_for_status(shown_objective(wider))


def test_a_newer_change_cancels_the_older_run(tab):
    tab.press("Step")
    tab.wait_for_status("Paused")
    tab.field("auto").check()
    tab.wait_for_status("Optimal")
    tab.open("Runs")
    expect(tab.page.locator(".runs .tabulator-row")).to_have_count(1)


def test_runs_are_overlaid_compared_and_copied(tab):
    tab.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    tab.open("Runs")
    tab.press("MCC against predictor-corrector")
    tab.wait_for_rows("curves", "gap", "== 2")
    counts = [wb.solve(sample(OPENING), algorithm=name).iterations for name in ("mcc", "pc")]
    tab.wait_for_model(
        "curves", f"model.data.gap.map(curve => curve.length).join(', ') == '{str(counts)[1:-1]}'"
    )
    tab.press("Compare")
    expect(tab.page.locator(".comparison")).to_contain_text("The same objective")

    assert tab.page.locator(".runs").bounding_box()["width"] > 400

    tab.field("limit-flow").uncheck()
    tab.wait_for_status("Out of date")
    tab.press("Solve")
    expect(tab.page.locator(".comparison")).to_contain_text("Went: Flow limit of branch 116")
    tab.press("Command")
    expect(tab.page.locator(".comparison")).to_contain_text("opf-workbench solve")
    tab.press("Copy")
    copied = shlex.split(tab.page.evaluate("navigator.clipboard.readText()"))
    assert copied[2:] == [f"pglib_opf_{OPENING}", "--without", "flow"]

    tab.page.locator(".runs .tabulator-row input").first.click()
    tab.press("Show run 2")
    assert "Out of date" not in tab.wait_for_status("249,61")
    expect(tab.field("limit-flow")).to_be_checked()
    tab.press("Delete ticked")
    expect(tab.page.locator(".runs .tabulator-row")).to_have_count(2)


def test_a_sweep_of_a_rating_from_the_map(tab):
    tab.type("search", "branch 116")
    tab.page.locator(".to-sweep").click()
    expect(tab.field("from")).to_have_value("145")
    tab.type("to", "174")
    tab.type("steps", "3")
    tab.press("Run the sweep")
    tab.wait_for_rows("sweep", "value", "== 3")
    expected = wb.sweep(sample(OPENING), "branch.116.rating_mva", [145, 159.5, 174], workers=1)
    assert tab.column("sweep", "objective") == pytest.approx(expected.points["objective"].tolist())
    expect(tab.page.locator(".sweep")).to_contain_text(str(expected.points["start_binding"][1][0]))


def test_work_outlasts_a_reload_and_a_saved_study_opens_elsewhere(tab, browser, address, tmp_path):
    tab.upload("ring.m", TINY.encode())
    tab.wait_for_text("3 buses ·")
    tab.solve()
    tab.open("Edits")
    tab.type("all-load", "0.8")
    tab.field("limit-qg").uncheck()
    tab.wait_for_status("Out of date")
    tab.press("Solve")
    expect(tab.page.locator(".status")).not_to_contain_text("Out of date")
    status = tab.wait_for_status("Optimal")
    tab.press("Dark")
    tab.wait_for_text("Light")

    def has_everything(visitor):
        assert visitor.wait_for_status("Optimal") == status
        expect(visitor.field("limit-qg")).not_to_be_checked()
        iterations = re.search(r"(\d+) iterations", status)[1]
        visitor.wait_for_rows("trace", "iteration", f"== {iterations}")
        visitor.open("Runs")
        expect(visitor.page.locator(".runs .tabulator-row")).to_have_count(2)

    for _ in range(2):
        tab.page.reload()
        has_everything(tab)
    tab.wait_for_text("Light")
    saved = tab.download("save", tmp_path)
    assert wb.open_study(saved).edits == ["load=0.8"]

    other = Tab(browser, address)
    other.upload("cut.opfstudy", saved.read_bytes()[:-30])
    other.wait_for_text("cut.opfstudy: is damaged or cut short")
    other.upload(saved.name, saved.read_bytes())
    has_everything(other)
    other.page.close()
    assert not other.problems


def test_outages_are_screened_secured_shown_and_saved(tab, tmp_path):
    case, words = sample("case118_ieee"), tab.page.locator(".security-line")
    tab.solve()
    tab.choose("case", "IEEE 118")
    tab.wait_for_status("Ready")
    tab.press("Solve")
    tab.wait_for_status("97,214")
    tab.open("Outages")
    tab.press("Screen all")
    expect(words).to_contain_text("240 outages")

    tab.type("search", "branch 21")
    tab.press("Secure against branch 21")
    expect(tab.field("outages")).to_have_value("21")
    (listed := tmp_path / "outages.csv").write_text("branch\n21\n33\n38\n104\n107\n")
    tab.type("outages", str(listed))
    tab.wait_for_text("is no outage")
    tab.upload(listed.name, listed.read_bytes(), "outage-list")
    expect(tab.field("outages")).to_have_value("21, 33, 38, 104, 107")
    tab.choose("security", "Corrective")
    tab.choose("response", "Voltages held")
    tab.press("Solve")
    tab.wait_for_status("99,404")
    expect(words).to_contain_text("5 outages")
    tab.wait_for_rows("marks_after_outage", "id")

    expected = wb.solve(case, outages=listed, security="corrective").after(104)
    tab.page.locator(".outage-table").get_by_text("branch 104", exact=True).click()
    tab.wait_for_status("after outage 104")
    tab.wait_for_rows("marks_lost", "id")
    assert tab.column("marks_lost", "id") == [104]
    moved = tab.column("marks_raised", "id") + tab.column("marks_lowered", "id")
    assert sorted(moved) == sorted(expected.moves.query("abs(after_mw - before_mw) >= 1").index)
    flows = expected.branches["flow"].tolist()
    assert tab.column("branches", "flow") == pytest.approx(flows, abs=0.01, nan_ok=True)
    tab.press("Base state")
    tab.wait_for_rows("marks_lost", "id", "== 0")
    tab.open("Paid for")
    expect(tab.page.locator(".paid-line")).to_contain_text("Corrective security costs 2,190")
    expect(tab.page.locator(".paid-table .tabulator-row").first).to_contain_text("branch 104")
    tab.open("Loadings")
    tab.page.locator(".screen-again").click()
    tab.on_map("JSON.stringify(scene.labels.placed).includes('without ')")
    # This table gets new rows as it comes back into view.
    tab.open("Outages")
    expect(words).to_contain_text("240 outages")
    tab.page.locator(".outage-table .tabulator-row").first.wait_for()
    assert tab.page.locator(".outage-table .tabulator-header").bounding_box()["height"] < 60
    tab.open("Limits")
    expect(tab.page.locator(".binding")).to_contain_text(", outage ")

    again = wb.open_study(tab.download("save", tmp_path)).runs[-1].result()
    pd.testing.assert_frame_equal(again.after(104).moves, expected.moves, rtol=1e-6)
    tab.visit_file(tab.download("export", tmp_path))
    for part in ("Corrective security costs", "in the model", ", outage 104"):
        expect(tab.page.locator("body")).to_contain_text(part)


def test_dc_lines_are_announced_and_switched_on(tab, tmp_path):
    line = "mpc.dcline = [10 7 1 0 0 0 0 1 1 0 80 -20 20 -20 20 0 0.01];"
    (path := tmp_path / "link.m").write_text(TINY + line)
    tab.upload(path.name, path.read_bytes())
    expect(tab.page.locator(".summary")).to_contain_text("DC line")
    tab.open("Data")
    tab.press("Switch DC lines on")
    tab.wait_for_text("4 generators")
    linked = wb.solve(wb.load(path, dc_lines=True))
    assert linked.objective < wb.solve(path).objective - 100
    assert f"{linked.objective:,.1f}" in tab.solve()
    tab.open("Runs")
    tab.press("Command")
    expect(tab.page.locator(".comparison")).to_have_text("opf-workbench solve link.m --dc-lines")
