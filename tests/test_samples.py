import numpy as np
import pytest

import workbench as wb
from benchmarks.feasibility import violations
from benchmarks.ipopt import solve_with_ipopt
from sample_cases import FOLDER, SAMPLES
from sample_cases.rebuild import built_samples
from solver.opf.problem import Problem
from tests.conftest import sample


def test_the_bundled_files_are_what_the_script_builds():
    for entry, built in built_samples():
        bundled = sample(entry.name)
        assert len(bundled.bus) == entry.buses
        assert "CC BY 4.0" in bundled.header
        for table in ("bus", "gen", "branch", "gencost"):
            np.testing.assert_allclose(getattr(bundled, table), getattr(built, table), atol=1e-5)
    assert {path.name for path in FOLDER.iterdir()} == {s.path.name for s in SAMPLES.values()}


def test_the_three_base_cases():
    a, b, pst = (sample(f"pegase8387{suffix}") for suffix in ("", "-b", "-pst"))
    file = sample("pegase8387-file")
    assert np.isfinite(a.gen[:, :10]).all()
    np.testing.assert_array_equal(a.gen[:, 1], file.gen[:, 1])
    tables = {"baseMVA": a.base_mva, "bus": a.bus, "gen": a.gen, "branch": a.branch}
    # The reference unit keeps the file's output, so its bus alone is out of balance.
    assert violations(tables, "series")["qg"] < 1e-7
    assert violations(tables, "series")["balance"] < 0.3
    (changed,) = np.flatnonzero((a.branch != b.branch).any(axis=1))
    assert (sorted(b.branch[changed, :2]), b.branch[changed, 5]) == ([746, 5968], 1000)
    assert not pst.branch[:, 9].any()
    np.testing.assert_array_equal(pst.bus, a.bus)


def test_germany_is_a_real_place_with_costs_in_euros():
    case = sample("germany")
    assert len(set(case.bus_names)) == len(case.bus) == SAMPLES["germany"].buses
    assert all(word in case.header for word in ("CC BY 4.0", "SciGRID", "OpenStreetMap"))
    place = case.coordinates[case.bus_names.index("Brunsbüttel")]
    assert place == pytest.approx([9.2, 53.9], abs=0.05)
    assert {"wind", "solar", "coal", "nuclear"} < {fuel for (fuel,) in case.extras["genfuel"]}
    result, peer = wb.solve(case), solve_with_ipopt(case, Problem())
    assert (result.status, result.objective_unit, peer.solved) == ("optimal", "€/h", True)
    assert result.objective == pytest.approx(574_286.3, rel=1e-6)
    assert result.objective == pytest.approx(peer.objective, rel=1e-6)
