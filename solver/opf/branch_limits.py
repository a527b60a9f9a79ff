"""Limits on branch flows and angle differences."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.grid.network import Network
from solver.ipm.nlp import Expansion, Function, Linear, Sum
from solver.opf.branches import DELTA, BranchGroup, U, W, Wave, branch_groups
from solver.opf.limits import Band, kind_name
from solver.opf.variables import Columns, Labels, Squares


class Family(NamedTuple):
    """Inequalities with their names. Near its limit, a row is the margin in pu or radians."""

    function: Function
    labels: Labels
    typical_slack: Floats


def angle_limits(network: Network, columns: Columns, band: Band) -> list[Family]:
    families = []
    for side, outward, bound in band.sides():
        branches = np.flatnonzero(np.isfinite(bound))
        rows = np.arange(len(branches))
        margin = Linear(
            outward * bound[branches],
            (rows, columns.va[network.from_bus[branches]], -outward),
            (rows, columns.va[network.to_bus[branches]], outward),
        )
        labels = Labels.of(kind_name("angle", side), branches)
        families.append(Family(margin, labels, np.ones(len(branches))))
    return families


def flow_limits(network: Network, columns: Columns, band: Band, kind: str) -> list[Family]:
    """(rating² − flow²) / (2·rating) ≥ 0, which is smooth at zero flow."""
    families = []
    for group in branch_groups(network, columns, np.flatnonzero(np.isfinite(band.upper))):
        rating = band.upper[group.branches]
        ends = 1 if kind == "series" else 2
        terms = [_allowance(group, rating, kind, ends), _SquaredFlows(group, rating, kind)]
        labels = Labels.of("flow", np.tile(group.branches, ends))
        families.append(Family(Sum(terms), labels, np.tile(rating, ends)))
    return families


def _allowance(group: BranchGroup, rating: Floats, kind: str, ends: int) -> Function:
    """rating / 2. Behind a moving tap, the current allowed at the from end moves with it."""
    allowance, count = np.tile(rating / 2, ends), len(rating)
    if kind != "current" or not group.adjustable:
        return Linear(allowance)
    allowance[:count] = 0
    per_square = rating / 2 / group.stored_tap**2
    by_tap = Squares(2 * count, np.arange(count), group.tap_columns, per_square)
    return Sum([Linear(allowance), by_tap])


class _SquaredFlows:
    """−flow² / (2·rating). A current is A·u·e^jδ + B·w; a power is that times u or w."""

    def __init__(self, group: BranchGroup, rating: Floats, kind: str) -> None:
        series, own = group.series, group.own
        by_u, by_w = ([series], [-series]) if kind == "series" else ([own, -series], [-series, own])
        a, b = np.array([by_u, by_w]) / np.sqrt(2 * rating)
        if kind == "current":
            a[0], b[0] = a[0] / group.stored_tap, b[0] / group.stored_tap
        self.size = a.size
        self.jacobian_pattern = group.jacobian_pattern(np.arange(a.size).reshape(a.shape))
        self.hessian_pattern = group.hessian_pattern
        self._group, self._is_power = group, kind == "mva"
        self._wave = Wave.real_part(-a * a.conj(), -b * b.conj(), -2 * a * b.conj())
        self._ratio = np.array([(b / a).real, (b / a).imag])

    def at(self, x: Floats) -> Expansion:
        group, point = self._group, self._group.at(x)
        # The wave's own three terms cancel to rounding noise on very short branches.
        real = point.u * point.cos + self._ratio[0] * point.w
        imaginary = point.u * point.sin + self._ratio[1] * point.w
        value = self._wave.a * (real * real + imaginary * imaginary)
        terms = self._wave.at(point)
        squared_voltages: tuple[int, ...] = ()
        if self._is_power:
            squared_voltages, factor = (U, W), np.array([point.u, point.w]) ** 2
            for part in (value, *terms):
                part *= factor
        current_gradient = terms.gradient()

        def jacobian() -> Floats:
            gradient = list(current_gradient)
            for end, local in enumerate(squared_voltages):
                gradient[local] = gradient[local].copy()
                gradient[local][end] += 2 * value[end]
            return group.jacobian(gradient)

        def hessian(weights: Floats) -> Floats:
            weights = weights.reshape(value.shape)
            second = terms.weighted(weights).hessian()
            for end, local in enumerate(squared_voltages):
                for other in (DELTA, U, W):
                    rate = current_gradient[other][end]
                    extra = 4 * (rate + value[end]) if other == local else 2 * rate
                    pair = (min(local, other), max(local, other))
                    second[pair] = second[pair] + weights[end] * extra
            return group.hessian(second)

        return Expansion(value.ravel(), jacobian, hessian)
