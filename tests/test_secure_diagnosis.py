"""What is said of a run with outages that fails or ends early."""

import numpy as np
import pytest

import workbench as wb
from solver.grid.columns import Branch, Gen
from tests.conftest import edited, sample

ENDINGS = {
    "in the plain solve": {"on_iteration": lambda row: row["iteration"] < 3},
    "in the screening": {"on_screening": lambda *_: False},
    "out of time": {"time_limit": 1e-9},
}


@pytest.mark.parametrize("rating", ["a", "b"])
def test_diagnosis_names_the_outage_and_its_fix_works(tiny, rating):
    # With branch 3 gone, branch 2 alone has to carry the 150 MW at bus 7.
    diagnosis = wb.diagnose(tiny, outages=3, outage_rating=rating)
    (name, limit, needed), *_ = diagnosis.relaxations
    assert (name, limit) == (("flow", 2, 3), 90)
    assert 156 < needed < 170
    fixed = diagnosis.apply()
    assert (fixed.status, list(fixed.outages.status)) == ("optimal", ["modelled"])
    assert fixed.case.branch[1, Branch.RATE_A] == (needed if rating == "a" else 90)


def test_diagnosis_may_ask_for_more_redispatch():
    settings = {"outages": 8, "security": "corrective", "redispatch": 0.001}
    diagnosis = wb.diagnose(sample("case57_ieee"), may_give="pg", **settings)
    assert diagnosis.relaxations[0].name.kind == "redispatch"
    fixed = diagnosis.apply()
    assert fixed.status == "optimal"
    np.testing.assert_array_equal(
        fixed.case.gen[:, Gen.PMAX], sample("case57_ieee").gen[:, Gen.PMAX]
    )


@pytest.mark.parametrize("ending", ENDINGS)
def test_outages_count_though_the_run_ended_before_they_were_modelled(tiny, ending):
    result = wb.solve(tiny, outages=3, **ENDINGS[ending])
    assert "1 outage still to secure" in repr(result)
    assert wb.diagnose(result).relaxations == wb.diagnose(tiny, outages=3).relaxations != []


def test_a_cure_is_tried_with_the_outages_that_the_run_never_reached():
    # Branch 9 splits the grid.
    case, outages = sample("case118_ieee"), [9, 21, 38]
    cure = wb.diagnose(case, outages=outages, time_limit=1e-9).remedies[0]
    secure = wb.solve(case, outages=outages)
    assert secure.security["cost"] > 100
    assert cure.tried.objective == pytest.approx(secure.objective, rel=1e-6)


def test_the_fix_of_an_infeasible_base_state_also_secures_the_outages(tiny):
    case = edited(edited(tiny, "branch", 2, RATE_A=20), "branch", 3, RATE_A=20)
    assert wb.solve(case).status == "infeasible"
    fixed = wb.diagnose(case, outages=3).apply()
    assert (fixed.status, list(fixed.outages.status)) == ("optimal", ["modelled"])


def test_a_search_that_is_cut_short_says_what_is_left_and_claims_no_cure():
    case, said = sample("case57_ieee"), []
    result = wb.solve(
        case, outages="all", on_progress=said.append, on_screening=lambda *_: not said
    )
    screened = wb.screen(wb.solve(case)).outages.status
    left = f"{screened.isin(['violated', 'not_converged']).sum()} outages still to secure"
    assert repr(result).endswith(f" s · {left}>")
    diagnosis = wb.diagnose(result)
    assert left in diagnosis.summary
    assert (diagnosis.findings[0].code, diagnosis.remedies) == ("cut-short", [])
