"""pypowsybl's networks, judged by its own load flow. `benchmarks.powsybl` tries them all."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pypowsybl as pp
import pytest

import workbench as wb
from benchmarks.powsybl import gap, their_voltages
from solver.grid.columns import Branch, Bus, BusType, Gen
from tests.case_files import assert_same_case

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
ROOT_3 = np.sqrt(3)


def row_of(case, table, name):
    return getattr(case, table)[case.extras[f"{table}_name"].index([name])]


def rows(ids, **columns):
    return pd.DataFrame(columns, pd.Index(ids, name="id"))


def named(case, words, name):
    return any(words in warning and name in warning for warning in case.warnings)


def assert_same_voltages(case, network, **options):
    """From a flat start, so that they are our own."""
    bus = case.bus.copy()
    bus[:, Bus.VM] = 1
    bus[bus[:, Bus.BUS_TYPE] != BusType.REF, Bus.VA] = 0
    assert gap(replace(case, bus=bus), their_voltages(network, **options)) < 1e-5
    assert not named(case, "Our power flow differs", "")


@pytest.fixture(scope="module")
def belgium():
    network = pp.network.create_micro_grid_be_network()
    brussels = network.get_substations().query("name == 'PP_Brussels'").index[0]
    network.create_extensions("substationPosition", id=brussels, latitude=50.8, longitude=4.4)
    return network, wb.load(network)


def test_three_windings_boundaries_and_remote_control(belgium):
    network, case = belgium
    assert_same_voltages(case, network)
    assert named(case, "regulate another bus", "BE-G1")
    assert wb.solve(case).status == "optimal"


def test_names_places_ratings_and_ranges_are_carried(belgium):
    network, case = belgium
    bus = case.bus_names.index("BE-Busbar_4")
    assert case.coordinates[bus].tolist() == [4.4, 50.8]
    assert case.bus[bus, [Bus.BASE_KV, Bus.VMIN, Bus.VMAX]] == pytest.approx([10.5, 0.9, 1.1])
    ratings = row_of(case, "branch", "BE-Line_2")[Branch.RATE_A : Branch.TAP]
    assert ratings == pytest.approx(ROOT_3 * 0.225 * np.array([1443, 1574, 1705]))
    assert row_of(case, "gen", "BE-G1")[[Gen.PMIN, Gen.PMAX, Gen.QMAX]].tolist() == [50, 200, 300]
    curve = row_of(case, "gen", "BE-G1")[Gen.PC1 : Gen.RAMP_AGC]
    assert curve.tolist() == [0, 100, -300, 300, -200, 200]
    banks = network.get_shunt_compensators().b.sort_values() * [380**2, 110**2]
    assert sorted(case.shunt_range[:, 2] - case.shunt_range[:, 1]) == pytest.approx(list(banks))

    moved = pp.network.create_micro_grid_be_network()
    for kind in ("ratio", "phase"):
        changers = getattr(moved, f"get_{kind}_tap_changers")().query("side == ''")
        getattr(moved, f"update_{kind}_tap_changers")(changers[["tap"]].assign(tap=1))
    at_end = wb.load(moved).branch
    shifter, low, high, _ = case.phase_range[0]
    assert at_end[int(shifter) - 1, Branch.SHIFT] == pytest.approx(low) and high > 0
    assert len(case.tap_range) == 3
    for row, *ends, _ in case.tap_range[:2]:
        assert np.isclose(ends, at_end[int(row) - 1, Branch.TAP]).any()


@pytest.mark.parametrize("ending", [".m", ".mat", ".xlsx", ".zip"])
def test_a_written_case_reads_back_the_same(belgium, ending, tmp_path):
    wb.save_case(belgium[1], tmp_path / f"grid{ending}")
    assert_same_case(wb.load(tmp_path / f"grid{ending}"), belgium[1])


def test_breakers_hvdc_compensators_batteries_and_open_ends():
    network = pp.network.create_four_substations_node_breaker_network()
    battery = {"min_p": -20, "max_p": 20, "target_p": 5, "target_q": 2}
    network.create_batteries(id="B", voltage_level_id="S3VL1", node=50, **battery)
    line = {"r": 1, "x": 20, "g1": 1e-6, "b1": 1e-4, "g2": 0, "b2": 3e-4, "node1": 51, "node2": 51}
    network.create_lines(id="HALF", voltage_level1_id="S3VL1", voltage_level2_id="S4VL1", **line)
    switches = {"kind": ["BREAKER"] * 3, "node1": [0] * 3, "node2": [50, 51, 51]}
    levels = ["S3VL1", "S3VL1", "S4VL1"]
    network.create_switches(id=list("abc"), voltage_level_id=levels, open=[0, 0, 1], **switches)
    network.update_switches(id="S1VL2_GH1_BREAKER", open=True)
    network.per_unit, before = True, network.save_to_string()
    case = wb.load(network)
    assert network.save_to_string() == before
    network.per_unit = False
    assert_same_voltages(case, network)
    assert case.bus_names[-1] == "HALF (open end)"
    assert row_of(case, "gen", "GH1")[Gen.GEN_STATUS] == 0
    assert row_of(case, "gen", "SVC")[[Gen.QMIN, Gen.QMAX]].tolist() == [-8000, 8000]
    assert row_of(case, "gen", "HVDC2 (from end)")[[Gen.PG, Gen.PMIN]].tolist() == [-80, -300]
    assert [fuel for (fuel,) in case.extras["genfuel"][2:6]] == ["hydro", "other", "other", "ess"]
    assert case.branch_conductance[0] == pytest.approx([3, 0.16, 0])


def test_boundary_generation_uneven_shunts_couplers_and_bypassed_lines():
    network, place = pp.network.create_ieee14(), {"voltage_level_id": "VL4", "bus_id": "B4"}
    line = {"p0": 10.0, "q0": 3.0, "r": 1.0, "x": 10.0, "g": 1e-6, "b": 1e-5}
    plant = {"min_p": 0.0, "max_p": 90.0, "target_p": 30.0, "target_v": 139.0}
    sections = {"g": [0, 1e-6, 2e-6], "b": [1e-4, 3e-4, 4e-4]}
    network.create_boundary_lines(
        rows(["D"], **place, **line), rows(["D"], voltage_regulator_on=True, **plant)
    )
    network.create_shunt_compensators(
        rows(["N"], model_type="NON_LINEAR", section_count=2, **place),
        non_linear_model_df=rows(["N"] * 3, **sections),
    )
    ends = {"voltage_level1_id": "VL4", "bus1_id": "B4", "voltage_level2_id": ["VL5", "VL4"]}
    values = {"bus2_id": ["B5", "B4"], "x": [0, 9.0], "b1": [0, 1e-4]}
    network.create_lines(rows(["Z", "loop"], r=0.0, g1=0.0, g2=0.0, b2=0.0, **ends, **values))
    case = wb.load(network)
    assert_same_voltages(case, network)
    assert row_of(case, "branch", "Z")[Branch.BR_X] == 0
    assert named(case, "both ends at one bus", "loop")
    assert case.shunt_range[0, 2:] - [case.shunt_range[0, 1], 0] == pytest.approx([7.29, 1.8225])


def test_a_line_between_two_nominal_voltages_has_no_large_shunts():
    case = wb.load(pp.network.create_ieee14())
    assert row_of(case, "branch", "L7-8-1")[2:9] == pytest.approx([0, 0.17615, 0, 0, 0, 0, 0])
    assert case.bus[case.bus_row(9), Bus.BS] == pytest.approx(19)
    assert np.count_nonzero(case.bus[:, Bus.BS]) == 1

    network = pp.network.create_eurostag_tutorial_example1_with_tie_lines_and_areas()
    network.update_voltage_levels(id="VLHV2", nominal_v=400)
    ends = {"voltage_level1_id": "VLHV1", "bus1_id": "NHV1", "voltage_level2_id": "VLHV2"}
    network.create_lines(id="L", bus2_id="NHV2", r=3, x=33, g1=0, b1=0, g2=0, b2=0, **ends)
    case = wb.load(network)
    assert_same_voltages(case, network)
    line = row_of(case, "branch", "L")
    assert line[[Branch.BR_B, Branch.TAP]] == pytest.approx([0, 400 / 380])


@pytest.mark.parametrize(
    "options",
    [None, {"distributed_slack": False}, {"use_reactive_limits": False}],
    ids=["unsolved", "one slack", "no reactive limits"],
)
def test_a_solved_network_keeps_its_solution_and_others_get_the_default(options):
    network = pp.network.create_ieee57()
    if options:
        their_voltages(network, **options)
    case = wb.load(network)
    assert_same_voltages(case, network, **options or {})
    assert named(case, "shares the imbalance", "B1-G") == (options != {"distributed_slack": False})


def test_a_target_that_changed_after_a_load_flow_counts():
    network = pp.network.create_ieee14()
    their_voltages(network)
    network.update_generators(id="B2-G", target_v=140.5)
    case = wb.load(network)
    assert row_of(case, "gen", "B2-G")[Gen.VG] == pytest.approx(140.5 / 135)
    assert named(case, "stored voltages are not", "")


def test_without_a_solution_the_targets_stand_and_dead_islands_are_out():
    network = pp.network.create_ieee14()
    network.update_loads(id="B14-L", p0=900)
    network.update_lines(rows(["L9-10-1", "L6-11-1"], connected1=False))
    case = wb.load(network)
    assert named(case, "finds no solution", "Bus 1 ")
    assert row_of(case, "gen", "B1-G")[[Gen.PG, Gen.VG]] == pytest.approx([232.4, 1.06])
    assert case.bus[case.bus_rows([1, 10, 11]), Bus.BUS_TYPE].tolist() == [3, 4, 4]


def test_what_is_not_modelled_is_named():
    case = wb.load(pp.network.create_ac_dc_monopolar_network())
    assert named(case, "Detailed DC grids", "conv23")
    with pytest.raises(wb.InputError, match="no bus"):
        wb.load(pp.network.create_empty())
