"""What only a browser can show of the page: that the widgets follow its state."""

import re

import pytest
from playwright.sync_api import expect

import workbench as wb
from benchmarks.browser import Tab, served
from tests.conftest import TABS

INTERFACES = b"""interface,kind,row,weight,min,max
<b>West,branch,96,-1,,250
<b>West,branch,105,-1,,
<b>West,branch,106,-1,,
"""


def test_a_sample_opens_with_its_own_settings_after_another_was_changed(tab):
    tab.choose("security", "Corrective")
    tab.load("Europe, base case A", "8,387 buses ·")
    shown = {name: tab.field(name) for name in ("objective", "flow_limit", "security")}
    expect(shown["objective"].locator("option:checked")).to_have_text("Generation")
    expect(shown["flow_limit"].locator("option:checked")).to_have_text(re.compile("Series"))
    expect(shown["security"].locator("option:checked")).to_have_text("Corrective")


def test_leaving_the_presentation_brings_every_size_back(tab):
    tab.solve()
    tab.type("search", "branch 116")
    parts = [tab.page.locator(part) for part in (".status .line", ".explanation")]
    small_print = tab.page.locator(".status").get_by_text("iterations")
    expect(parts[1]).to_contain_text("one more MVA")
    heights = [part.bounding_box()["height"] for part in parts]
    tab.press("Present")
    expect(small_print).to_be_hidden()
    assert parts[0].bounding_box()["height"] > 1.3 * heights[0]
    tab.press("Leave")
    expect(small_print).to_be_visible()
    expect(tab.page.locator(".sidebar")).to_be_visible()
    assert [part.bounding_box()["height"] for part in parts] == pytest.approx(heights, abs=1)


def test_a_click_on_a_caption_toggles_its_checkbox(tab):
    tab.solve()
    tab.page.get_by_text("Flow (186)").click()
    expect(tab.field("limit-flow")).not_to_be_checked()
    tab.wait_for_status("Out of date")
    tab.page.get_by_text("More settings").click()
    expect(tab.field("tolerance")).to_be_visible()


def test_an_empty_file_gets_its_own_message(tab):
    tab.upload("first.m", b"mpc.bus = [")
    expect(tab.page.locator(".message")).to_contain_text("first.m")
    tab.upload("second.m", b"")
    expect(tab.page.locator(".message")).to_contain_text("second.m")
    expect(tab.page.locator(".message")).not_to_contain_text("first.m")


def test_several_files_open_as_one_case(tab, tmp_path):
    wb.save_case("case5_pjm", tmp_path)
    tab.field("upload").set_input_files(list(tmp_path.iterdir()))
    tab.wait_for_text("5 buses ·")


def test_outages_typed_while_a_case_loads_stay(tab):
    tab.choose("case", "Europe, base case A")
    tab.type("outages", "21, 33")
    tab.wait_for_text("8,387 buses ·")
    tab.wait_for_status("Ready")
    expect(tab.field("outages")).to_have_value("21, 33")


def test_the_last_tab_is_hidden_before_the_server_answers(tab):
    tab.solve()
    tab.open("Limits")
    expect(tab.page.locator(".binding")).to_be_visible()
    tab.page.evaluate("() => { WebSocket.prototype.send = () => {} }")
    tab.open("Data")
    expect(tab.page.locator(".binding")).to_be_hidden()
    tab.open("Limits")
    expect(tab.page.locator(".binding")).to_be_visible()


def test_so_is_the_last_part_of_a_tab(tab):
    tab.open("Edits")
    expect(tab.page.locator(".edits")).to_be_visible()
    tab.page.evaluate("() => { WebSocket.prototype.send = () => {} }")
    tab.open("Sweep")
    expect(tab.page.locator(".edits")).to_be_hidden()


def test_the_first_visitor_finds_germany_solved_and_asks_no_other_host(browser):
    with served() as address:
        tab = Tab(browser, address)
        assert "574,286 €/h" in tab.wait_for_status("Optimal")
        for name in TABS:
            tab.open(name)
        tab.wait_for_text("Feasibility")
        policy = tab.page.request.get(address).headers["content-security-policy"]
        sheets = tab.page.evaluate(
            "[...Bokeh.documents[0].all_models].map(model => model.url).filter(Boolean)"
        )
        tab.page.close()
    assert not tab.problems
    assert sheets and not [url for url in sheets if "//" in url]
    assert "default-src 'self'" in policy and "http" not in policy


def test_an_interface_from_its_table_to_its_mark_edit_sweep_and_switch(tab):
    tab.solve()
    tab.load("IEEE 118", "118 buses ·")
    expect(tab.field("limit-interface")).to_be_disabled()
    tab.upload("west.csv", INTERFACES)
    tab.wait_for_text("1 interface")
    assert "98,164" in tab.solve()
    tab.wait_for_rows("marks_interface", "id")

    tab.open("Limits")
    tab.page.locator(".binding .tabulator-row").filter(has_text="<b>West").click()
    expect(tab.page.locator(".explanation")).to_contain_text("<b>West")
    tab.page.locator(".to-sweep").click()
    tab.press("Run the sweep")
    tab.wait_for_rows("sweep", "value", "== 9")
    assert (tab.column("sweep", "value")[0], tab.column("sweep", "value")[-1]) == (250, 350)

    tab.type("target-value", "9000")
    tab.wait_for_status("Out of date")
    tab.field("auto").check()
    tab.wait_for_status("97,214")
    tab.open("Edits")
    tab.press("Undo")
    tab.wait_for_status("98,164")
    tab.field("limit-interface").uncheck()
    tab.wait_for_status("97,214")
