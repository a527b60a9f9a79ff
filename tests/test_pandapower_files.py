"""pandapower's workbooks, and what files of its version 2 hold."""

import copy
import io
import json
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import workbench as wb
from tests.case_files import assert_same_case, read, refusal

pp = pytest.importorskip("pandapower")
pytestmark = pytest.mark.filterwarnings("ignore:::pandapower")

from pandapower.control import Characteristic, SplineCharacteristic  # noqa: E402

from benchmarks import sample_files  # noqa: E402
from benchmarks.nets import voltage_error  # noqa: E402

ROUNDED = ("bus", "gen", "branch", "tap_range", "shunt_range", "branch_conductance", "coordinates")


def workbook(net):
    file = io.BytesIO()
    pp.to_excel(net, file)
    return file.getvalue()


def edited(data, change):
    book, file = openpyxl.load_workbook(io.BytesIO(data)), io.BytesIO()
    change(book)
    book.save(file)
    return file.getvalue()


def put(sheet, title, value):
    """An edit of the first row under a title."""

    def change(book):
        column = [cell.value for cell in book[sheet][1]].index(title) + 1
        book[sheet].cell(2, column).value = value

    return change


def assert_close(case, wanted):
    assert_same_case(case, wanted, but=("name", *ROUNDED))
    for name in ROUNDED:
        np.testing.assert_allclose(getattr(case, name), getattr(wanted, name), atol=1e-12)


@pytest.fixture(scope="module")
def sample():
    net = sample_files.net()
    net.bus.loc[2, "name"] = 7
    pp.create_dcline(net, 2, 20, 1.0, 0, 0, 1.02, 1.0, max_p_mw=np.inf, name="Link")
    pp.create_pwl_cost(net, 0, "dcline", [[0, np.float64(1.5), 2], [1.5, 4, 1e1]])
    pp.control.ContinuousTapControl(net, 0, 1.0)
    return net


@pytest.fixture(scope="module")
def saved(sample):
    return workbook(sample)


def test_a_workbook_gives_the_case_of_its_net(sample, saved):
    assert_close(read(saved, "net.xlsx"), wb.load(sample))


def test_a_workbook_may_be_edited(sample, saved):
    def change(book):
        del book["dtypes"]
        book["load"].insert_rows(1, 2)
        book["load"]["A1"] = "Winter loads"
        book["gen"].insert_cols(1)
        book["bus"]["C1"] = "Vn kV"
        book.create_sheet("Notes").append(["checked", "twice"])
        put("line", "length_km", " 2.0")(book)
        put("line", "in_service", "TRUE")(book)

    assert_close(read(edited(saved, change), "net.xlsx"), wb.load(sample))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (put("load", "p_mw", "6,5"), "sheet 'load', row 2: p_mw is '6,5', where a number"),
        (put("load", "bus", None), "row 2: bus is empty, where a whole number"),
        (put("line", "in_service", "ja"), "in_service is 'ja', where TRUE or FALSE"),
        (lambda book: book["load"].delete_cols(1), "sheet 'load', row 1: needs the index first"),
        (lambda book: book.remove(book["parameters"]), "needs its sheet 'parameters'"),
    ],
    ids=range(5),
)
def test_a_broken_workbook_gets_one_message(saved, change, message):
    assert message in refusal(edited(saved, change), "net.xlsx")


def test_a_workbook_can_import_no_module(saved, tmp_path, monkeypatch):
    (tmp_path / "planted_in_sheet.py").write_text("def run(): pass")
    monkeypatch.syspath_prepend(tmp_path)
    planted = json.dumps({"_module": "planted_in_sheet", "_class": "function", "_object": "run"})

    def change(book):
        for sheet, title in (("controller", "object"), ("bus", "geo"), ("bus", "zone")):
            put(sheet, title, planted)(book)

    assert len(read(edited(saved, change), "net.xlsx").bus) == 8
    assert "planted_in_sheet" not in sys.modules


def in_layout_of_version_2(sample):
    net = copy.deepcopy(sample)
    net["version"] = net["format_version"] = "2.14.0"
    net["controller"] = net.controller.iloc[:0]
    net["bus_geodata"] = pd.DataFrame(
        {"x": net.bus.index / 10, "y": 50.0, "coords": None}, net.bus.index
    )
    net.trafo["tap_phase_shifter"] = False
    del net.bus["geo"], net.line["geo"]
    del net.trafo["tap_dependency_table"], net.trafo3w["tap_dependency_table"]
    return net


@pytest.mark.parametrize(
    ("curve", "save", "name"),
    [
        (SplineCharacteristic, pp.to_json, "old.json"),
        (SplineCharacteristic, workbook, "old.xlsx"),
        (Characteristic, pp.to_json, "old.json"),
        (lambda *args: SplineCharacteristic(*args, "Pchip"), pp.to_json, "old.json"),
        (lambda *args: SplineCharacteristic(*args, kind="linear"), None, None),
    ],
    ids=range(5),
)
def test_version_2_has_characteristics_of_impedance(sample, curve, save, name):
    net = in_layout_of_version_2(sample)
    for table, column in (("trafo", "vk_percent"), ("trafo3w", "vk_mv_percent")):
        net[table]["tap_dependent_impedance"] = True
        net[table][f"{column}_characteristic"] = curve(
            net, np.array([-9, 0, 9]), [8, 12, 13.0]
        ).index
    case = read(save(net), name) if save else wb.load(net)
    pp.runpp(net, numba=False, tolerance_mva=1e-9)
    assert voltage_error(case, net) < 1e-7
    assert any("present tap: trafo 0" in warning for warning in case.warnings)
    if save:
        np.testing.assert_allclose(case.coordinates, wb.load(sample).coordinates)


def test_a_missing_characteristic_is_named(sample):
    net = in_layout_of_version_2(sample)
    net.trafo[["tap_dependent_impedance", "vk_percent_characteristic"]] = [True, 4]
    assert "trafo 0 needs characteristic 4 at tap -2" in refusal(pp.to_json(net), "old.json")


def test_an_ideal_shifter_of_version_2_that_steps_in_percent_stays_a_shifter(sample):
    net = in_layout_of_version_2(sample)
    net.trafo["tap_phase_shifter"] = True
    del net.trafo["tap_changer_type"]
    case = read(pp.to_json(net), "old.json")
    net.trafo["tap_changer_type"] = "Ideal"
    pp.runpp(net, numba=False, tolerance_mva=1e-9)
    assert voltage_error(case, net) < 1e-7
    assert len(case.phase_range) == 1
