"""Bᵀ·A⁻¹·B = Wᵀ·D⁻¹·W for a sparse A = L·D·Lᵀ and a sparse B, where W = L⁻¹·B.

A row of W is filled only in the columns of B that reach it from below in the elimination tree.
Neighbouring rows that about as many columns reach form a *panel*, which dense BLAS takes whole.
"""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas
from scipy.sparse.csgraph import connected_components

from solver.arrays import Floats, Indices, totals

_PANEL_ROWS = 96
_NARROW = 36
"""Rows that at most so many columns reach are of the first tier."""
_TIER_GROWTH = 3
_ALL_COLUMNS_FROM = 0.9
"""For so wide a panel, multiplying zeros is cheaper than scattering the product."""
_SMALL_WIDTH = 64
"""Up to so many columns, a panel's time goes into calls rather than into arithmetic."""


class _Gather(NamedTuple):
    """Copies entries of a sparse matrix into a dense one."""

    shape: tuple[int, int]
    entries: Indices
    places: Indices

    @staticmethod
    def of(shape: tuple[int, int], entries: Indices, rows: Indices, columns: Indices) -> "_Gather":
        return _Gather(shape, entries, (rows * shape[1] + columns).astype(np.int32))

    def dense(self, values: Floats) -> Floats:
        matrix = np.zeros(self.shape)
        matrix.ravel()[self.places] = values.take(self.entries)
        return matrix


class _Update(NamedTuple):
    """What a later panel's part of W loses to an earlier one's."""

    target: int
    from_rows: slice
    from_columns: Indices | None
    """None for all."""
    to_rows: Indices
    to_columns: Indices
    places: Indices | None
    """In the flattened target; kept only where they are few."""


class _Panel(NamedTuple):
    pivots: Indices
    columns: Indices
    factor: _Gather
    """Its columns of L: its own rows first, and then the later ones that they touch."""
    coupling: _Gather
    updates: list[_Update]
    kind: bytes
    """Equal for panels with the same columns."""


class SchurPlan:
    """Depends on the patterns only."""

    def __init__(
        self, factor: sparse.csc_matrix, order: Indices, coupling: sparse.csr_array
    ) -> None:
        """`factor` is L without its diagonal, for A's rows in this `order`."""
        self.panels: list[_Panel] = []
        if not coupling.nnz:
            return
        coupling = _numbered(coupling)[order]
        children = np.flatnonzero(np.diff(factor.indptr))
        parent = np.full(len(order), -1)
        parent[children] = factor.indices[factor.indptr[children]]
        pivots, starts = _panel_rows(parent, coupling)
        # One place more, at the end, takes the roots' parent.
        rank = np.full(len(order) + 1, -1)
        rank[pivots] = np.arange(len(pivots))
        lower, coupling = _numbered(factor)[:, pivots], coupling[pivots]
        widths = _panel_columns(rank[parent[pivots]], starts, coupling)

        for columns, (first, end) in zip(widths, pairwise(starts.tolist()), strict=True):
            size = end - first
            entries, own, touched = _entries(coupling, first, end)
            right = _Gather.of((size, len(columns)), entries, own, columns.searchsorted(touched))
            entries, own, touched = _entries(lower, first, end)
            front = np.union1d(np.arange(first, end), rank[touched])
            left = _Gather.of((len(front), size), entries, front.searchsorted(rank[touched]), own)
            later, updates = front[size:], []
            targets, cuts = np.unique(starts.searchsorted(later, "right") - 1, return_index=True)
            for target, ends in zip(targets.tolist(), pairwise([*cuts, len(later)]), strict=True):
                _, here, there = np.intersect1d(columns, widths[target], True, True)
                rows = later[slice(*ends)] - starts[target]
                is_small = len(here) <= _SMALL_WIDTH
                places = _places(len(widths[target]), rows, there) if is_small else None
                some = None if len(here) == len(columns) else here
                updates.append(_Update(target, slice(*ends), some, rows, there, places))
            kind = columns.tobytes()
            self.panels.append(_Panel(pivots[first:end], columns, left, right, updates, kind))

    def subtract_from(
        self, schur: "Complement", factor: Floats, pivots: Floats, coupling: Floats
    ) -> None:
        """Takes the entries of L, D and B."""
        begun: dict[int, Floats] = {}

        def part_of_w(number: int) -> Floats:
            if number not in begun:
                begun[number] = self.panels[number].coupling.dense(coupling)
            return begun[number]

        for number, panel in enumerate(self.panels):
            front, w = panel.factor.dense(factor), part_of_w(number)
            del begun[number]
            size = len(w)
            w = blas.dtrsm(1.0, front[:size].T, w.T, side=1, diag=1, overwrite_b=True).T
            product = front[size:] @ w
            for target, from_rows, from_columns, rows, columns, places in panel.updates:
                part, later = product[from_rows], part_of_w(target)
                if from_columns is not None:
                    part = part.take(from_columns, axis=1)
                if places is None:
                    _subtract_at(later, rows, columns, part)
                else:
                    np.subtract.at(later.ravel(), places, part.ravel())
            schur.subtract(panel, w, pivots[panel.pivots])


