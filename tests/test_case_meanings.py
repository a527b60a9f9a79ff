"""What the values in a MATPOWER case mean. The peer is PYPOWER's OPF, or arithmetic."""

from dataclasses import replace

import numpy as np
import pytest
from pypower.api import ppoption, runopf, runpf

import workbench as wb
from benchmarks.matpower_cases import REFERENCE, path_of
from benchmarks.sample_files import MATPOWER
from solver.grid.dc_lines import has_idle_dc_lines
from tests.case_files import assert_same_case, read, refusal, solved_voltages, voltages
from tests.conftest import TINY, edited

CASE = read(TINY)
QUIET = ppoption(VERBOSE=0, OUT_ALL=0)
pytestmark = pytest.mark.filterwarnings("ignore:::pypower")


def as_dict(case):
    tables = {key: getattr(case, key).copy() for key in ("bus", "gen", "branch", "gencost")}
    return {"version": "2", "baseMVA": case.base_mva, **tables}


def cost(case):
    result = wb.solve(case)
    assert result.status == "optimal"
    return result.objective


def extended(statements):
    return read(f"{TINY}define_constants;\n{statements}")


def with_unit(row, cost_row="2 0 0 3 0 20 0"):
    return extended(f"mpc.gen(3, :) = [{row}]; mpc.gencost(3, :) = [{cost_row}];")


@pytest.mark.parametrize(
    "case",
    [
        edited(CASE, "branch", 1, SHIFT=-2),
        edited(CASE, "branch", 1, TAP=1.03, BR_R=-0.002, BR_B=-0.05),
        edited(CASE, "branch", 3, BR_X=-0.03),
        edited(edited(CASE, "branch", 1, BR_R=0, BR_X=1e-4), "bus", 3, BASE_KV=0),
        edited(CASE, "bus", 1, VA=30),
        read(TINY.replace("7   1  150", "0  1  150").replace("  7   0.0", "  0   0.0")),
        with_unit("7 10 5 20 -20 1.07 100 1 30 0"),
        with_unit("20 10 0 20 -20 1.03 100 1 30 0"),
        with_unit("7 10 5 20 -20 1.07 100 0 30 0"),
    ],
    ids=[
        *(
            "shift without tap",
            "negative r and b",
            "negative x",
            "tiny x, no kV",
            "reference angle",
        ),
        *("bus 0", "unit at a PQ bus", "two set-points", "unit out"),
    ],
)
def test_odd_values_are_valid_as_given(case):
    solved, converged = runpf(as_dict(case), QUIET)
    assert converged
    np.testing.assert_allclose(solved_voltages(case), voltages(solved["bus"]), atol=1e-7)
    peer = runopf(as_dict(case), QUIET)
    assert peer["success"]
    assert cost(case) == pytest.approx(peer["f"], rel=1e-5)


def test_a_shift_of_150_degrees_turns_the_far_side():
    radial = "mpc.bus(4, :) = [8 1 5 1 0 0 1 1 0 20 1 1.1 0.9];\n"
    radial += "mpc.branch(4, :) = [7 8 0 0.1 0 0 0 0 0 {} 1 -360 360];"
    plain, turned = (extended(radial.format(shift)) for shift in (0, 150))
    turn = solved_voltages(turned) / solved_voltages(plain)
    assert np.degrees(np.angle(turn)) == pytest.approx([0, 0, 0, -150], abs=1e-6)
    assert cost(turned) == pytest.approx(cost(plain), rel=1e-6)


@pytest.mark.parametrize(
    "statements",
    [
        "mpc.branch(2, RATE_A) = 0;",
        "mpc.branch(2, RATE_A) = 1e10;",
        "mpc.branch(2, RATE_A) = Inf; mpc.gen(1, [QMAX QMIN PMAX]) = [Inf -Inf Inf];",
        "mpc.branch(2, RATE_A) = 0; mpc.branch(:, [ANGMIN ANGMAX]) = 0;",
    ],
)
def test_ways_to_say_no_limit(statements):
    ample = cost(edited(CASE, "branch", 2, RATE_A=900))
    assert cost(extended(statements)) == pytest.approx(ample, rel=1e-6)
    assert ample < 0.99 * cost(CASE)


