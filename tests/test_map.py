"""What the map is given to draw, without a browser."""

import io
import json
import re
import zipfile
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from scipy.spatial import KDTree

import workbench as wb
from solver.families.limits import Limit
from tests.conftest import sample
from workbench.app.state import mapping, selecting, solving, touring
from workbench.app.state.page import Page
from workbench.app.state.workspace import Workspace
from workbench.app.views.map_card import MapCard
from workbench.figures.geometry import Geometry
from workbench.figures.marks import result_marks
from workbench.figures.script import map_script
from workbench.figures.shading import shading
from workbench.study.study import read_study
from workbench.tables.point import Solved


class Drawn:
    """A page with only its map."""

    def __init__(self, case):
        self.page = Page(Workspace(case, {}))
        self.card = MapCard(self.page)

    def do(self, action, *arguments, **keywords):
        self.page.do(action, *arguments, **keywords)
        self.page.wait()
        self.card.draw()

    def data(self, name):
        columns = self.card.canvas.plot.select_one({"name": name}).data
        return json.loads(columns["json"][0]) if "json" in columns else columns


def test_a_chosen_bottleneck_colours_the_map_by_its_share():
    drawn = Drawn("case5_pjm")
    drawn.do(solving.solve)
    assert drawn.data("buses")["shade"] == pytest.approx([16.94, 26.55, 30, 39.71, 10], abs=0.01)
    drawn.do(selecting.pick, Limit("branch", 6))
    shares = [-15.5618, -6.3337, -2.8561, 6.8923, -22.4133]
    assert drawn.data("buses")["shade"] == pytest.approx(shares, abs=1e-3)
    assert (drawn.data("story")["held_back"], drawn.data("story")["pushed_up"]) == ([4], [2])
    drawn.do(selecting.pick, Limit("branch", 1))
    assert drawn.data("shading")["kind"] == "lmp"


def test_a_flow_is_that_of_its_sending_end():
    drawn = Drawn("case5_pjm")
    drawn.do(solving.solve)
    ends = wb.solve("case5_pjm").branches
    flows = drawn.data("branches")["mw"]
    assert abs(flows) == pytest.approx(ends[["p_from_mw", "p_to_mw"]].max(axis=1), abs=1e-3)
    assert (flows > 0).tolist() == [True, True, False, False, False, False]


def test_a_replay_shows_none_of_the_values_of_the_result():
    drawn = Drawn("case5_pjm")
    drawn.do(solving.solve)
    drawn.do(selecting.replay, 2)
    assert np.isnan([*drawn.data("branches")["mw"], *drawn.data("buses")["vm_pu"]]).all()
    drawn.do(selecting.replay, 99)
    assert drawn.data("buses")["shade"] == pytest.approx([16.94, 26.55, 30, 39.71, 10], abs=0.01)


def test_the_ring_goes_with_the_card():
    drawn = Drawn("case5_pjm")
    drawn.do(selecting.search, "branch 6")
    assert drawn.data("chosen")["id"] == [6]
    drawn.do(selecting.click)
    assert not len(drawn.data("chosen")["id"])


def test_a_held_scale_outlasts_a_run_and_only_changed_columns_are_sent():
    drawn = Drawn("case5_pjm")
    drawn.do(solving.solve)
    drawn.do(Page.set, holds_scale=True)
    held, before = drawn.data("shading")["scale"], dict(drawn.data("buses"))
    drawn.page.case.study.edit("load=0.7")
    drawn.do(solving.solve)
    changed = {name for name, column in drawn.data("buses").items() if column is not before[name]}
    assert changed == {"load", "vm_pu", "price_p", "shade"}
    assert drawn.data("shading")["scale"] == held
    drawn.do(Page.set, holds_scale=False)
    assert drawn.data("shading")["scale"][2] < held[2] - 5


def test_the_flow_rests_while_the_solver_works():
    drawn = Drawn("case5_pjm")
    drawn.page.jobs["main"] = Mock(paused=False)
    drawn.card.draw()
    assert drawn.data("resting") is True
    drawn.do(Page.abandon, "main")
    assert drawn.data("resting") is False