class Complement:
    """While it is summed. Panels with the same columns add up their products, to scatter once."""

    def __init__(self, lower: Floats, plans: list[SchurPlan]) -> None:
        """`lower` is a lower triangle, stored by columns. It is whole once all plans are done."""
        self.lower = lower
        self._due = Counter(panel.kind for plan in plans for panel in plan.panels)
        self._sums: dict[bytes, Floats] = {}

    def subtract(self, panel: _Panel, w: Floats, pivots: Floats) -> None:
        columns, kind = panel.columns, panel.kind
        if len(columns) == len(self.lower):
            _add_square(self.lower, w, -pivots)
            return
        if kind not in self._sums:
            self._sums[kind] = np.zeros((len(columns), len(columns)), order="F")
        _add_square(self._sums[kind], w, pivots)
        self._due[kind] -= 1
        if not self._due[kind]:
            _subtract_at(self.lower.T, columns, columns, self._sums.pop(kind).T)


def _add_square(lower: Floats, w: Floats, pivots: Floats) -> None:
    """Adds Wᵀ·D⁻¹·W. The upper triangle is left undefined."""
    if len(lower) <= _SMALL_WIDTH:
        np.add(lower.T, (w.T / pivots) @ w, out=lower.T)
        return
    w /= np.sqrt(np.abs(pivots))[:, None]
    for sign in (1.0, -1.0):
        if len(rows := w[sign * pivots > 0]):
            blas.dsyrk(sign, rows.T, beta=1.0, c=lower, lower=True, overwrite_c=True)


def _subtract_at(matrix: Floats, rows: Indices, columns: Indices, part: Floats) -> None:
    if len(columns) == matrix.shape[1]:
        matrix[rows] -= part
    else:
        np.subtract.at(matrix.ravel(), _places(matrix.shape[1], rows, columns), part.ravel())


def _places(width: int, rows: Indices, columns: Indices) -> Indices:
    return (width * rows[:, None] + columns).ravel()


def _numbered(matrix: Any) -> Any:
    """With each entry's place, from 1, as its value."""
    places = np.arange(1, matrix.nnz + 1, dtype=np.int32)
    return type(matrix)((places, matrix.indices, matrix.indptr), matrix.shape)


def _entries(numbered: Any, first: int, end: int) -> tuple[Indices, Indices, Indices]:
    """Of these compressed rows or columns: the places, which of them holds each, and where."""
    starts = numbered.indptr[first : end + 1]
    span = slice(starts[0], starts[-1])
    own = np.repeat(np.arange(end - first), np.diff(starts))
    return numbered.data[span] - 1, own, numbered.indices[span]


def _panel_rows(parent: Indices, coupling: sparse.csr_array) -> tuple[Indices, Indices]:
    """The rows that any column reaches, children before parents, and where each panel starts."""
    size, children = len(parent), np.flatnonzero(parent >= 0)
    edges = (np.ones(len(children)), (children, parent[children]))
    tree = connected_components(sparse.coo_array(edges, (size, size)), directed=False)[1]

    # A column counts once in each tree, spread over its entries there.
    rows = np.repeat(np.arange(size), np.diff(coupling.indptr))
    keys = tree[rows].astype(np.int64) * coupling.shape[1] + coupling.indices
    _, group, counts = np.unique(keys, return_inverse=True, return_counts=True)
    sums = totals(rows, 1 / counts[group], size).tolist()
    for child, above in zip(children.tolist(), parent[children].tolist(), strict=True):
        sums[above] += sums[child]
    reach = np.array(sums)
    tier = np.ceil(np.log(np.maximum(reach / _NARROW, 1)) / np.log(_TIER_GROWTH))

    pivots = np.flatnonzero(reach)
    pivots = pivots[np.lexsort((tier[pivots], tree[pivots]))]
    runs = [0, *(np.flatnonzero(np.diff(tier[pivots])) + 1).tolist(), len(pivots)]
    starts = [np.arange(first, end, _PANEL_ROWS) for first, end in pairwise(runs)]
    return pivots, np.concatenate([*starts, [len(pivots)]])


def _panel_columns(parent: Indices, starts: Indices, coupling: sparse.csr_array) -> list[Indices]:
    """Follows every entry of B up the tree, from panel to panel."""
    width, panel = coupling.shape[1], np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    top = np.where((parent >= 0) & (panel[parent] == panel), parent, np.arange(len(parent)))
    for _ in range(_PANEL_ROWS.bit_length()):
        top = top[top]
    exits = parent[top]
    arrived: dict[int, list[Indices]] = defaultdict(list)
    widths = []
    for number, (first, end) in enumerate(pairwise(starts.tolist())):
        _, own, touched = _entries(coupling, first, end)
        rows, columns = np.hstack([[first + own, touched], *arrived.pop(number, ())])
        reached = np.unique(columns)
        widths.append(np.arange(width) if len(reached) > _ALL_COLUMNS_FROM * width else reached)
        leaving = np.unique(exits[rows] * width + columns)
        entries = np.array(np.divmod(leaving[leaving >= 0], width))
        for target in np.unique(panel[entries[0]]).tolist():
            arrived[target].append(entries[:, panel[entries[0]] == target])
    return widths