def test_one_zero_alone_is_an_angle_limit():
    result = wb.solve(edited(CASE, "branch", 1, ANGMAX=0))
    assert result.buses.va_degrees[20] == pytest.approx(0, abs=1e-4)
    assert "angle_max" in result.binding.kind.tolist()


def test_an_isolated_bus_takes_all_that_is_attached_with_it_and_rows_stay_aligned():
    case = extended(
        "mpc.bus = [9 4 500 0 0 0 1 1 0 230 1 1.1 0.9; mpc.bus];"
        "mpc.gen = [9 0 0 99 -99 1 100 1 999 0; mpc.gen];"
        "mpc.gencost = [2 0 0 3 0 1 77; mpc.gencost];"
        "mpc.branch = [9 7 0 0.1 0 0 0 0 0 0 1 0 0; mpc.branch];"
    )
    result = wb.solve(case)
    assert result.objective == pytest.approx(cost(CASE), rel=1e-6)
    for table in (result.buses, result.generators, result.branches):
        assert table.in_service.tolist() == [False] + [True] * (len(table) - 1)


@pytest.mark.parametrize(
    ("statements", "warning"),
    [
        ("mpc.bus(1, BUS_TYPE) = PV;", "no reference bus"),
        ("mpc.bus([1 3], BUS_TYPE) = [PV REF];", "no reference bus with a running generator"),
        ("mpc.bus(2:3, BUS_TYPE) = 0;", "type 0 are read as PV where a unit runs"),
    ],
)
def test_bus_types_are_settled_and_said(statements, warning):
    result = wb.solve(extended(statements))
    assert result.objective == pytest.approx(cost(CASE), rel=1e-6)
    assert any(warning in text for text in result.warnings)


def test_two_islands_cost_twice_one():
    twice = extended(
        "b = mpc.bus; b(:, 1) = b(:, 1) + 100; g = mpc.gen; g(:, 1) = g(:, 1) + 100;"
        "l = mpc.branch; l(:, 1:2) = l(:, 1:2) + 100; mpc.branch = [mpc.branch; l];"
        "mpc.bus = [mpc.bus; b]; mpc.gen = [mpc.gen; g]; mpc.gencost = [mpc.gencost; mpc.gencost];"
    )
    assert cost(twice) == pytest.approx(2 * cost(CASE), rel=1e-6)


def test_equal_limits_are_a_fixed_value():
    result = wb.solve(edited(edited(CASE, "gen", 2, PMIN=95, PMAX=95), "bus", 1, VMIN=1, VMAX=1))
    assert (result.generators.pg_mw[2], result.buses.vm_pu[10]) == pytest.approx((95, 1), abs=1e-12)
    assert result.size["inequalities"] == wb.solve(CASE).size["inequalities"] - 4


def test_a_dispatchable_load_keeps_its_power_factor():
    result = wb.solve(with_unit("20 -20 -8 0 -8 1 100 1 0 -20", "2 0 0 3 0.5 40 0"))
    active, reactive = result.generators.loc[3, ["pg_mw", "qg_mvar"]]
    assert -19 < active < -1
    assert reactive == pytest.approx(0.4 * active, abs=1e-5)


def test_a_capability_curve_slopes_the_reactive_limit():
    result = wb.solve(extended("mpc.gen(2, PC1:QC2MAX) = [0 100 -50 30 -50 0];"))
    active, reactive = result.generators.loc[2, ["pg_mw", "qg_mvar"]]
    assert reactive == pytest.approx(30 - 0.3 * active, abs=1e-3)


