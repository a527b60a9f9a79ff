from dataclasses import replace

import numpy as np
import pytest
from pypower import api as pypower

import workbench as wb
from benchmarks.feasibility import read_written, violations
from benchmarks.ipopt import solve_with_ipopt
from solver.grid.columns import Gen
from solver.opf.problem import Problem
from tests.conftest import edited, sample

QUIET = pypower.ppoption(VERBOSE=0, OUT_ALL=0)


@pytest.mark.parametrize("name", ["case4gs", "case24_ieee_rts", "case118", "case300"])
def test_agrees_with_pypower(name):
    source = getattr(pypower, name)()
    source |= {table: source[table].astype(float) for table in ("bus", "gen", "branch")}
    theirs, _ = pypower.runpf(source, QUIET)
    ours = wb.powerflow(source)
    assert ours.converged
    np.testing.assert_allclose(
        ours.buses[["vm_pu", "va_degrees"]], theirs["bus"][:, 7:9], atol=1e-6
    )
    flows = ours.branches[["p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar"]]
    np.testing.assert_allclose(flows, theirs["branch"][:, 13:17], atol=1e-4)
    assert ours.losses_mw == pytest.approx(theirs["branch"][:, [13, 15]].sum(), abs=1e-4)


def test_reactive_limits_are_kept_by_letting_voltages_go(tmp_path):
    free, limited = (wb.powerflow(pypower.case118(), enforce_q_limits=q) for q in (False, True))
    exceeded = free.violations.query("kind in ['qg_min', 'qg_max']")
    assert len(exceeded) == 6
    assert limited.generators.loc[exceeded["id"], "qg_mvar"].tolist() == pytest.approx(
        exceeded["limit"].tolist()
    )
    limited.save(tmp_path / "flow.m")
    checked = violations(read_written(tmp_path / "flow.m"), "mva")
    assert max(checked["balance"], checked["qg"]) < 1e-7


@pytest.mark.parametrize("seed", range(4))
def test_a_bus_at_a_reactive_limit_takes_its_voltage_back_when_it_can(seed):
    case, random = wb.load(pypower.case118()), np.random.default_rng(seed)
    gen = case.gen.copy()
    gen[:, Gen.VG] += random.normal(0, 0.015, len(gen))
    flow = wb.powerflow(replace(case, gen=gen), enforce_q_limits=True)
    units = flow.generators
    above = (units["vm_pu"] - gen[:, Gen.VG]).to_numpy()
    assert flow.converged
    assert (np.abs(above) > 1e-6).sum() > 5
    # Each has let its voltage go only as far as its limit forces it to.
    for side, limit in ((1, "qg_min"), (-1, "qg_max")):
        np.testing.assert_allclose(*(units[c][side * above > 1e-6] for c in ("qg_mvar", limit)))
    assert units["qg_mvar"].between(units["qg_min"] - 1e-5, units["qg_max"] + 1e-5).all()


def tables_of(case):
    names = ("bus", "gen", "branch", "gencost")
    return {"version": "2", "baseMVA": 100.0} | {name: getattr(case, name).copy() for name in names}


def test_several_slack_buses_each_hold_their_angle_as_in_pypower(tiny):
    case = edited(tiny, "bus", 2, BUS_TYPE=3, VA=-1.5)
    theirs, _ = pypower.runpf(tables_of(case), QUIET)
    ours = wb.powerflow(case)
    np.testing.assert_allclose(ours.generators[["pg_mw", "qg_mvar"]], theirs["gen"][:, 1:3])
    assert "several reference buses" in ours.warnings[0]
    for result in (wb.solve(case), wb.solve(case, controls="vg"), wb.solve(case).after(1)):
        assert result.buses["va_degrees"].tolist()[:2] == pytest.approx([0, -1.5])


def test_in_an_opf_a_second_slack_bus_needs_no_unit_to_hold_its_angle(tiny):
    case = edited(tiny, "bus", 3, BUS_TYPE=3, VA=-4)
    assert wb.solve(case).buses.loc[7, "va_degrees"] == pytest.approx(-4)
    assert wb.powerflow(case).losses_mw == pytest.approx(wb.powerflow(tiny).losses_mw)


