"""Where the elements of a case are drawn."""

from collections.abc import Sequence

import numpy as np

from layouts.cache import cached_layout
from solver.arrays import Complexes, Floats, Indices
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus
from solver.opf.limits import Limit

_CIRCUIT_SPACING = 0.09
_UNIT_OFFSET = 0.2


class Geometry:
    """Points are complex numbers, in units of about one branch length."""

    def __init__(self, case: Case) -> None:
        self.case = case
        ends = case.branch_bus_rows
        self.buses = cached_layout(len(case.bus), ends) @ np.array([1, 1j])

        # Parallel circuits lie side by side.
        low, high = np.sort(ends, axis=0)
        rank, count = _rank_among_equals(low * len(case.bus) + high)
        along = self.buses[high] - self.buses[low]
        across = 1j * along / (np.abs(along) + 1e-12)
        self.branches = self.buses[ends] + across * _CIRCUIT_SPACING * (rank - (count - 1) / 2)

        # Units stand around their bus, clear of its own marker.
        rank, count = _rank_among_equals(case.gen_bus_rows)
        around = np.exp(2j * np.pi * (rank / count - 1 / 8))
        self.generators = self.buses[case.gen_bus_rows] + _UNIT_OFFSET * around

    def spans(self, names: Sequence[Limit]) -> Complexes:
        """The two ends of each named element, shaped (2, names); a bus or unit has one point."""
        ids = np.array([name.id for name in names], dtype=np.int64)
        element = np.array([name.element for name in names])
        spans = np.empty((2, len(names)), dtype=complex)
        for kind, points in (("branch", self.branches), ("generator", self.generators[None])):
            chosen = np.flatnonzero(element == kind)
            spans[:, chosen] = points[:, ids[chosen] - 1]
        chosen = np.flatnonzero(element == "bus")
        spans[:, chosen] = self.buses[self.case.bus_rows(ids[chosen])]
        return spans

    def nearest(self, point: complex) -> Limit:
        """The bus or branch at a click. A bus wins over the ends of its own branches."""
        to_buses, (start, end) = np.abs(self.buses - point), self.branches
        along = end - start
        share = np.clip(
            ((point - start) * along.conj()).real / (np.abs(along) ** 2 + 1e-12), 0.2, 0.8
        )
        to_branches = np.abs(start + share * along - point)
        if to_buses.min() <= to_branches.min(initial=np.inf):
            return Limit("bus", int(self.case.bus_numbers[to_buses.argmin()]))
        return Limit("branch", int(to_branches.argmin()) + 1)

    def branch_weights(self) -> Floats:
        """From 0 for the lowest voltage level to 1 for the highest; NaN when out of service."""
        kv = self.case.bus[self.case.branch_bus_rows, Bus.BASE_KV].min(axis=0)
        kv = np.nan_to_num(kv, posinf=0, neginf=0)
        top = np.quantile(kv, 0.98) if len(kv) else 0
        weights = np.clip(kv / top, 0, 1) ** 2 if top > 0 else np.ones(len(kv))
        return np.where(self.case.branch[:, Branch.BR_STATUS] > 0, weights, np.nan)


def _rank_among_equals(keys: Indices) -> tuple[Indices, Indices]:
    order = np.argsort(keys, kind="stable")
    first, after = (np.searchsorted(keys[order], keys, side=side) for side in ("left", "right"))
    return np.argsort(order) - first, after - first
