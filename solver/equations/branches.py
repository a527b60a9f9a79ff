"""The calculus of a branch.

Behind its ideal transformer a branch sees three numbers: the angle δ = θ_from − θ_to − phase and
the magnitudes u = V_from / tap and w = V_to. Every power and every squared current is a *wave*

    a·u² + c·w² + u·w·(p·cos δ + q·sin δ),

so one set of derivatives serves the balance, the losses and the flow limits. Voltages and taps
are variables by their logarithms. That makes δ, ln u and ln w sums of variables, and keeps a tap
and its voltages from curving against each other, which costs many iterations.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from solver.arrays import Complexes, Floats, Indices
from solver.equations.variables import Columns
from solver.grid.network import Network
from solver.ipm.nlp import Pattern

DELTA, U, W = range(3)
Gradient = list[Floats]
"""By δ, ln u and ln w."""
Hessian = dict[tuple[int, int], Floats]
"""The upper triangle in δ, ln u and ln w."""

# For θ_from, θ_to, ln V_from, ln V_to, ln tap and phase: the coordinate that each moves, and how.
_MOVES = ((DELTA, 1), (DELTA, -1), (U, 1), (W, 1), (U, -1), (DELTA, -1))


class BranchPoint(NamedTuple):
    u: Floats
    w: Floats
    cos: Floats
    sin: Floats


class Terms(NamedTuple):
    """A wave at a point: its three terms, and the third one's derivative by δ."""

    of_u: Floats
    of_w: Floats
    swing: Floats
    slope: Floats

    def weighted(self, weights: Floats) -> "Terms":
        """The weighted sum of the rows."""
        return Terms(*(np.einsum("rb,rb->b", weights, part) for part in self))

    def value(self) -> Floats:
        return self.of_u + self.of_w + self.swing

    def gradient(self) -> Gradient:
        return [self.slope, 2 * self.of_u + self.swing, 2 * self.of_w + self.swing]

    def hessian(self) -> Hessian:
        return {
            (DELTA, DELTA): -self.swing,
            (DELTA, U): self.slope,
            (DELTA, W): self.slope,
            (U, U): 4 * self.of_u + self.swing,
            (U, W): self.swing,
            (W, W): 4 * self.of_w + self.swing,
        }


class Wave(NamedTuple):
    """Coefficients shaped (rows, branches)."""

    a: Floats
    c: Floats
    p: Floats
    q: Floats

    @staticmethod
    def real_part(a: Complexes, c: Complexes, k: Complexes) -> "Wave":
        """Re(a·u² + c·w² + k·u·w·e^jδ)"""
        return Wave(*map(np.ascontiguousarray, (a.real, c.real, k.real, -k.imag)))

    def at(self, point: BranchPoint) -> Terms:
        both = point.u * point.w
        cos, sin = both * point.cos, both * point.sin
        return Terms(
            self.a * point.u**2,
            self.c * point.w**2,
            self.p * cos + self.q * sin,
            self.q * cos - self.p * sin,
        )


class BranchGroup:
    """Branches that all have, or all lack, tap and phase variables; applies the chain rule."""

    def __init__(self, network: Network, columns: Columns, branches: Indices) -> None:
        self.branches = branches
        self.from_bus, self.to_bus = network.from_bus[branches], network.to_bus[branches]
        self.series = network.series[branches]
        self.own = self.series + network.end_shunts[:, branches]
        """At the from end and at the to end."""
        self.tap_columns = columns.tap[branches]
        self.adjustable = bool(self.tap_columns[0] >= 0)
        self.stored_tap = network.stored.tap[branches]
        self._stored = np.log(self.stored_tap), network.stored.phase[branches]

        ends = (self.from_bus, self.to_bus)
        used = [quantity[bus] for quantity in (columns.va, columns.vm) for bus in ends]
        if self.adjustable:
            used += [self.tap_columns, columns.phase[branches]]
        self._columns = np.array(used)
        self._last: tuple[Floats, BranchPoint | None] = np.empty(0), None
        self._pairs = list(combinations_with_replacement(range(len(used)), 2))
        first, second = np.transpose(self._pairs)
        self.hessian_pattern = Pattern(self._columns[first].ravel(), self._columns[second].ravel())
        # On a branch from a bus to itself, a mixed derivative and its mirror share one place.
        on_diagonal = (self._columns[first] == self._columns[second]) & (first != second)[:, None]
        self._doubled = np.flatnonzero(on_diagonal)

    def jacobian_pattern(self, rows: Indices) -> Pattern:
        """For function values in these rows, shaped (rows, branches)."""
        both = np.broadcast_arrays(rows[None], self._columns[:, None])
        return Pattern(*(part.ravel() for part in both))

    def at(self, x: Floats) -> BranchPoint:
        """The balance and the ratings ask in turn, so the last answer is kept."""
        own, (last, point) = x[self._columns], self._last
        if point is None or not np.array_equal(own, last):
            va_from, va_to, log_from, log_to, *settings = own
            log_tap, phase = settings or self._stored
            delta = va_from - va_to - phase
            u, w = np.exp(log_from - log_tap), np.exp(log_to)
            point = BranchPoint(u, w, np.cos(delta), np.sin(delta))
            self._last = own, point
        return point

    def jacobian(self, gradient: Gradient) -> Floats:
        entries = np.empty((len(self._columns), *gradient[DELTA].shape))
        for entry, (local, sign) in zip(entries, _MOVES, strict=False):
            np.multiply(gradient[local], sign, out=entry)
        return entries.ravel()

    def hessian(self, hessian: Hessian) -> Floats:
        entries = np.empty((len(self._pairs), len(self.branches)))
        for entry, pair in zip(entries, self._pairs, strict=True):
            (low, low_sign), (high, high_sign) = sorted(_MOVES[variable] for variable in pair)
            np.multiply(hessian[low, high], low_sign * high_sign, out=entry)
        entries.ravel()[self._doubled] *= 2
        return entries.ravel()


def branch_groups(
    network: Network, columns: Columns, branches: Indices, known: Sequence[BranchGroup] = ()
) -> list[BranchGroup]:
    """Reuses those of the `known` groups of this state that have the right branches."""
    adjustable = columns.tap[branches] >= 0
    parts = (branches[~adjustable], branches[adjustable])
    return [
        next((group for group in known if np.array_equal(group.branches, part)), None)
        or BranchGroup(network, columns, part)
        for part in parts
        if len(part)
    ]
