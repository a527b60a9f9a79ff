"""What a result says: prices, limits, tables and written cases."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pypower import api as pypower

import workbench as wb
from benchmarks.feasibility import read_written, violations_of
from solver.diagnosis.findings import Relaxation, Remedy
from solver.diagnosis.remedies import applied
from solver.families.limits import KINDS, Limit
from tests.conftest import edited, sample

ALL = "pg,vg,tap,shunt,phase"


def narrowed(case):
    ranges = wb.control_ranges(case).query("control == 'tap'")
    taps = {row.id: (row.setting - 0.005, row.setting + 0.005) for row in ranges.itertuples()}
    return wb.with_ranges(
        case, tap=taps, phase={20: (-0.5, 0.5), 105: (-0.5, 0.5), 106: (-0.5, 0.5)}
    )


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("case118_ieee__api", {"flow_limit": "mva"}),
        ("case118_ieee__sad", {"flow_limit": "series"}),
        ("case118_ieee__api", {"flow_limit": "current", "controls": ALL}),
    ],
)
def test_prices_are_what_solving_again_gains(name, settings):
    case, settings = narrowed(sample(name)), settings | {"tolerance": 1e-9}
    result = wb.solve(case, **settings)
    # Parallel circuits bind together, and one of them alone gains nothing.
    ends = result.branches[["from_bus", "to_bus"]]
    parallel = ends.index[ends.duplicated(keep=False)]
    binding = result.binding
    shared = binding["kind"].str.match("flow|angle") & binding["id"].isin(parallel)
    dearest = binding[~shared].query("price > 1").groupby("kind").head(1)
    assert len(dearest) >= 6
    for row in dearest.itertuples():
        change = (1e-5 if row.unit == "pu" else 1e-3) * (-1 if row.kind.endswith("min") else 1)
        relaxation = Relaxation(Limit(row.kind, row.id), row.limit, row.limit + change)
        again = wb.solve(
            applied(Remedy("", relaxations=(relaxation,)), result.outcome)[0], **settings
        )
        gain = (result.objective - again.objective) / abs(change)
        assert gain == pytest.approx(row.price, rel=0.02), row
        assert row.value == pytest.approx(row.limit, abs=1e-2)


def test_the_written_case_is_what_pypowers_opf_gives(tmp_path):
    theirs = pypower.runopf(pypower.case30(), pypower.ppoption(VERBOSE=0, OUT_ALL=0))
    wb.solve(pypower.case30(), tolerance=1e-9).save(tmp_path / "solved.m")
    ours = read_written(tmp_path / "solved.m")
    for table in ("bus", "gen", "branch"):
        np.testing.assert_allclose(ours[table], theirs[table], rtol=5e-3, atol=5e-3, err_msg=table)


def test_pypowers_power_flow_returns_our_voltages_with_moved_devices(tmp_path):
    case = sample("case300_ieee")
    result = wb.solve(case, controls=ALL)
    result.save(tmp_path / "solved.m")
    written = read_written(tmp_path / "solved.m")
    for table, column in (("branch", 8), ("branch", 9), ("bus", 5)):
        assert np.abs(written[table][:, column] - getattr(case, table)[:, column]).max() > 0.01
    flow, _ = pypower.runpf(written, pypower.ppoption(VERBOSE=0, OUT_ALL=0))
    np.testing.assert_allclose(
        flow["bus"][:, 7:9], result.buses[["vm_pu", "va_degrees"]], atol=1e-4
    )


def test_rows_keep_their_place_and_their_names(tiny, tmp_path):
    case = edited(edited(tiny, "branch", 1, BR_STATUS=0), "branch", 2, RATE_A=70)
    result = wb.solve(case)
    assert result.buses.index.tolist() == [10, 20, 7]
    assert np.isnan(result.branches.loc[1, "flow"])
    assert result.binding.query("kind == 'flow'")["id"].tolist() == [2]
    result.save(tmp_path / "solved.m")
    assert wb.load(tmp_path / "solved.m").branch[:, :11].tolist() == case.branch[:, :11].tolist()


def test_held_controls_stay_where_the_case_has_them(tiny):
    result = wb.solve(tiny, controls="none", without="flow")
    assert result.generators["vm_pu"].tolist() == pytest.approx([1.02, 1.01])
    assert result.generators.loc[2, "pg_mw"] == 100
    assert result.losses_mw == pytest.approx(wb.powerflow(tiny).losses_mw, abs=1e-4)


def test_size_is_counted_as_in_the_paper(tiny):
    # 2 angles, 3 magnitudes, 2 P and 2 Q; bounds on all but the angles, and 3 ratings.
    assert wb.solve(tiny, flow_limit="series").size == {
        "controls": 4,
        "variables": 9,
        "equalities": 6,
        "inequalities": 17,
        "kkt_rows": 9 + 6 + 2 * 17,
    }


def test_the_trace_names_what_blocked_each_step():
    result = wb.solve(sample("case118_ieee__api"))
    trace = result.trace
    assert trace["iteration"].tolist() == list(range(1, result.iterations + 1))
    blocked = trace.query("primal_step < 1 and backtracks == 0")["primal_blocker"]
    assert len(blocked) > 3
    assert all(limit.kind in KINDS for limit in blocked)
    assert trace.iloc[-1][["feasibility", "optimality", "gap"]].max() <= 1e-6
    assert 0 < trace["factor_seconds"].sum() < trace["seconds"].iloc[-1] <= result.seconds


def test_a_stopped_run_keeps_its_best_point_and_claims_no_prices():
    result = wb.solve(sample("case118_ieee"), on_iteration=lambda row: row["iteration"] < 4)
    assert (result.status, result.iterations) == ("stopped", 4)
    assert result.max_violation == pytest.approx(result.trace["feasibility"].min(), rel=0.2)
    assert "price_p" not in result.buses
    json.dumps(result.to_dict(), allow_nan=False)


def test_flags_beside_a_preset_override_it(tiny):
    settings = wb.solve(tiny, preset="p4", objective="generation").settings
    assert [settings[key] for key in ("objective", "controls", "without", "flow_limit")] == [
        *("generation", ("pg",), ("v",), "series")
    ]


def test_without_costs_the_default_is_generation_and_cost_is_refused():
    assert wb.solve(pypower.case4gs()).settings["objective"] == "generation"
    with pytest.raises(wb.InputError, match="no generator costs"):
        wb.solve(pypower.case4gs(), objective="cost")


def test_a_cost_curve_that_is_not_convex_is_not_passed_over_in_silence(tiny):
    curves = [[1, 0, 0, 3, 0, 0, 100, 1000, 250, 3500], [1, 0, 0, 3, 0, 0, 100, 3000, 250, 3500]]
    (warning,) = wb.solve(replace(tiny, gencost=curves)).warnings
    assert "gencost row 2 is not convex" in warning


def test_assumed_ranges_follow_the_stated_rule(tiny):
    case = edited(edited(tiny, "branch", 1, TAP=1.15), "branch", 2, TAP=0.98, SHIFT=-4)
    ranges = wb.control_ranges(edited(case, "branch", 3, TAP=1))
    assert ranges[["control", "id", "min", "max"]].to_numpy().tolist() == [
        ["tap", 1, 0.9, 1.15],
        ["shunt", 7, 0, 12],
        ["phase", 2, -14, 6],
    ]
    assert ranges["range_assumed"].all()
    assert (
        "Assumed ranges: 1 tap, 1 shunt, 1 phase shifter." in wb.solve(case, controls=ALL).warnings
    )


def test_a_given_range_wins_binds_and_is_written(tiny, tmp_path):
    case = wb.with_ranges(tiny, shunt={7: (-30, -20)}, phase={2: (-0.5, 0.5)})
    result = wb.solve(case, controls="pg,vg,shunt,phase")
    binding = set(zip(result.binding["kind"], result.binding["id"], strict=True))
    assert {("shunt_max", 7), ("phase_max", 2)} <= binding
    assert not result.warnings
    free = wb.solve(case, controls="pg,vg,shunt,phase", without="phase")
    assert free.branches.loc[2, "shift_degrees"] > 0.6
    result.save(tmp_path / "solved.m")
    assert wb.control_ranges(tmp_path / "solved.m")["max"].tolist() == [-20, 0.5]


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"tap": {9: (0.9, 1.1)}}, "tap range of 9 names branch 9; the case has 3"),
        ({"shunt": {7: (5, 1)}}, "minimum 5 above its maximum 1"),
        ({"tap": {1: (0, 1)}}, "ratio of zero"),
        ({"phase": {1: 3}}, r"must be \(min, max\)"),
    ],
)
def test_bad_ranges_are_refused(tiny, ranges, message):
    with pytest.raises(wb.InputError, match=message):
        wb.with_ranges(tiny, **ranges)


@pytest.mark.parametrize("name", ["case118_ieee", "case300_ieee"])
def test_discrete_devices_end_on_their_steps(name):
    case = sample(name)
    continuous, result = (wb.solve(case, controls=ALL, discrete=d) for d in (False, True))
    assert result.status == "optimal"
    assert max(violations_of(result).values()) <= 1.01e-6
    assert result.rounding["cost"] == pytest.approx(result.objective - continuous.objective)
    assert 0 < result.rounding["cost"] < 1e-3 * result.objective
    for row in wb.control_ranges(case).itertuples():
        column = {"tap": "tap", "phase": "shift_degrees", "shunt": "shunt_mvar"}[row.control]
        value = (result.buses if row.control == "shunt" else result.branches).loc[row.id, column]
        steps = (value - row.setting) / row.step
        assert steps == pytest.approx(round(steps), abs=1e-9)
        assert row.min - 1e-9 <= value <= row.max + 1e-9


def test_rounding_tries_the_other_step_and_says_when_none_is_feasible(tiny):
    settings = {"controls": "pg,vg,phase", "discrete": True}
    best = wb.solve(wb.with_ranges(tiny, phase={2: (-30, 30)}), controls="pg,vg,phase")
    assert 0 < best.branches.loc[2, "shift_degrees"] < 10
    # Beyond some 15° the ring's circulating flow overloads it, whatever the units do.
    only_far_step = wb.with_ranges(edited(tiny, "branch", 1, RATE_A=120), phase={2: (-2, 30, 32)})
    assert wb.solve(only_far_step, **settings).branches.loc[2, "shift_degrees"] == pytest.approx(-2)
    result = wb.solve(wb.with_ranges(tiny, phase={2: (-60, 60, 120)}), **settings)
    assert (result.status, result.rounding["found"]) == ("infeasible", False)
    assert result.rounding["solves"] == 2
    assert "No feasible rounding" in result.warnings[-1]
    assert wb.diagnose(result).findings[0].code == "rounding-failed"


def test_plots_render_with_the_results_data():
    import holoviews as hv

    result = wb.solve(sample("case118_ieee__api"))
    network, convergence = result.plot_network(), result.plot_convergence()
    marked = network.Points.At_rating.data["id"]
    assert set(marked) == set(result.binding.query("kind == 'flow'")["id"])
    assert [len(curve) for curve in convergence.traverse(specs=hv.Curve)] == [result.iterations] * 7
    assert hv.render(network).output_backend == "canvas"
    assert len(hv.render(convergence).children) == 4
