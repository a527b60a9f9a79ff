"""The paper's algorithms, one step at a time.

The problem is min x with x − 1 ≥ 0, from x = 3 and μ0 = 1, so s = 2 and π = 1/2. Dual
feasibility makes every direction's Δπ = 1/2, and π·Δs + s·Δπ = r gives Δx = Δs = 2r − 2.

The predictor has r = −1, so Δs = −4. It can go half way, which leaves no gap: μ = 0.
"""

from dataclasses import replace

import numpy as np
import pytest

from solver.ipm.convergence import measure, tolerances
from solver.ipm.kkt import KKTSystem
from solver.ipm.newton import Newton
from solver.ipm.options import Options
from solver.ipm.point import first_point
from solver.ipm.scaled import ScaledProblem
from tests.nlps import nlp, solved
from tests.test_derivatives import jacobian, symmetric
from tests.test_general_nlp import HOCK_SCHITTKOWSKI

GAMMA = 0.99995
LINE = nlp([3], lambda x: x, None, lambda x: [x - 1])


def first_step(problem, algorithm, **options):
    settings = {"as_published": True, "initial_barrier": 1.0, "max_iterations": 1} | options
    return solved(problem, algorithm=algorithm, **settings)[1][0]


def test_plain_primal_dual():
    # μ = 0.1·ρ/q = 0.1, r = −0.9, Δs = −3.8.
    step = first_step(LINE, "pd")
    assert (step.mu, step.primal_step, step.dual_step) == pytest.approx((0.1, GAMMA * 2 / 3.8, 1))
    assert step.snapshot.multipliers == pytest.approx([1])
    assert step.snapshot.x == pytest.approx([3 - 2 * GAMMA])


def test_predictor_corrector():
    # r = μ − s·π − Δs·Δπ = 0 − 1 + 2 = 1, so Δs = 0.
    step = first_step(LINE, "pc")
    assert (step.mu, step.primal_step, step.dual_step) == pytest.approx((0, 1, 1), abs=1e-7)
    assert step.snapshot.x == pytest.approx([3])


def test_one_centrality_corrector():
    # At the trial steps 0.7 and 1, v = (2 − 2.8)·1 = −0.8, which is clipped to 0.
    # So r = −1 + 0.8 and Δs = −2.4.
    step = first_step(LINE, "mcc", correctors=1)
    assert (step.correctors, step.primal_step) == (1, pytest.approx(GAMMA * 2 / 2.4))


def test_correctors_stop_at_a_full_step():
    # The second trial steps are 1 and 1: v = −0.4, r = 0.2, Δs = −1.6, and nothing blocks.
    step = first_step(LINE, "mcc", correctors=9)
    assert (step.correctors, step.primal_step, step.primal_blocker) == (2, 1, None)
    assert step.snapshot.x == pytest.approx([1.4])


@pytest.mark.parametrize("mu0", [1.0, 4.0])
def test_barrier_rule(mu0):
    # For min x²/2 with x ≥ 0, from x = s = 1 and π = μ0, the predictor has Δx = −1/(1 + μ0) and
    # Δπ = −μ0²/(1 + μ0). Its full step leaves the gap (μ0/(1 + μ0))².
    gap_left = (mu0 / (1 + mu0)) ** 2
    step = first_step(nlp([1], lambda x: x * x / 2, lower=0), "pc", initial_barrier=mu0)
    assert step.mu == pytest.approx(min((gap_left / mu0) ** 2, 0.2) * gap_left)


def test_the_four_stop_tests():
    options = Options(as_published=True, initial_barrier=1.0)
    point = first_point(ScaledProblem(LINE, scale=False), options)
    # ∇L = 1/2 against 1 + 3 + 1/2; ρ = 1 against 1 + 3; |Δf| = 2 against 1 + 3.
    assert measure(point, 5.0, options) == pytest.approx((0, 0.5 / 4.5, 0.25, 0.5))
    assert tolerances(options) == (1e-4, 1e-4, 1e-6, 1e-6)


def test_the_reduced_system_solves_the_full_one():
    problem, options = HOCK_SCHITTKOWSKI[71][1], Options(as_published=True)
    scaled, random = ScaledProblem(problem, scale=False), np.random.default_rng(0)
    point = first_point(scaled, options)
    point = replace(
        point, s=random.uniform(0.1, 2, 9), lam=np.array([0.7]), pi=random.uniform(1, 3, 9)
    )
    target = random.normal(size=9)
    newton = Newton(point, KKTSystem(scaled, options).factorise(point), refine_all=True)
    direction = newton.direction(target)

    x, s, lam, pi = point.at.x, point.s, point.lam, point.pi
    parts = (
        (problem.objective, [1.0]),
        (problem.equalities, -lam),
        (problem.inequalities, -pi[8:]),
    )
    hessian = sum(symmetric(f.at(x).hessian(w), f.hessian_pattern, 4) for f, w in parts)
    g = jacobian(problem.equalities, x)
    h = np.vstack([np.eye(4), -np.eye(4), jacobian(problem.inequalities, x)])
    zeros = np.zeros
    full = np.block(
        [
            [hessian, zeros((4, 9)), -g.T, -h.T],
            [g, zeros((1, 19))],
            [h, -np.eye(9), zeros((9, 10))],
            [zeros((9, 4)), np.diag(pi), zeros((9, 1)), np.diag(s)],
        ]
    )
    gradient = jacobian(problem.objective, x)[0] - lam @ g - pi @ h
    margins = np.concatenate([x - 1, 5 - x, problem.inequalities.at(x).value])
    right = np.concatenate([-gradient, -problem.equalities.at(x).value, s - margins, target])
    ours = [direction.dx, s * direction.slack_rate, direction.dlam, pi * direction.pi_rate]
    np.testing.assert_allclose(np.concatenate(ours), np.linalg.solve(full, right), atol=1e-5)
