"""The squared power or current at the ends of branches, as their ratings limit it."""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from solver.arrays import Floats
from solver.equations.branches import DELTA, BranchGroup, Gradient, Terms, U, W, Wave
from solver.equations.variables import Columns
from solver.ipm.nlp import Expansion, Function, Pattern


def squared_flows(group: BranchGroup, columns: Columns, rating: Floats, kind: str) -> Function:
    """−flow² / (2·rating) at all from ends and then all to ends; a series current has one row.

    The group holds only couplers, or none.
    """
    if columns.through[0, group.branches[0]] >= 0:
        return _OfCouplers(group, columns, rating, kind)
    return _OfImpedances(group, rating, kind)


class _OfImpedances:
    """A current is A·u·e^jδ + B·w; a power is that times u or w."""

    def __init__(self, group: BranchGroup, rating: Floats, kind: str) -> None:
        series, (at_from, at_to) = group.series, group.own
        by_u, by_w = [at_from, -series], [-series, at_to]
        if kind == "series":
            by_u, by_w = [series], [-series]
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
        squared_voltages: tuple[int, ...] = ()
        if self._is_power:
            squared_voltages, factor = (U, W), np.array([point.u, point.w]) ** 2
            value *= factor

        @cache
        def slopes() -> tuple[Terms, Gradient]:
            """With the squared voltage as a constant factor."""
            terms = self._wave.at(point)
            for part in terms if self._is_power else ():
                part *= factor
            return terms, terms.gradient()

        def jacobian() -> Floats:
            gradient = list(slopes()[1])
            for end, local in enumerate(squared_voltages):
                gradient[local] = gradient[local].copy()
                gradient[local][end] += 2 * value[end]
            return group.jacobian(gradient)

        def hessian(weights: Floats) -> Floats:
            weights, (terms, current_gradient) = weights.reshape(value.shape), slopes()
            second = terms.weighted(weights).hessian()
            for end, local in enumerate(squared_voltages):
                for other in (DELTA, U, W):
                    rate = current_gradient[other][end]
                    extra = 4 * (rate + value[end]) if other == local else 2 * rate
                    pair = (min(local, other), max(local, other))
                    second[pair] = second[pair] + weights[end] * extra
            return group.hessian(second)

        return Expansion(value.ravel(), jacobian, hessian)


class _OfCouplers:
    """An end with the magnitude v behind the tap takes ±(P + jQ) + conj(y)·v², or that over v."""

    def __init__(self, group: BranchGroup, columns: Columns, rating: Floats, kind: str) -> None:
        ends = slice(1, 2) if kind == "series" else slice(0, 2)
        vm, ones = columns.vm[[group.from_bus, group.to_bus]], np.ones(len(rating))
        # ln v is ln V less ln tap. Without a tap variable, V's own column stands there idly.
        tap = np.array([group.tap_columns if group.adjustable else vm[0], vm[1]])
        self._by_tap = -np.array([group.adjustable * ones, 0 * ones])[ends].ravel()
        fixed_tap = ones if group.adjustable else group.stored_tap
        self._offset = -np.log([fixed_tap, ones])[ends].ravel()
        through = np.repeat(columns.through[:, None, group.branches], 2, axis=1)
        self._columns = np.array([*through, vm, tap])[:, ends].reshape(4, -1)

        scale = np.array([group.stored_tap if kind == "current" else ones, ones])
        scale *= np.sqrt(2 * rating)
        self._sign = (np.array([[1.0], [-1.0]]) / scale)[ends].ravel()
        self._shunt = ((kind != "series") * group.own.conj() / scale)[ends].ravel()
        self._over_v = 0 if kind == "mva" else 1
        self.size = len(self._sign)
        self.jacobian_pattern = Pattern(np.tile(np.arange(self.size), 4), self._columns.ravel())
        self._pairs = tuple(np.transpose(list(combinations_with_replacement(range(4), 2))))
        self.hessian_pattern = Pattern(*(self._columns[side].ravel() for side in self._pairs))

    def at(self, x: Floats) -> Expansion:
        (p, q, log_vm, log_tap), m = x[self._columns], self._over_v
        log_v = log_vm + self._by_tap * log_tap + self._offset
        by_p = self._sign * np.exp(-m * log_v)
        through, shunt = (p + 1j * q) * by_p, self._shunt * np.exp((2 - m) * log_v)
        flow, zero = through + shunt, 0 * shunt
        # By P, Q and ln v; then by the four variables.
        first = np.array([by_p, 1j * by_p, (2 - m) * shunt - m * through])
        local, rate = np.array([0, 1, 2, 2]), np.array([*np.ones((3, self.size)), self._by_tap])

        def hessian(weights: Floats) -> Floats:
            by_v = [-m * first[0], -m * first[1], (2 - m) ** 2 * shunt + m * m * through]
            second = np.array([[zero, zero, by_v[0]], [zero, zero, by_v[1]], by_v])
            full = -2 * weights * (first[:, None].conj() * first + flow.conj() * second).real
            one, other = self._pairs
            return (full[local[one], local[other]] * rate[one] * rate[other]).ravel()

        gradient = -2 * (flow.conj() * first).real
        return Expansion(-(np.abs(flow) ** 2), lambda: (gradient[local] * rate).ravel(), hessian)
