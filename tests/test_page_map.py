"""The map in a real browser: its three scales, labels, dragging, motion and saving."""

import struct
from itertools import combinations
from xml.etree import ElementTree

import pytest

import workbench as wb
from benchmarks.browser import GRID_MAP, Tab
from tests.conftest import TINY, sample

SIZES = [(1920, 1080), (1280, 720), (1440, 900)]
DC_LINE = "mpc.dcline = [10 7 1 20 20 0 0 1 1 0 20 -9 9 -9 9 0 0];"


@pytest.fixture(scope="module")
def tab(browser, address):
    tab = Tab(browser, address)
    yield tab
    tab.page.close()
    assert not tab.problems


def show(tab, title, buses):
    tab.choose("case", title)
    tab.on_map(f"scene.buses.id.length == {buses}")
    if "Optimal" not in tab.wait_for_status(""):
        tab.solve()
    tab.on_map("scene.shading?.kind == 'lmp'")


def resize(tab, width, height):
    before = tab.on_map("scene.camera.width")
    tab.resize(width, height)
    tab.on_map(f"scene.camera.width != {before}")


def labels(tab):
    """Which must lie in view, and clear of each other and of every symbol."""
    found, symbols, area = tab.on_map("[scene.labels.placed, scene.labels.symbols, scene.area]")
    pairs = [*combinations(found, 2), *((label, box) for label in found for box in symbols)]
    for start, end in (("left", "right"), ("top", "bottom")):
        pairs = [(a, b) for a, b in pairs if a[start] < b[end] and b[start] < a[end]]
        assert all(area[start] <= label[start] < label[end] <= area[end] for label in found)
    assert not pairs
    return found


def texts(tab):
    return " | ".join(" ".join(label["text"].split()) for label in labels(tab))


def on_screen(tab, point):
    stage = tab.on_map("map.parts.stage.getBoundingClientRect().toJSON()")
    place = tab.on_map(point)
    return stage["left"] + place["x"], stage["top"] + place["y"]


def test_five_buses_tell_the_whole_story_at_any_size(tab):
    show(tab, "PJM 5", 5)
    story = ["Branch 4–5", "1 MVA more saves 61.3 $/h", "Cheap $10.0", "Dear $39.7", "400 MW"]
    story += ["Held back 471 of 600 MW", "Pushed up 324 of 520 MW", "1.100 pu", "252 MW"]
    for size in SIZES:
        resize(tab, *size)
        told = texts(tab)
        assert [words for words in story if words not in told] == []

    flows = wb.solve(sample("case5_pjm")).branches
    downstream = flows["to_bus"].where(flows["p_from_mw"] > 0, flows["from_bus"]).tolist()
    toward = "Math.atan2(scene.ys[bus] - y, scene.xs[bus] - x)"
    aims = f"scene.arrows.map(({{row, x, y, heading}}, _, __, bus = {downstream}[row] - 1) => "
    aims = tab.on_map(f"{aims} [row, Math.cos(heading - {toward})])")
    assert {row for row, _ in aims} == set(range(6))
    assert min(aim for _, aim in aims) > 0.7

    tab.page.mouse.click(*on_screen(tab, "scene.placeOf('branch', 5)"))
    tab.on_map("scene.shading.kind == 'share'")
    assert "Cheaper −22.4" in texts(tab)
    tab.page.mouse.click(*on_screen(tab, "({x: scene.area.left + 1, y: 1})"))
    tab.on_map("scene.shading.kind == 'lmp'")


@pytest.mark.parametrize(("title", "buses", "flows"), [("IEEE 14", 14, 20), ("IEEE 57", 57, 30)])
def test_one_line_diagrams_label_their_buses_and_flows(tab, title, buses, flows):
    show(tab, title, buses)
    for size in SIZES:
        resize(tab, *size)
        found = labels(tab)
        assert tab.on_map("scene.scale") == "diagram"
        assert len({each["row"] for each in found if each.get("element") == "bus"}) == buses
    assert len({each["row"] for each in found if each.get("element") == "branch"}) >= flows


def test_a_dragged_bus_stays_there(tab, tmp_path):
    show(tab, "IEEE 14", 14)
    before, other = (on_screen(tab, f"scene.placeOf('bus', {row})") for row in (7, 0))
    tab.page.mouse.move(*before)
    tab.page.mouse.down()
    tab.page.mouse.move(before[0] + 90, before[1] - 20, steps=3)
    tab.page.mouse.up()
    tab.press("Filters")
    tab.page.locator(".put-back button:enabled").wait_for()
    tab.press("Filters")
    after = [on_screen(tab, f"scene.placeOf('bus', {row})")[0] for row in (7, 0)]
    assert after == pytest.approx([before[0] + 90, other[0]], abs=1)
    place = tab.on_map("[scene.buses.x[7], scene.buses.y[7]]")
    saved = wb.open_study(tab.download("save", tmp_path))
    assert saved.dragged == {"stress": {8: pytest.approx(complex(*place))}}


