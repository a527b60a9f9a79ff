"""A primal-dual point, its residuals, and the points that a run starts or restarts from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, dot, largest
from solver.ipm.options import Options
from solver.ipm.scaled import Evaluation, ScaledProblem

_BOUND_PUSH = 0.1
_LEAST_FIRST_SLACK = 0.5
_LEAST_RESTART_SLACK, _RESTART_BARRIER = 1e-3, 0.1
# A warm start's μ for each unit of what is at stake, per limit, in its primal and dual residuals.
_BARRIER_PER_PRIMAL, _BARRIER_PER_DUAL, _LEAST_WARM_BARRIER = 20.0, 2.0, 1e-5
# Its least slack, as a share of the typical one: at μ = 1, and at most.
_WARM_SLACK, _MOST_WARM_SLACK = 0.15, 0.3


class Distance(NamedTuple):
    """How far a warm start is from the optimum, as the room that it needs at the boundary."""

    slack: float
    barrier: float


FAR = Distance(0.1, 0.1)


class Multipliers(NamedTuple):
    """In the NLP's own units."""

    equalities: Floats
    limits: Floats


class Solution(NamedTuple):
    """A point in the NLP's own terms and units."""

    x: Floats
    objective: float
    violation: float
    multipliers: Multipliers


@dataclass(frozen=True, eq=False)
class Point:
    at: Evaluation
    s: Floats
    """Slacks: h(x) − s = 0 at a solution."""
    lam: Floats
    pi: Floats

    @cached_property
    def products(self) -> Floats:
        return self.s * self.pi

    @cached_property
    def gap(self) -> float:
        return float(self.products.sum())

    @property
    def mean_product(self) -> float:
        return self.gap / max(len(self.s), 1)

    @cached_property
    def slack_residual(self) -> Floats:
        return self.at.inequalities - self.s

    @cached_property
    def dual_residual(self) -> Floats:
        """The gradient of the Lagrangian."""
        at = self.at
        residual = at.gradient - at.equality_jacobian.transposed @ self.lam
        residual -= at.inequality_jacobian.transposed @ self.pi
        return residual

    @cached_property
    def infeasibility(self) -> float:
        return float(np.abs(self.at.equalities).sum() + np.abs(self.slack_residual).sum())

    @property
    def largest_multiplier(self) -> float:
        """Of a limit. A narrow band has a large μ/s from the start, which is no sign of trouble."""
        return largest(self.pi * np.minimum(self.at.problem.typical_slack, 1.0))

    @cached_property
    def price_level(self) -> float:
        """The largest multiplier of an equality, a few aside: those could be running away."""
        sizes = np.abs(self.lam * self.at.problem.equality_scale)
        if not len(sizes):
            return np.inf
        rank = max(len(sizes) - 1 - int(np.cbrt(len(sizes))), 0)
        return float(np.partition(sizes, rank)[rank])

    def solution(self) -> Solution:
        problem = self.at.problem
        lam = self.lam * problem.equality_scale / problem.objective_scale
        pi = self.pi / problem.objective_scale
        holding = self.at.full_lagrangian_gradient(lam, pi[problem.bound_count :])
        holding[problem.free] = 0
        limits = np.zeros(problem.nlp.limit_count)
        limits[: 2 * len(holding)] = np.maximum(np.concatenate([holding, -holding]), 0)
        limits[problem.limits] = pi
        return Solution(
            self.at.full_x, self.at.true_objective, self.at.violation, Multipliers(lam, limits)
        )


def first_point(problem: ScaledProblem, options: Options) -> Point:
    x, floor, mu = problem.start, _BOUND_PUSH * problem.typical_slack, options.initial_barrier
    if options.uses("start"):
        push = _BOUND_PUSH * np.minimum(problem.upper - problem.lower, 1.0)
        x = np.clip(x, problem.lower + push, problem.upper - push)
        general = slice(problem.bound_count, None)
        floor[general] = _LEAST_FIRST_SLACK * problem.typical_slack[general]
        mu *= min(max(1.0, problem.first_violation), problem.nlp.barrier_growth)
    return _centred(Evaluation(problem, x), floor, mu)


def warm_point(problem: ScaledProblem, guess: Multipliers, distance: Distance | None) -> Point:
    """At the NLP's start, moved only as far off the boundary as the change needs.

    Unless the `distance` is known, the residuals of the guess tell it. If it is, only the slacks
    move: across a short branch, a voltage that far off its bound would be a mismatch of 100 pu.
    """
    at = Evaluation(problem, np.clip(problem.start, problem.lower, problem.upper))
    lam = problem.objective_scale * guess.equalities / problem.equality_scale
    pi = problem.objective_scale * guess.limits[problem.limits]
    lift, mu = distance or _measured(Point(at, at.inequalities, lam, pi))
    least = np.minimum(mu / pi, lift * problem.typical_slack)
    if not distance:
        at = Evaluation(problem, problem.inside(at.x, least))
    s = np.maximum(np.abs(at.inequalities), least)
    return Point(at, s, lam, np.maximum(pi, mu / s))


def _measured(guess: Point) -> Distance:
    at, problem = guess.at, guess.at.problem
    primal = dot(np.abs(guess.lam), np.abs(at.equalities)) + dot(guess.pi, np.abs(guess.s))
    dual = dot(np.abs(guess.dual_residual), np.minimum(problem.upper - problem.lower, 1.0))
    # A gross violation needs room even where nothing has a price yet.
    violation = float(np.abs(at.equalities).sum() - np.minimum(guess.s, 0).sum())
    primal, dual, violation = np.array([primal, dual, violation]) / max(len(guess.s), 1)
    mu = _BARRIER_PER_PRIMAL * (primal + violation**2) + _BARRIER_PER_DUAL * dual
    mu = max(float(mu), _LEAST_WARM_BARRIER)
    return Distance(min(_WARM_SLACK * float(np.sqrt(mu)), _MOST_WARM_SLACK), mu)


def is_as_far_as_cold(warm: Point) -> bool:
    """Whether it needs as large a μ as a cold start with the default settings ever gets."""
    mu = warm.products.min() if len(warm.s) else 0.0
    return not mu < warm.at.problem.nlp.barrier_growth * Options.initial_barrier


def restarted(at: Evaluation) -> Point:
    """For an x that was hard to find: a mild barrier does not pull it far from where it is."""
    return _centred(at, _LEAST_RESTART_SLACK * at.problem.typical_slack, _RESTART_BARRIER)


def _centred(at: Evaluation, least_slack: Floats, mu: float) -> Point:
    s = np.maximum(at.inequalities, least_slack)
    return Point(at, s, np.zeros(len(at.equalities)), mu / s)


def rescaled(point: Point, factor: float) -> Point:
    """The same point of a problem whose objective is so many times as large."""
    at = Evaluation(point.at.problem.with_objective_times(factor), point.at.x)
    return Point(at, point.s, factor * point.lam, factor * point.pi)


def recentred(point: Point, largest_mu: float) -> Point:
    """Lifts collapsed slacks off the boundary, so that steps have room again."""
    lift = np.clip(point.at.violation, 1e-6, 1e-2) * point.at.problem.typical_slack
    s = np.maximum(point.s, lift)
    mu = min(float(np.mean(s * point.pi)), largest_mu) if len(s) else 0.0
    return Point(point.at, s, point.lam, np.clip(point.pi, 0.1 * mu / s, 1e3 * mu / s))
