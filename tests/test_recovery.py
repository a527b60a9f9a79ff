"""Each step that follows a stall is reached, and none is taken without need."""

from dataclasses import replace

import numpy as np
import pytest

import workbench as wb
from benchmarks.perturbed import perturbation
from solver.grid.columns import Gen
from solver.ipm.method import Recovery
from tests.conftest import sample

# A tiny first barrier jams the method, and each step that is switched off leaves it to the next.
JAMMED = {
    Recovery.RECENTRE: ("case14_ieee", {}),
    Recovery.RESTORE: ("case118_ieee", {"without_safeguards": "anti-jamming"}),
    Recovery.MONOTONE: ("case118_ieee", {"without_safeguards": "start,restoration"}),
}


def recoveries(result):
    return [step for events in result.trace["events"] for step in Recovery if step.value in events]


@pytest.mark.parametrize("step", Recovery)
def test_a_recovery_leads_to_the_optimum(step):
    name, settings = JAMMED[step]
    result = wb.solve(sample(name), initial_barrier=1e-6, **settings)
    assert recoveries(result)[-1] == step
    assert result.status == "optimal"
    assert result.objective == pytest.approx(wb.solve(sample(name)).objective, rel=1e-5)


def test_a_run_ends_when_no_recovery_is_left():
    result = wb.solve(sample("case14_ieee"), load_scale=1.6, without_safeguards="restoration")
    assert recoveries(result) == [Recovery.RECENTRE, Recovery.MONOTONE, Recovery.RECENTRE]
    assert result.status in ("jammed", "diverged")


@pytest.mark.parametrize("megawatts", [1e-5, 1e-8, 1e-11])
def test_units_with_almost_no_range_raise_no_alarm(megawatts):
    """Such as solar plants at dusk."""
    case = sample("germany")
    gen = case.gen.copy()
    gen[:, Gen.PMAX] = np.maximum(gen[:, Gen.PMAX], megawatts)
    result = wb.solve(replace(case, gen=gen))
    assert (result.status, recoveries(result)) == ("optimal", [])
    assert result.objective == pytest.approx(574_286.3, rel=1e-5)
    assert result.iterations <= 25


def test_a_face_of_optima_ends_the_run_soon():
    result = wb.solve("pegase8387-b", preset="P8", flow_limit="mva")
    assert (result.status, recoveries(result)) == ("optimal", [])
    assert result.iterations <= 25


@pytest.mark.parametrize("seed", [0, 20, 30])
def test_the_french_grid_with_other_loads_needs_none(seed):
    result = wb.solve(perturbation(seed, ("case1888_rte",))[1])
    assert (result.status, recoveries(result)) == ("optimal", [])
