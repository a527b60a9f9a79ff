""" "Optimal" must mean the optimum and its prices, however badly a case is scaled."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import workbench as wb
from benchmarks.ipopt import solve_with_ipopt
from benchmarks.scaling import trial
from benchmarks.twins import DISTORTIONS
from solver.grid import couplers
from solver.grid.columns import Gen
from solver.opf.problem import Problem
from tests.conftest import edited, sample


@pytest.mark.parametrize("name", DISTORTIONS)
def test_a_badly_scaled_twin_has_the_same_optimum_and_prices(name):
    rows = [trial(seed, [name]) for seed in range(5)]
    assert [row for row in rows if row["verdict"] != "right"] == []


def test_several_distortions_at_once_give_no_false_optimum():
    verdicts = [trial(seed)["verdict"] for seed in range(20, 50)]
    assert "false optimum" not in verdicts
    assert verdicts.count("right") >= 28


@pytest.mark.parametrize("x", [1e-7, 1e-8, 1e-9, 1e-10])
def test_runaway_multipliers_do_not_pass(monkeypatch, x):
    """Taken as an ordinary branch, a coupler makes them run away."""
    file = Path(__file__).parent / "data/known-answers/coupler_false_optimum_a.m"
    right = wb.solve(file)
    monkeypatch.setattr(couplers, "_LARGEST_DROP", 0.0)
    result = wb.solve(edited(wb.load(file), "branch", 3, BR_X=x), max_iterations=150)
    assert not result.case.is_coupler.any()
    assert result.status != "optimal" or np.allclose(
        result.buses["price_p"], right.buses["price_p"], rtol=1e-3
    )


@pytest.mark.parametrize("price", [1e3, 1e6])
def test_shedding_at_every_bus_leaves_the_prices_alone(price):
    case = sample("case118_ieee")
    gen = np.zeros((118, case.gen.shape[1]))
    gen[:, Gen.GEN_BUS], gen[:, [Gen.GEN_STATUS, Gen.PMAX]] = case.bus_numbers, (1, 1000)
    costs = np.tile([2, 0, 0, 3, 0, price, 0], (118, 1))
    twin = replace(case, gen=np.vstack([case.gen, gen]), gencost=np.vstack([case.gencost, costs]))
    ours, theirs = wb.solve(twin), wb.solve(case)
    assert ours.objective == pytest.approx(theirs.objective, rel=2e-6)
    np.testing.assert_allclose(ours.buses["price_p"], theirs.buses["price_p"], rtol=1e-4)


@pytest.mark.parametrize("name", ["case30_ieee", "case118_ieee"])
def test_prices_of_zero_beside_dear_units_that_must_run(name):
    case = sample(name)
    gen, gencost = case.gen.copy(), case.gencost.copy()
    must_run = np.flatnonzero(gen[:, Gen.PMAX] > 0)[1::4]
    gencost[np.setdiff1d(range(len(gen)), must_run), 4:] = 0
    gen[must_run, Gen.PMIN] = 0.2 * gen[must_run, Gen.PMAX]
    case, settings = (
        replace(case, gen=gen, gencost=gencost),
        {"load_scale": 0.6, "without": ("flow",)},
    )
    result = wb.solve(case, **settings)
    assert result.objective == pytest.approx(
        solve_with_ipopt(case, Problem(**settings)).objective, rel=1e-6
    )
    assert result.buses["price_p"].abs().max() < 1e-4
    assert result.iterations < 30
