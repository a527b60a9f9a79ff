"""How each algorithm turns one factorisation into a direction."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.ipm.newton import Direction, Newton
from solver.ipm.options import Options

PRODUCT_BAND = (0.1, 10.0)
"""Where the correctors keep s·π / μ."""
_LARGEST_CENTERING = 0.2
_PLAIN_CENTERING = 0.1
_TRIAL_STEP_GAIN = 0.2
_WORTHWHILE_GROWTH = 1.01
_LONG_ENOUGH = 0.95
_FAR_VIOLATION = 5.0
_CORRECTOR_WEIGHTS = np.linspace(1.0, 0.25, 6)


class Proposal(NamedTuple):
    direction: Direction
    mu: float
    correctors: int = 0


Scheme = Callable[[Newton, float, Options], Proposal]
"""Takes the least μ that it may choose."""


def centred(newton: Newton, mu: float) -> Proposal:
    """Newton's direction for the barrier problem at μ."""
    return Proposal(newton.direction(mu - newton.point.products), mu)


def primal_dual(newton: Newton, least_mu: float, options: Options) -> Proposal:
    return centred(newton, max(_PLAIN_CENTERING * newton.point.mean_product, least_mu))


def predictor_corrector(
    newton: Newton, least_mu: float, options: Options, *, follows_bend: bool = False
) -> Proposal:
    """Mehrotra's method. It can correct the constraints to second order, as it does s∘π."""
    affine, mu, _ = _predictor(newton, least_mu)
    primal, dual = affine.longest_steps()
    target = affine.slack_rate * affine.pi_rate
    if options.uses("anti-jamming"):
        # The term is exact for a full step, and overshoots wildly after a short one.
        target *= np.sqrt(primal * dual)
    target += 1
    target *= newton.point.products
    bend = newton.bend(affine, primal) if follows_bend else None
    return Proposal(newton.direction(mu - target, bend), mu, correctors=1)


def centrality_corrections(newton: Newton, least_mu: float, options: Options) -> Proposal:
    """Gondzio's method. Its first corrector is always kept: nothing else aims at μ."""
    affine, mu, _ = _predictor(newton, least_mu)
    first = Proposal(affine.plus(_corrector(newton, affine, mu, options)), mu, correctors=1)
    return _with_correctors(newton, first, options, options.correctors - 1)


def combined(newton: Newton, least_mu: float, options: Options) -> Proposal:
    """Gondzio's correctors on top of Mehrotra's."""
    # Far from the equations, or where the problem is not convex, following their curvature leads
    # to worse local optima.
    is_safe = newton.point.at.violation < _FAR_VIOLATION and not newton.factors.convex_share
    first = predictor_corrector(newton, least_mu, options, follows_bend=is_safe)
    return _with_correctors(newton, first, options)


def monotone(newton: Newton, mu: float, options: Options) -> Proposal:
    return _with_correctors(newton, centred(newton, mu), options)


SCHEMES: dict[str, Scheme] = {
    "auto": combined,
    "mcc": centrality_corrections,
    "pc": predictor_corrector,
    "pd": primal_dual,
    "monotone": monotone,
}


def _predictor(newton: Newton, least_mu: float) -> Proposal:
    point = newton.point
    affine = newton.direction(-point.products)
    gap = float(affine.products_at(point, *affine.longest_steps()).sum())
    mu = min((gap / point.gap) ** 2, _LARGEST_CENTERING) * gap / len(point.s)
    return Proposal(affine, max(mu, least_mu))


def _with_correctors(
    newton: Newton, proposal: Proposal, options: Options, most: int | None = None
) -> Proposal:
    direction, mu, count = proposal
    long_enough = 1.0 if options.as_published else _LONG_ENOUGH
    weights = _CORRECTOR_WEIGHTS if options.uses("anti-jamming") else np.ones(1)
    for _ in range(int(options.correctors if most is None else most)):
        steps = direction.longest_steps()
        if min(steps) >= long_enough:
            break
        corrector = _corrector(newton, direction, mu, options)
        reach = _step_products(direction, corrector, weights)
        if (
            not np.isfinite(corrector.solution.sum())
            or reach.max() < _WORTHWHILE_GROWTH * steps[0] * steps[1]
        ):
            break
        direction, count = direction.plus(corrector, weights[reach.argmax()]), count + 1
    return Proposal(direction, mu, count)


def _step_products(direction: Direction, corrector: Direction, weights: Floats) -> Floats:
    """The longest primal step times the longest dual one, with each weight on the corrector."""
    products = np.ones(len(weights))
    for own, added in zip(direction.rates, corrector.rates, strict=True):
        # A row that blocks neither without the corrector nor with all of it never does.
        rows = np.flatnonzero(np.minimum(own, own + added) < -1)
        products /= -(own[rows] + np.outer(weights, added[rows])).min(axis=1, initial=-1.0)
    return products


def _corrector(newton: Newton, direction: Direction, mu: float, options: Options) -> Direction:
    """Pulls the products at a longer trial step back into the band around μ."""
    guarded = options.uses("anti-jamming")
    trial = [
        min(1.5 * step + 0.3 if guarded else step + _TRIAL_STEP_GAIN, 1.0)
        for step in direction.longest_steps()
    ]
    products = direction.products_at(newton.point, *trial)
    low, high = PRODUCT_BAND[0] * mu, PRODUCT_BAND[1] * mu
    correction = np.clip(products, low, high)
    correction -= products
    if guarded:
        # A few huge products would otherwise take over the direction.
        np.maximum(correction, -high, out=correction)
    return newton.correction(correction)
