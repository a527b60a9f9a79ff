"""The page's arrangement at several sizes, its folding, and Present with its keys."""

import pytest
from playwright.sync_api import expect

from benchmarks.browser import Tab

PARTS = ("sidebar", "top", "middle", "side", "bottom")
FAULTS = """parts => {
    const all = root => [...root.querySelectorAll("*")]
        .flatMap(el => [el, ...el.shadowRoot ? all(el.shadowRoot) : []])
    const shown = all(document).filter(el => el.checkVisibility()), faults = []
    const boxes = parts.flatMap(name => shown.filter(el => el.classList.contains(name))
        .filter(el => el.matches(".bk-panel-models-layout-Column"))
        .map(el => [name, el.getBoundingClientRect()]))
    if (boxes.length != parts.length) faults.push(`only ${boxes.map(box => box[0])}`)
    for (const [name, a] of boxes) {
        if (a.left < 0 || a.right > innerWidth + 1) faults.push(`${name} is too wide`)
        if (innerWidth > 1100 && a.bottom > innerHeight + 1) faults.push(`${name} is too high`)
        for (const [other, b] of boxes) {
            const wide = Math.min(a.right, b.right) - Math.max(a.left, b.left)
            const high = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top)
            if (name < other && wide > 1 && high > 1) faults.push(`${name} covers ${other}`)
        }
    }
    const texts = "button.bk-btn, .first, .second, .told, .tabulator-cell, .tabulator-col-title"
    for (const el of shown.filter(el => el.matches(texts) && el.textContent.trim())) {
        const isOut = el.getBoundingClientRect().right > innerWidth + 1
        if (el.scrollWidth > el.clientWidth + 1 || isOut) faults.push(`${el.textContent} is cut`)
    }
    return faults
}"""


@pytest.fixture(scope="module")
def shared(browser, address):
    tab = Tab(browser, address)
    tab.solve()
    yield tab
    tab.page.close()
    assert not tab.problems


def assert_fits(tab, parts=PARTS):
    """The browser takes a moment to lay a change out, so it has until then to get it right."""
    try:
        tab.page.wait_for_function(f"parts => !({FAULTS})(parts).length", arg=parts, polling=200)
    finally:
        assert tab.page.evaluate(FAULTS, parts) == []


def box(tab, part):
    return tab.page.locator(f".{part}").bounding_box()


def map_is(tab, condition):
    tab.wait_for_model("map", f"(box => {condition})(Bokeh.index.find_one(model).bbox)")


def test_all_that_matters_is_in_view_on_a_small_screen(shared):
    shared.resize(1280, 720)
    assert_fits(shared)
    for part in ("solve", "case", "limit-flow", "control-pg", "bottleneck-1", "replay", "tabs"):
        expect(shared.page.locator(f".{part}")).to_be_in_viewport(ratio=0.99)
    for title in ("Feasibility", "Complementarity"):
        expect(shared.page.locator(".plots").get_by_text(title)).to_be_in_viewport(ratio=0.99)
    map_is(shared, "box.height > 520")

    shared.open("Limits")
    shared.page.locator(".bottleneck-1").click()
    expect(shared.page.locator(".binding")).to_contain_text("176,52")
    expect(shared.page.locator(".inspector")).to_contain_text("116")
    assert_fits(shared)
    map_is(shared, "box.height >= 400 && box.height < 500")
    assert (
        box(shared, "inspector")["x"] > box(shared, "middle")["x"] + box(shared, "middle")["width"]
    )
    shared.page.locator(".close").click()


def test_a_narrow_window_stacks_the_parts(shared):
    shared.open("Limits")
    shared.resize(800, 900)
    shared.page.locator(".page").evaluate("page => page.scrollTo(0, 0)")
    assert_fits(shared)
    assert min(box(shared, part)["width"] for part in PARTS) > 750
    assert box(shared, "export")["y"] > box(shared, "outages")["y"]
    map_is(shared, "box.height >= 400")
    for name, part in (("Sweep", "run-sweep"), ("Data", "side-table")):
        shared.open(name)
        shared.page.locator(f".{part}").wait_for()
        assert box(shared, part)["x"] + box(shared, part)["width"] < 800


def test_settings_plots_and_tabs_fold_away(shared):
    shared.resize(1280, 720)
    shared.open("Limits")
    for label in ("Hide settings", "Hide plots", "Hide"):
        shared.press(label)
    assert_fits(shared, ("top", "middle", "bottom"))
    map_is(shared, "box.width > 1200 && box.height > 520")
    expect(shared.page.locator(".page")).to_have_js_property("scrollHeight", 720)
    expect(shared.page.locator(".solve")).to_be_in_viewport()
    shared.type("search", "branch 116")
    expect(shared.page.locator(".inspector")).to_be_visible()
    expect(shared.page.locator(".plots")).to_be_hidden()
    shared.page.locator(".close").click()
    shared.press("Show settings"), shared.press("Show plots")
    assert_fits(shared)


def test_the_keyboard_drives_present_but_not_from_a_field(shared):
    page, keys = shared.page, shared.page.keyboard
    shared.resize(1280, 720)
    shared.press("Present")
    expect(page.locator(".story")).to_contain_text(
        "bus 69 to bus 75: one more MVA there saves 1,217"
    )
    expect(page.locator(".status")).to_contain_text("IEEE 118, congested")
    expect(page.locator(".plots").get_by_text("Complementarity")).to_be_in_viewport()
    assert_fits(shared, PARTS[1:])
    for key, branch in (("ArrowRight", 116), ("PageDown", 21), ("ArrowLeft", 116)):
        keys.press(key)
        shared.wait_for_model("chosen", f"model.data.id[0] == {branch}")
    keys.press("ArrowDown")
    assert "Load 98%" in shared.wait_for_status("▼ 15,846 $/h (6.35%) against run 1")
    expect(page.locator(".solve button")).to_be_enabled()
    keys.press("s")
    shared.wait_for_status("the same as run 2")

    shared.field("search").fill("")
    shared.field("search").press_sequentially("sud")
    expect(shared.field("search")).to_have_value("sud")
    shared.field("search").fill("")
    shared.field("search").blur()
    keys.press("p")
    expect(page.locator(".plots")).to_be_hidden()
    keys.press("p"), keys.press("d")
    expect(page.locator(".dark")).to_have_text("Light")
    keys.press("Escape")
    expect(page.locator(".sidebar")).to_be_visible()
    keys.press("d"), keys.press("ArrowDown")

    shared.open("Runs")
    expect(page.locator(".runs .tabulator-row")).to_have_count(3)
    expect(page.locator(".dark")).to_have_text("Light")
    page.locator(".runs .tabulator-row input").last.click()
    expect(page.locator(".comparison")).to_contain_text("Largest moves in pu")
    expect(page.locator(".comparison .changes")).to_be_in_viewport(ratio=0.99)
    assert_fits(shared)


def test_present_tells_a_failure_and_applies_its_fix(tab):
    tab.load("An infeasible rating", "has been derated")
    tab.press("Present")
    expect(tab.page.locator(".story")).to_contain_text("has been derated")
    tab.page.keyboard.press("s")
    expect(tab.page.locator(".story")).to_contain_text("branch 183 needs 184")
    tab.page.locator(".apply-fix button").click()
    assert "1 edit" in tab.wait_for_status("Optimal")
    expect(tab.page.locator(".apply-fix")).to_be_hidden()
