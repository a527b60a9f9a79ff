"""The method on problems that have nothing to do with grids."""

import numpy as np
import pytest
from casadi import log, sin, sqrt

from tests.nlps import nlp, solved

INF, ROOT2 = np.inf, 2**0.5

# Numbers, starts and optima from Hock and Schittkowski, Test Examples for Nonlinear
# Programming Codes (1981).
HOCK_SCHITTKOWSKI = {
    1: (0.0, nlp([-2, 1], lambda a, b: 100 * (b - a**2) ** 2 + (1 - a) ** 2, lower=[-INF, -1.5])),
    5: (
        -(3**0.5) / 2 - np.pi / 3,
        nlp(
            [0, 0],
            lambda a, b: sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1,
            lower=[-1.5, -3],
            upper=[4, 3],
        ),
    ),
    6: (0.0, nlp([-1.2, 1], lambda a, b: (1 - a) ** 2, lambda a, b: [10 * (b - a**2)])),
    7: (
        -(3**0.5),
        nlp([2, 2], lambda a, b: log(1 + a**2) - b, lambda a, b: [(1 + a**2) ** 2 + b**2 - 4]),
    ),
    10: (
        -1.0,
        nlp([-10, 10], lambda a, b: a - b, None, lambda a, b: [-3 * a**2 + 2 * a * b - b**2 + 1]),
    ),
    14: (
        9 - 2.875 * 7**0.5,
        nlp(
            [2, 2],
            lambda a, b: (a - 2) ** 2 + (b - 1) ** 2,
            lambda a, b: [a - 2 * b + 1],
            lambda a, b: [1 - a**2 / 4 - b**2],
        ),
    ),
    21: (
        -99.96,
        nlp(
            [-1, -1],
            lambda a, b: a**2 / 100 + b**2 - 100,
            None,
            lambda a, b: [10 * a - b - 10],
            lower=[2, -50],
            upper=50,
        ),
    ),
    27: (
        0.04,
        nlp(
            [2, 2, 2],
            lambda a, b, c: (a - 1) ** 2 / 100 + (b - a**2) ** 2,
            lambda a, b, c: [a + c**2 + 1],
        ),
    ),
    35: (
        1 / 9,
        nlp(
            [0.5] * 3,
            lambda a, b, c: 9 - 8 * a - 6 * b - 4 * c + 2 * a * (a + b + c) + 2 * b**2 + c**2,
            None,
            lambda a, b, c: [3 - a - b - 2 * c],
            lower=0,
        ),
    ),
    39: (
        -1.0,
        nlp([2] * 4, lambda a, b, c, d: -a, lambda a, b, c, d: [b - a**3 - c**2, a**2 - b - d**2]),
    ),
    40: (
        -0.25,
        nlp(
            [0.8] * 4,
            lambda a, b, c, d: -a * b * c * d,
            lambda a, b, c, d: [a**3 + b**2 - 1, a**2 * d - c, d**2 - b],
        ),
    ),
    65: (
        0.9535288567,
        nlp(
            [-5, 5, 0],
            lambda a, b, c: (a - b) ** 2 + (a + b - 10) ** 2 / 9 + (c - 5) ** 2,
            None,
            lambda a, b, c: [48 - a**2 - b**2 - c**2],
            lower=[-4.5, -4.5, -5],
            upper=[4.5, 4.5, 5],
        ),
    ),
    71: (
        17.0140173,
        nlp(
            [1, 5, 5, 1],
            lambda a, b, c, d: a * d * (a + b + c) + c,
            lambda a, b, c, d: [a**2 + b**2 + c**2 + d**2 - 40],
            lambda a, b, c, d: [a * b * c * d - 25],
            lower=1,
            upper=5,
        ),
    ),
    77: (
        0.24150513,
        nlp(
            [2] * 5,
            lambda a, b, c, d, e: (
                (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6
            ),
            lambda a, b, c, d, e: [a**2 * d + sin(d - e) - 2 * ROOT2, b + c**4 * d**2 - 8 - ROOT2],
        ),
    ),
}


def jamming_example():
    """Wächter and Biegler (2000): Newton steps cut at the boundary never become feasible."""
    equalities = lambda a, b, c: [a**2 - b - 1, a - c - 0.5]  # noqa: E731
    return nlp([-2, 1, 1], lambda a, b, c: a, equalities, lower=[-INF, 0, 0])


@pytest.mark.parametrize("algorithm", ["auto", "mcc", "pc", "pd"])
@pytest.mark.parametrize("number", HOCK_SCHITTKOWSKI)
def test_hock_schittkowski(number, algorithm):
    optimum, problem = HOCK_SCHITTKOWSKI[number]
    run, _ = solved(problem, algorithm=algorithm)
    assert run.status == "optimal"
    assert run.solution().objective == pytest.approx(optimum, rel=1e-5, abs=1e-5)
    assert run.solution().violation <= 1e-6


def test_jamming_example_defeats_the_published_method():
    run, _ = solved(jamming_example(), as_published=True)
    assert run.status in ("jammed", "diverged")


def test_jamming_example_is_rescued_and_the_trace_says_how():
    run, trace = solved(jamming_example())
    assert run.status == "optimal"
    assert run.solution().x == pytest.approx([1, 0, 0.5], abs=1e-5)
    assert any(": " in event for iteration in trace for event in iteration.events)


@pytest.mark.parametrize(
    "problem",
    [
        nlp([0, 0], lambda a, b: a, None, lambda a, b: [1 - a**2 - b**2, a + b - 3]),
        nlp([1], lambda a: a, lambda a: [a**2 + 1]),
        nlp([0, 0], lambda a, b: a * a, lambda a, b: [a + b - 1, a + b - 2]),
        nlp([0.5], lambda a: a, lambda a: [a - 1.001], lower=0, upper=1),
        nlp([0], lambda a: a, lower=2, upper=1),
    ],
)
def test_infeasible(problem):
    assert solved(problem)[0].status == "infeasible"


@pytest.mark.parametrize(
    "problem",
    [
        nlp([1], lambda a: -a, lower=0),
        nlp([1, 1], lambda a, b: a + b, lambda a, b: [a - b]),
        nlp([0.1], lambda a: -(a**2)),
    ],
)
def test_unbounded(problem):
    assert solved(problem)[0].status == "diverged"


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (nlp([3, 1], lambda a, b: a**2 + b**2, lambda a, b: [a + b - 2, 2 * a + 2 * b - 4]), 2),
        (nlp([3], lambda a: a, None, lambda a: [a - 1, a - 1, 2 * a - 2], lower=1), 1),
        (nlp([3, 1], lambda a, b: a**2 + b, None, lambda a, b: [a - b, b - a]), -0.25),
        (nlp([0.3, 0.4], lambda a, b: 0 * a, lambda a, b: [a**2 + b**2 - 1], lower=0), 0),
        (nlp([1, 0.5], lambda a, b: (a - 1) ** 2 + (b - 2) ** 2, lambda a, b: [a * b], lower=0), 1),
        (nlp([1, 2], lambda a, b: a + b, lower=[1, 2], upper=[1, 2]), 3),
    ],
    ids=["dependent", "repeated", "no interior", "flat", "complementary", "all fixed"],
)
def test_degenerate(problem, optimum):
    run, _ = solved(problem)
    assert run.status == "optimal"
    assert run.solution().objective == pytest.approx(optimum, abs=1e-4)