def test_the_flow_moves_only_when_it_is_wanted(tab):
    show(tab, "PJM 5", 5)
    dashes = "map.parts.dashes.toDataURL()"
    assert tab.on_map("[map.motion.isMoving, map.motion.frames]") == [False, 0]
    tab.page.emulate_media(reduced_motion="no-preference")
    first, pictures = tab.on_map(f"map.motion.frames > 0 && [{dashes}, map.pictures]")
    assert tab.on_map(f"{dashes} != '{first}' && map.pictures") == pictures
    tab.press("Flow")
    tab.on_map("!map.motion.isMoving && map.parts.dashes.style.visibility == 'hidden'")
    tab.page.emulate_media(reduced_motion="reduce")


def test_a_country_and_its_substations_up_close(tab):
    show(tab, "Germany, a windy evening", 585)
    assert tab.on_map("[scene.scale, scene.ground.x.length, scene.hasContour]") == [
        "country",
        3,
        True,
    ]
    told = texts(tab)
    assert all(
        words in told for words in ("Brauweiler", "Cheap 0.0 €/MWh", "Dear", "wind curtailed")
    )
    assert {"Wind", "Coal", "Curtailed", "LMP, €/MWh"} <= set(tab.on_map("scene.keyTexts"))
    merged = tab.on_map(
        "scene.spots.filter(spot => spot.layer == 'vm_max').map(spot => spot.count)"
    )
    assert sum(merged) == len(tab.column("marks_vm_max", "id")) > 2 * len(merged)

    tab.type("search", "Brunsbüttel 220 kV")
    tab.on_map("scene.scale == 'diagram'")
    names = sample("germany").bus_names
    (x, y), (other_x, other_y) = (
        on_screen(tab, f"scene.placeOf('bus', {names.index(name)})")
        for name in ("Brunsbüttel", "Brunsbüttel 220 kV")
    )
    assert abs(complex(x - other_x, y - other_y)) > 35
    assert "Brunsbüttel 220 kV" in texts(tab)


def test_names_stay_text_and_a_saved_map_has_its_key(tab, tmp_path):
    name = "<img src=x>&</text>"
    source = f"{TINY}{DC_LINE}\nmpc.bus_name = {{'{name}'; 'b'; 'c'}};\n"
    tab.upload("ring.m", f"{source}mpc = toggle_dcline(mpc, 'on');".encode())
    tab.on_map("scene.buses.id.length == 3")
    tab.solve()
    tab.on_map("scene.shading && scene.arrows.some(arrow => arrow.row == 3)")
    tab.page.mouse.move(*on_screen(tab, "scene.placeOf('bus', 0)"))
    assert name in tab.page.locator(".map-tip:visible").inner_text()

    saved = {}
    for kind in ("SVG", "PNG"):
        with tab.page.expect_download() as download:
            tab.press(kind)
        saved[kind] = download.value.path().read_bytes()
    drawing = ElementTree.fromstring(saved["SVG"])
    words = [text.text for text in drawing.iter("{http://www.w3.org/2000/svg}text")]
    assert {"LMP, $/MWh", "DC line", "Load"} <= set(words)
    assert any(text.startswith(name) for text in words)
    size = tuple(2 * int(drawing.get(side)) for side in ("width", "height"))
    assert (saved["PNG"][1:4], struct.unpack(">II", saved["PNG"][16:24])) == (b"PNG", size)


def test_a_notebook_and_a_report_draw_the_same_map(tab, tmp_path):
    import holoviews as hv
    from bokeh.embed import components
    from bokeh.resources import Resources

    result = wb.solve(sample("case1354_pegase__api"))
    result.save(tmp_path / "report.html")
    plot = hv.render((result.plot_network() * hv.Points([(0, 0)])).opts(title="Mine"))
    assert plot.title.text == "Mine"
    plot.name = "map"
    (library,) = Resources(mode="inline", components=["bokeh"]).js_raw[:1]
    page = f'<meta charset="utf-8"><script>{library}</script>{"".join(components(plot)[::-1])}'
    (tmp_path / "notebook.html").write_text(page, encoding="utf-8")
    stories = []
    for name in ("report", "notebook"):
        tab.visit_file(tmp_path / f"{name}.html")
        stories.append(tab.on_map("[scene.story, scene.keyTexts]"))
        assert stories[-1][0]["bottlenecks"][0]["title"] in texts(tab)
    assert stories[0] == stories[1]
    assert tab.page.evaluate(f"{GRID_MAP}.plot.renderers.at(-1).visible")