def test_costs_may_be_mixed_padded_reactive_or_missing():
    rows = "2 0 0 2 12 5 9 9 9 9; 1 0 0 3 0 0 20 100 250 9300"
    result = wb.solve(
        extended(f"mpc.gencost = [{rows}; 2 0 0 3 0.1 0 0 9 9 9; 2 0 0 1 7 9 9 9 9 9];")
    )
    (first, second), reactive = result.generators.pg_mw, result.generators.qg_mvar[1]
    stepped = np.interp(second, [0, 20, 250], [0, 100, 9300])
    assert result.objective == pytest.approx(12 * first + 5 + stepped + 0.1 * reactive**2 + 7)
    assert wb.solve(replace(CASE, gencost=None)).objective_unit == "MW"


def test_repeated_break_points_count_once_but_a_jump_is_refused():
    curves = "mpc.gencost = [1 0 0 3 0 0 0 0 250 3000; 1 0 0 3 5 40 5 40 5 40];"
    case = extended(curves)
    assert case.gencost[:, [0, 3]].tolist() == [[1, 2], [2, 1]]
    assert case.warnings == ("Repeated break points are read once, in gencost row 1, 2.",)
    assert "do not increase" in refusal(TINY + curves.replace("0 0 250", "0 9 250"), "tiny.m")


@pytest.mark.parametrize(
    "name", ["case30pwl", "case9Q", "case33bw", "t_case9_opf", "t_case9_opfv2", "t_auction_case"]
)
def test_matpowers_own_costs(name):
    assert cost(path_of(name)) == pytest.approx(float(REFERENCE[name]["opf_cost"]), rel=1e-5)


def test_an_infeasible_feeder_gets_its_limits_named():
    limits = wb.diagnose(path_of("case10ba")).to_dict()["relaxations"]
    assert {("vm_min", 10), ("pg_max", 1)} <= {(limit["kind"], limit["id"]) for limit in limits}


def test_dc_lines_are_off_until_they_are_switched_on():
    case = read(MATPOWER)
    assert has_idle_dc_lines(case)
    assert cost(case) == pytest.approx(cost(replace(case, extras={})), rel=1e-9)
    switched = wb.load(case, dc_lines=True)
    assert not switched.warnings
    assert_same_case(read(MATPOWER + "mpc = toggle_dcline(mpc, 'on');"), switched)
    assert wb.powerflow(switched).generators.pg_mw[[3, 4]].tolist() == pytest.approx([-10, 9.3])
    assert "line 25: dcline row 1 names bus 9" in refusal(
        MATPOWER.replace("[10  8  1", "[10  9  1") + "mpc = toggle_dcline(mpc, 'on');", "tiny.m"
    )


def test_the_opf_uses_a_dc_line_as_far_as_it_pays():
    case = wb.load(read(MATPOWER), dc_lines=True)
    sent, received = wb.solve(case).generators.pg_mw[[3, 4]]
    assert (sent, received) == pytest.approx((-40, 40 - 0.5 - 0.02 * 40), abs=1e-3)
    dear = wb.load(read(MATPOWER + "mpc.dclinecost = [1 0 0 3 0 0 25 25 40 9000];"), dc_lines=True)
    assert wb.solve(dear).generators.pg_mw[3] == pytest.approx(-25, abs=1e-3)
    # With one end out, nothing is sent.
    assert wb.solve(edited(case, "gen", 4, GEN_STATUS=0)).generators.pg_mw[3] == pytest.approx(
        0, abs=1e-4
    )
    assert wb.solve(case, controls="vg", without="flow").status == "optimal"


def test_dc_lines_end_where_matpowers_own_test_expects():
    case = wb.load(path_of("t_case9_dcline"))
    case = replace(case, extras={"dcline": case.extras["dcline"]})
    result = wb.solve(wb.load(case, dc_lines=True))
    sent, received = result.generators.pg_mw.fillna(0).to_numpy()[3:].reshape(2, 4)
    # From t_dcline.m in MATPOWER 8.1.
    assert -sent == pytest.approx([10, 2.2776, 0, 10], abs=1e-3)
    assert received == pytest.approx([8.9, 2.2776, 0, 9.5], abs=1e-3)