def test_a_maximum_is_not_called_a_minimum():
    run, _ = solved(nlp([0.01], lambda a: -(a**2), lower=-1, upper=1))
    assert run.solution().objective == pytest.approx(-1, abs=1e-5)


def test_steps_into_nan_are_shortened():
    run, trace = solved(nlp([10], lambda a: a - log(a)))
    assert run.status == "optimal"
    assert run.solution().x == pytest.approx([1], abs=1e-4)
    assert any(iteration.backtracks for iteration in trace)


@pytest.mark.parametrize("as_published", [False, True])
def test_nan_at_the_start_is_a_numerical_error(as_published):
    run, _ = solved(nlp([-1], lambda a: sqrt(a), lambda a: [log(a)]), as_published=as_published)
    assert run.status == "numerical_error"


def test_multipliers_are_in_the_problems_own_units():
    problem = nlp(
        [3, 3, 2],
        lambda a, b, c: 50 * (a**2 + b**2) + 7 * c,
        lambda a, b, c: [1e3 * (a + b - 2)],
        lower=[1.5, -INF, 2],
        upper=[INF, INF, 2],
    )
    solution = solved(problem)[0].solution()
    assert solution.multipliers.equalities == pytest.approx([0.05], rel=1e-4)
    assert solution.multipliers.limits == pytest.approx([100, 0, 7, 0, 0, 0], rel=1e-4)


def test_limits_on_the_run_are_kept_and_named():
    _, problem = HOCK_SCHITTKOWSKI[71]
    run, trace = solved(problem, max_iterations=3)
    assert (run.status, len(trace)) == ("iteration_limit", 3)
    assert solved(problem, time_limit=1e-9)[0].status == "time_limit"


def test_an_optimum_at_the_last_allowed_iteration_counts():
    _, problem = HOCK_SCHITTKOWSKI[71]
    needed = len(solved(problem)[1])
    assert solved(problem, max_iterations=needed)[0].status == "optimal"
