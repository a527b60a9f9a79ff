from dataclasses import replace

import numpy as np
import pytest
from pypower import api as pypower

import workbench as wb
from benchmarks.feasibility import read_written, violations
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
