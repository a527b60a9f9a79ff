"""Where the elements of a case are drawn."""

from collections.abc import Iterable, Sequence

import numpy as np

from layouts import islands, sfdp
from layouts.cache import cached_layout
from layouts.placed import placed_layout, rank_among_equals
from solver.arrays import Complexes, Floats, Mask
from solver.errors import InputError
from solver.families.limits import ELEMENTS, Limit
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType
from solver.grid.lengths import rough_lengths_km
from workbench.text.elements import bus_rows_of

REAL = "real"
_CIRCUIT_SPACING = 0.09
_UNIT_OFFSET = 0.2
_NOWHERE = complex(np.nan, np.nan)


def available_layouts(case: Case) -> list[str]:
    """The best first."""
    places = case.coordinates
    is_placed = places is not None and np.isfinite(places).all(axis=1).sum() > 1
    return [REAL] * bool(is_placed) + ["stress"] + ["sfdp"] * sfdp.is_installed()


def _laid_out(case: Case, layout: str) -> Floats:
    if layout == REAL and case.coordinates is not None:
        return placed_layout(case.coordinates, case.branch_bus_rows, rough_lengths_km(case))
    try:
        return cached_layout(len(case.bus), case.branch_bus_rows, layout)
    except sfdp.LayoutError as error:
        raise InputError(str(error)) from None


class Geometry:
    """Points are complex numbers, in units of about one branch length. NaN is not drawn."""

    def __init__(
        self, case: Case, layout: str | None = None, buses: Complexes | None = None
    ) -> None:
        self.case, self.layout = case, layout or available_layouts(case)[0]
        self.buses = _laid_out(case, self.layout) @ np.array([1, 1j]) if buses is None else buses
        self.shown = np.isfinite(self.buses)

        # Parallel circuits lie side by side.
        ends = case.branch_bus_rows
        low, high = np.sort(ends, axis=0)
        rank, count = rank_among_equals(low * len(case.bus) + high)
        along = self.buses[high] - self.buses[low]
        across = 1j * along * (1 / (np.abs(along) + 1e-12))
        self.branches = self.buses[ends] + across * _CIRCUIT_SPACING * (rank - (count - 1) / 2)

        # Units stand around their bus, clear of its own marker.
        rank, count = rank_among_equals(case.gen_bus_rows)
        around = np.exp(2j * np.pi * (rank / count - 1 / 8))
        self.generators = self.buses[case.gen_bus_rows] + _UNIT_OFFSET * around

    def wired_as(self, case: Case) -> "Geometry":
        """For a case with the same buses. It is this one unless a branch has other ends."""
        is_same = np.array_equal(case.branch_bus_rows, self.case.branch_bus_rows)
        return self if is_same else Geometry(case, self.layout, self.buses)

    def only(self, buses: Mask) -> "Geometry":
        """These buses and the branches between them, where they were."""
        return Geometry(self.case, self.layout, np.where(buses, self.buses, _NOWHERE))

    def around(self, element: Limit, hops: int) -> "Geometry":
        """A neighbourhood. It is laid out afresh, free of what crowds it in the whole grid."""
        ends, near = self.case.branch_bus_rows, np.zeros(len(self.buses), dtype=bool)
        near[bus_rows_of(self.case, element)] = True
        for _ in range(hops):
            near[ends[:, near[ends].any(axis=0)]] = True
        if self.layout == REAL:
            return self.only(near)
        inner = (np.cumsum(near) - 1)[ends[:, near[ends].all(axis=0)]]
        buses = np.full(len(near), _NOWHERE)
        buses[near] = islands.layout(int(near.sum()), inner) @ np.array([1, 1j])
        return Geometry(self.case, self.layout, buses)

    def parts(self, names: Iterable[Limit]) -> list[Limit]:
        """The buses, branches and generators that stand for these limits or elements."""
        return [Limit(*part) for n in names for part in ELEMENTS[n.element].parts(self.case, n.id)]

    def spans(self, names: Sequence[Limit]) -> Complexes:
        """The two ends of each part, shaped (2, parts); a bus or a generator has one point."""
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
        """The element at a click. A bus wins over the ends of its own branches."""
        start, end = self.branches
        along = end - start
        share = np.clip(
            ((point - start) * along.conj()).real / (np.abs(along) ** 2 + 1e-12), 0.2, 0.8
        )
        # From afar a unit and its bus are one spot, and the bus is meant.
        to_units = np.abs(self.generators - point)
        distances = {
            "bus": np.abs(self.buses - point),
            "generator": np.where(to_units < _UNIT_OFFSET / 2, to_units, np.inf),
            "branch": np.abs(start + share * along - point),
        }
        distances = {k: np.nan_to_num(d, nan=np.inf, posinf=np.inf) for k, d in distances.items()}
        kind = min(distances, key=lambda kind: distances[kind].min(initial=np.inf))
        row = int(distances[kind].argmin())
        return Limit(kind, int(self.case.bus_numbers[row]) if kind == "bus" else row + 1)


def branch_weights(case: Case) -> Floats:
    """From 0 for the lowest voltage level to 1 for the highest; NaN when out of service."""
    kv = case.bus[case.branch_bus_rows, Bus.BASE_KV].min(axis=0)
    kv = np.nan_to_num(kv, posinf=0, neginf=0)
    top = np.quantile(kv, 0.98) if len(kv) else 0
    weights = np.clip(kv / top, 0, 1) ** 2 if top > 0 else np.ones(len(kv))
    live = (case.bus[case.branch_bus_rows, Bus.BUS_TYPE] != BusType.NONE).all(axis=0)
    return np.where(live & (case.branch[:, Branch.BR_STATUS] > 0), weights, np.nan)