def test_a_branch_from_a_bus_to_itself_keeps_its_charging_as_in_pypower(tiny):
    loop = [7, 7, 0.01, 0.1, 0.3, 0, 0, 0, 1.02, 0, 1, -360, 360]
    case = replace(tiny, branch=np.vstack([tiny.branch, loop]))
    theirs, _ = pypower.runpf(tables_of(case), QUIET)
    np.testing.assert_allclose(wb.powerflow(case).buses["vm_pu"], theirs["bus"][:, 7])
    assert wb.powerflow(case).warnings == ["Both ends are at one bus: branch 4."]
    peer = solve_with_ipopt(case, Problem())
    assert wb.solve(case).objective == pytest.approx(peer.objective, rel=1e-6)


def test_iron_losses_count_as_losses_and_leave_with_their_branch(tiny, tmp_path):
    plain = edited(edited(tiny, "branch", 1, TAP=0.97), "bus", 1, GS=2)
    case = replace(plain, branch_conductance=[[1, 1.5, 0]])
    ours, as_shunt = wb.powerflow(case), wb.powerflow(plain)
    np.testing.assert_allclose(ours.buses["vm_pu"], as_shunt.buses["vm_pu"])
    assert ours.losses_mw == pytest.approx(as_shunt.losses_mw + 1.5 * 1.02**2)
    result = wb.solve(case, objective="losses", controls="pg,vg,tap")
    assert result.objective == pytest.approx(result.losses_mw)
    result.save(tmp_path / "solved.m")
    assert violations(read_written(tmp_path / "solved.m"), "mva")["balance"] < 1e-5
    after = result.after(1)
    drawn = after.generators["pg_mw"].sum() - 190 - after.losses_mw
    assert drawn == pytest.approx(0.5 * after.buses.loc[10, "vm_pu"] ** 2, abs=1e-5)


def test_a_huge_number_for_no_limit_is_no_limit(tiny):
    huge, none = (edited(tiny, "gen", 2, QMIN=-q, QMAX=q, PMAX=q) for q in (1.7e308, np.inf))
    assert wb.powerflow(huge).converged
    assert wb.solve(huge).objective == wb.solve(none).objective


def test_no_solution_is_a_result():
    flow = wb.powerflow(sample("case14_ieee").with_load_scaled(20))
    assert not flow.converged
    assert flow.max_mismatch > 0.1


def test_each_island_gets_a_reference_and_rows_stay_aligned(tiny):
    split = edited(edited(tiny, "branch", 1, BR_STATUS=0), "branch", 2, BR_STATUS=0)
    flow = wb.powerflow(split)
    assert flow.converged
    assert "we use bus 20" in flow.warnings[0]
    assert flow.generators["pg_mw"].tolist() == pytest.approx([0, 190 + flow.losses_mw])
    assert flow.branches["in_service"].tolist() == [False, False, True]


def test_a_bus_of_type_4_takes_all_that_is_attached_with_it(tiny):
    flow = wb.powerflow(edited(tiny, "bus", 2, BUS_TYPE=4))
    assert flow.generators["in_service"].tolist() == [True, False]
    assert flow.generators.loc[1, "pg_mw"] == pytest.approx(150 + flow.losses_mw)


def test_load_that_no_generator_reaches_is_not_converged(tiny):
    cut = edited(edited(tiny, "branch", 2, BR_STATUS=0), "branch", 3, BR_STATUS=0)
    flow = wb.powerflow(cut)
    assert not flow.converged
    assert "cannot be served: 7" in flow.warnings[0]


def test_a_flat_file_with_a_large_phase_shift_converges(tiny):
    radial = edited(edited(tiny, "branch", 3, BR_STATUS=0), "branch", 2, SHIFT=150)
    plain, shifted = wb.powerflow(edited(radial, "branch", 2, SHIFT=0)), wb.powerflow(radial)
    assert shifted.converged
    assert shifted.buses["vm_pu"].tolist() == pytest.approx(plain.buses["vm_pu"].tolist())


def test_units_on_one_bus_run_out_of_reactive_power_together(tiny):
    twin = replace(tiny, gen=np.vstack([tiny.gen, tiny.gen[1]]), gencost=None)
    units = wb.powerflow(edited(twin, "gen", 3, PG=0, QMIN=0, QMAX=30)).generators.loc[2:]
    shares = (units["qg_mvar"] - units["qg_min"]) / (units["qg_max"] - units["qg_min"])
    assert shares[2] == pytest.approx(shares[3])
