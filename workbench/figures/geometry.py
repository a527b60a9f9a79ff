"""Where the elements of a case are drawn."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from layouts import geography, islands, lattice, sfdp
from layouts.cache import cached_layout
from layouts.globe import Evidence
from layouts.placed import as_points, placed_layout, rank_among_equals
from solver.arrays import Complexes, Floats, Indices, Mask
from solver.errors import InputError
from solver.families.limits import ELEMENTS, Limit
from solver.grid.case import Case
from solver.grid.lengths import rough_lengths_km
from workbench.text.elements import bus_rows_of

REAL = "real"
_CIRCUIT_SPACING = 0.09
_NOWHERE = complex(np.nan, np.nan)


def available_layouts(case: Case) -> list[str]:
    """The best first."""
    places = case.coordinates
    is_placed = places is not None and np.isfinite(places).all(axis=1).sum() > 1
    return [REAL] * bool(is_placed) + ["stress"] + ["sfdp"] * sfdp.is_installed()


def evidence(case: Case) -> Evidence:
    return Evidence(rough_lengths_km(case), case.in_degrees)


def _laid_out(case: Case, layout: str) -> Complexes:
    edges = case.branch_bus_rows
    if layout == REAL and case.coordinates is not None:
        return as_points(placed_layout(case.coordinates, edges, evidence(case)))
    try:
        return _tidied(cached_layout(len(case.bus), edges, layout), edges)
    except sfdp.LayoutError as error:
        raise InputError(str(error)) from None


def _tidied(places: Floats, edges: Indices) -> Complexes:
    points = as_points(places)
    return lattice.on_lattice(points, edges) if len(points) <= lattice.MOST_NODES else points


class Geometry:
    """Points are complex numbers, in units of about one branch length. NaN is not drawn."""

    def __init__(
        self, case: Case, layout: str | None = None, buses: Complexes | None = None
    ) -> None:
        self.case, self.layout = case, layout or available_layouts(case)[0]
        self.buses = _laid_out(case, self.layout) if buses is None else buses

        # Parallel circuits lie side by side.
        ends = case.branch_bus_rows
        low, high = np.sort(ends, axis=0)
        rank, count = rank_among_equals(low * len(case.bus) + high)
        along = self.buses[high] - self.buses[low]
        across = 1j * along * (1 / (np.abs(along) + 1e-12))
        self.branches = self.buses[ends] + across * _CIRCUIT_SPACING * (rank - (count - 1) / 2)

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
        buses[near] = _tidied(islands.layout(int(near.sum()), inner), inner)
        return Geometry(self.case, self.layout, buses)

    def with_moves(self, moves: Mapping[int, complex]) -> Complexes:
        """The buses' places, after those of these numbers were dragged."""
        places = self.buses.copy()
        rows = self.case.bus_rows(np.array(list(moves), dtype=np.int64))
        places[rows] = np.where(np.isfinite(places[rows]), list(moves.values()), _NOWHERE)
        return places

    def ground(self) -> geography.Ground | None:
        case = self.case
        if self.layout != REAL or case.coordinates is None:
            return None
        return geography.ground(case.coordinates, case.branch_bus_rows, evidence(case))

    def routes(self, ground: geography.Ground | None) -> tuple[Indices, Complexes]:
        """The points along the branches that have a route, and each one's branch from 0."""
        table = np.asarray(self.case.extras.get("branch_route", ()))
        if ground is None or table.dtype.kind not in "fi" or table.shape[1:] != (3,):
            return np.empty(0, np.int64), np.empty(0, complex)
        is_known = np.isin(table[:, 0], np.arange(len(self.case.branch)) + 1)
        table = table[is_known & np.isfinite(table).all(axis=1)]
        table = table[np.argsort(table[:, 0], kind="stable")]
        rows, points = table[:, 0].astype(np.int64) - 1, ground.project(table[:, 1:])
        first, last = np.searchsorted(rows, rows), np.searchsorted(rows, rows, side="right") - 1
        start, end = self.buses[self.case.branch_bus_rows[:, rows]]
        # A route may be listed from either end.
        as_listed = np.abs(points[first] - start) + np.abs(points[last] - end)
        is_reversed = np.abs(points[first] - end) + np.abs(points[last] - start) < as_listed
        places = np.arange(len(rows))
        return rows, points[np.where(is_reversed, first + last - places, places)]

    def parts(self, names: Iterable[Limit]) -> list[Limit]:
        """The buses, branches and generators that stand for these limits or elements."""
        return [Limit(*part) for n in names for part in ELEMENTS[n.element].parts(self.case, n.id)]

    def rows(self, names: Iterable[Limit]) -> list[tuple[str, int]]:
        """Each part's element, and its row in that table from 0."""
        return [
            (part.kind, self.case.bus_row(part.id) if part.kind == "bus" else int(part.id) - 1)
            for part in self.parts(names)
        ]

    def spans(self, names: Sequence[Limit]) -> Complexes:
        """The two ends of each part, shaped (2, parts); a bus or a generator has one point."""
        ids = np.array([name.id for name in names], dtype=np.int64)
        element = np.array([name.element for name in names])
        spans = np.empty((2, len(names)), dtype=complex)
        for kind, points in (
            ("branch", self.branches),
            ("generator", self.buses[None, self.case.gen_bus_rows]),
        ):
            chosen = np.flatnonzero(element == kind)
            spans[:, chosen] = points[:, ids[chosen] - 1]
        chosen = np.flatnonzero(element == "bus")
        spans[:, chosen] = self.buses[self.case.bus_rows(ids[chosen])]
        return spans
