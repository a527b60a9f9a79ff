"""Rules that keep the barrier parameter μ from running ahead of progress."""

from solver.arrays import largest
from solver.ipm.convergence import Measures, gradient_size, objective_size
from solver.ipm.kkt import Factors
from solver.ipm.options import Options
from solver.ipm.point import Point
from solver.ipm.scaled import GRADIENT_SIZE

_FINAL_GAP_SHARE = 0.3
_EARLY_GAP, _EARLY_CENTERING, _AFTER_A_FULL_STEP = 1e-3, 0.2, 0.05
_NONCONVEX_CENTERING = 0.5


def least_barrier(point: Point, options: Options) -> float:
    """Going further than the stop test asks only spoils the matrix."""
    return _FINAL_GAP_SHARE * options.tolerance * objective_size(point) / max(len(point.s), 1)


def barrier_floor(
    point: Point,
    measures: Measures,
    factors: Factors,
    last_step: float | None,
    options: Options,
    *,
    is_warm: bool,
) -> float:
    """The least μ that an adaptive scheme may choose at this point."""
    share = options.centering
    if not options.uses("barrier"):
        return share * point.mean_product
    # A short step has left residuals behind, and they need the room that μ gives.
    share = max(share, 0.0 if last_step is None else (1 - last_step) ** 2)
    # Early on, and wherever the problem is not convex, the central path picks the local optimum.
    # A warm start has picked it already.
    if measures.gap > _EARLY_GAP and not is_warm:
        share = max(share, _AFTER_A_FULL_STEP if last_step == 1 else _EARLY_CENTERING)
    if (factors.convex_share or factors.shift) and measures.gap > 10 * options.tolerance:
        share = max(share, _NONCONVEX_CENTERING)
    return max(share * point.mean_product, least_barrier(point, options))


class MonotoneBarrier:
    """Fiacco and McCormick's rule: μ falls only once its barrier problem is nearly solved."""

    def __init__(self, point: Point, options: Options) -> None:
        self._options = options
        self._mu = max(point.mean_product, least_barrier(point, options))

    def at(self, point: Point) -> float:
        residual = max(
            largest(point.dual_residual) * GRADIENT_SIZE / gradient_size(point),
            largest(point.at.equalities),
            largest(point.slack_residual),
        )
        if max(residual, largest(point.products - self._mu)) <= 10 * self._mu:
            self._mu = max(min(0.2 * self._mu, self._mu**1.5), least_barrier(point, self._options))
        return self._mu