@pytest.mark.parametrize("interfaces", [{}, {"CO2": {"generator": {5: 1}, "max": 400}}])
def test_losses_alone_get_pale_colours(interfaces):
    case = wb.with_interfaces("case5_pjm", interfaces) if interfaces else sample("case14_ieee")
    colours = shading("LMP", Solved.of(wb.solve(case).outcome))
    assert np.ptp(colours.values) < (colours.scale.high - colours.scale.low) / 3


def test_overloads_are_marked_while_the_ratings_are_off():
    result = wb.solve(sample("case118_ieee__api"), without=["flow"])
    over = result.branches.index[result.branches["loading"] > 1.002].tolist()
    assert len(over) > 5
    assert [name.id for name, _ in result_marks(result.outcome)["overloaded"]] == over


def test_dragged_buses_are_kept_in_the_study_for_their_layout():
    drawn = Drawn("case14_ieee")
    drawn.do(mapping.drag, 9, 7.5 - 2j)
    content = bytes(drawn.page.case.study)
    again = Drawn(read_study(content, "saved"))
    again.card.draw()
    assert (again.data("buses")["x"][8], again.data("buses")["y"][8]) == (7.5, -2)
    again.do(mapping.put_back)
    assert again.data("buses")["x"] == pytest.approx(Geometry(sample("case14_ieee")).buses.real)

    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(bad := io.BytesIO(), "w") as new,
    ):
        index = json.loads(old.read("study.json")) | {"dragged": {"stress": [[99, 0, 0]]}}
        new.writestr("study.json", json.dumps(index))
        new.writestr("case.m", old.read("case.m"))
    with pytest.raises(wb.InputError, match=r"damaged or cut short, in study\.json"):
        read_study(bad.getvalue(), "saved")


def test_a_study_of_version_2_opens_whole():
    study = wb.open_study(Path(__file__).parent / "data" / "version-2.opfstudy")
    assert (study.edits, study.dragged) == (["branch.6.rating_mva=260"], {})
    assert [run.objective for run in study.runs] == pytest.approx(
        [17551.89, wb.solve(study.edited).objective]
    )


@pytest.mark.parametrize("name", ["case5_pjm", "case14_ieee"])
def test_small_planar_grids_have_room_for_each_bus_and_no_crossing(name):
    from shapely import LineString

    geometry = Geometry(sample(name))
    places = np.column_stack([geometry.buses.real, geometry.buses.imag])
    assert KDTree(places).query(places, 2)[0][:, 1].min() > 0.8
    lines = [LineString(places[ends]) for ends in geometry.case.branch_bus_rows.T]
    assert not any(one.crosses(other) for one in lines for other in lines)


def test_a_route_runs_from_its_from_bus_however_it_is_listed(tiny):
    places = np.array([[9.0, 50], [10.5, 50], [9, 51]])
    route = [[1, 10.4, 50.1], [1, 9.7, 50.3], [1, 9.1, 50.1], [2, 9, 50.2], [2, 9, 50.8], [7, 0, 0]]
    geometry = Geometry(replace(tiny, coordinates=places, extras={"branch_route": route}))
    rows, points = geometry.routes(ground := geometry.ground())
    assert rows.tolist() == [0, 0, 0, 1, 1]
    assert points == pytest.approx(ground.project(np.array(route)[[2, 1, 0, 3, 4], 1:]))


def test_a_bottleneck_after_an_outage_colours_the_state_after_it():
    drawn = Drawn(wb.Study("case5_pjm", outages=[1]))
    drawn.do(solving.solve)
    optimum = drawn.page.case.optimum
    place, found = next(pair for pair in enumerate(optimum.bottlenecks) if pair[1].name.outage)
    drawn.do(touring.show, place)
    assert drawn.data("branches")["is_on"][0] == 0
    shares = optimum.effect(found.name).buses["share"].tolist()
    assert drawn.data("buses")["shade"] == pytest.approx(shares, abs=1e-3)
    assert [each["number"] for each in drawn.data("story")["bottlenecks"]] == [place + 1]


def test_the_script_has_every_module_and_no_name_twice():
    modules = (Path(wb.__file__).parent / "figures" / "drawing").glob("*.js")
    assert all(module.read_text("utf-8").splitlines()[0] in map_script() for module in modules)
    names = re.findall(r"^(?:function|class|const) (\w+)", map_script(), re.MULTILINE)
    assert len(names) == len(set(names)) > 100
