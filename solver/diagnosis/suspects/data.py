"""A case's tables, with what each row has to be judged against: its buses and its loops."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import qdldl
from numpy.typing import NDArray
from scipy import sparse

from solver.arrays import Complexes, Floats, Indices, Mask, totals
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType, Gen
from solver.grid.network import NO_LIMIT_FROM_MVA, Network

TABLES = ("branch", "bus", "gen")
_SOLVED_SHARE = 0.02


class Rows(NamedTuple):
    """Some rows of a table, as they are or as they might be. A row may come several times."""

    table: str
    rows: Indices
    values: Floats

    def column(self, column: int) -> Floats:
        return self.values[:, column]

    def chosen(self, which: Mask | Indices) -> "Rows":
        return Rows(self.table, self.rows[which], self.values[which])

    def with_columns(self, columns: dict[int, Floats | float]) -> "Rows":
        values = self.values.copy()
        for column, new in columns.items():
            values[:, column] = new
        return self._replace(values=values)

    @property
    def impedance(self) -> Complexes:
        return self.column(Branch.BR_R) + 1j * self.column(Branch.BR_X)

    @property
    def tap(self) -> Floats:
        return np.where(self.column(Branch.TAP) > 0, self.column(Branch.TAP), 1.0)

    @property
    def rating(self) -> Floats:
        """NaN if there is none."""
        mva = self.column(Branch.RATE_A)
        return np.where((mva > 0) & (mva < NO_LIMIT_FROM_MVA), mva, np.nan)


class Data:
    """Arrays go by the rows of the case, and powers are in MVA."""

    def __init__(self, case: Case) -> None:
        self.case, self.base, self.network = case, case.base_mva, Network(case)
        self.live = case.bus[:, Bus.BUS_TYPE] != BusType.NONE
        self.closed = np.isin(np.arange(len(case.branch)), self.network.branch_rows)
        self.kv = np.nan_to_num(case.bus[:, Bus.BASE_KV], posinf=0, neginf=0)

    def all(self, table: str) -> Rows:
        """Without rows that are no data of their own, or that hang on a bus that is out."""
        case = self.case
        if table == "bus":
            rows = np.flatnonzero(self.live)
        elif table == "gen":
            rows = np.setdiff1d(np.flatnonzero(self.live[case.gen_bus_rows]), case.dc_terminals)
        else:
            rows = np.flatnonzero(self.live[case.branch_bus_rows].all(axis=0) & ~case.is_coupler)
        return self.present(table, rows)

    def present(self, table: str, rows: Indices) -> Rows:
        return Rows(table, rows, getattr(self.case, table)[rows])

    def buses_of(self, rows: Rows) -> Indices:
        """Rows of the bus table, shaped (ends, rows)."""
        if rows.table == "bus":
            return rows.rows[None]
        columns = [Gen.GEN_BUS] if rows.table == "gen" else [Branch.F_BUS, Branch.T_BUS]
        return self.case.bus_rows(rows.values[:, columns].T)

    def by_bus_row(self, of_network: NDArray[Any], otherwise: float = 0.0) -> NDArray[Any]:
        values = np.full(len(self.live), otherwise, dtype=of_network.dtype)
        values[self.network.bus_rows] = of_network
        return values

    @cached_property
    def is_transformer(self) -> Mask:
        branch, (start, end) = self.case.branch, self.kv[self.case.branch_bus_rows]
        return (branch[:, Branch.TAP] != 0) | (branch[:, Branch.SHIFT] != 0) | (start != end)

    @cached_property
    def strength(self) -> Floats:
        """At each bus, the MVA per radian that its branches carry. A node counts as one bus."""
        return self._at_buses(self.base * np.abs(self.network.series))

    @cached_property
    def reach(self) -> Floats:
        """At each bus, the sum of its branches' ratings; infinite if one has none."""
        return self._at_buses(self.base * self.network.rating)

    def _at_buses(self, per_branch: Floats) -> Floats:
        network, node = self.network, self.network.couplers.node
        ends = node[np.concatenate([network.from_bus, network.to_bus])]
        sums = totals(ends, np.tile(per_branch, 2), network.bus_count)[node]
        return self.by_bus_row(np.where(sums > 0, sums, np.nan), np.nan)

    def circulation(self, branches: Rows) -> Complexes:
        """The MVAr that taps (real part) and the MW that shifts drive around loops through each."""
        flows, offsets, incidence, weights, solver = self._loops
        through = flows[branches.rows]
        change = _offsets(branches) - offsets[branches.rows]
        for row in np.unique(branches.rows[change != 0]):
            ends = incidence[[row]].toarray()[0]
            in_loop = weights[row] * (1 - weights[row] * ends @ solver.solve(ends))
            through += np.where(branches.rows == row, in_loop * change, 0)
        return self.base * through

    @cached_property
    def _loops(self) -> tuple[Complexes, Complexes, sparse.csr_array, Floats, qdldl.Solver]:
        count, every = len(self.closed), self.present("branch", np.arange(len(self.closed)))
        weights = self.closed / np.maximum(np.abs(every.impedance), 1e-5 * self.base / 100)
        places = np.tile(np.arange(count), 2), self.case.branch_bus_rows.ravel()
        incidence = sparse.csr_array((np.repeat([1.0, -1.0], count), places), (count, len(self.kv)))
        matrix = incidence.T @ sparse.diags_array(weights) @ incidence
        leak = sparse.diags_array(1e-9 * matrix.diagonal() + 1e-9)
        solver, offsets = qdldl.Solver(sparse.csc_matrix(matrix + leak)), _offsets(every)
        pushed = (weights * offsets) @ incidence
        drops = incidence @ (solver.solve(pushed.real) + 1j * solver.solve(pushed.imag))
        return weights * (offsets - drops), offsets, incidence, weights, solver

    def end_powers(self, branches: Rows, voltage: Complexes) -> Complexes:
        """What enters each at its two ends, if the buses had these voltages."""
        start, end = voltage[self.buses_of(branches)]
        ends = np.array([start * np.exp(-_offsets(branches)), end])
        current = (ends[0] - ends[1]) / branches.impedance
        currents = np.array([current, -current]) + 0.5j * branches.column(Branch.BR_B) * ends
        return self.base * (branches.column(Branch.BR_STATUS) > 0) * ends * currents.conj()

    def drawn(self, rows: Rows, voltage: Complexes) -> Complexes:
        """What each takes from its buses, shaped like `buses_of`. Units give what is stored."""
        if rows.table == "branch":
            return self.end_powers(rows, voltage)
        if rows.table == "gen":
            output = rows.column(Gen.PG) + 1j * rows.column(Gen.QG)
            return -(output * (rows.column(Gen.GEN_STATUS) > 0))[None]
        shunt = (rows.column(Bus.GS) - 1j * rows.column(Bus.BS)) * np.abs(voltage[rows.rows]) ** 2
        return (rows.column(Bus.PD) + 1j * rows.column(Bus.QD) + shunt)[None]

    @cached_property
    def voltage(self) -> Complexes:
        """As stored."""
        vm, va = self.case.bus[:, Bus.VM], np.radians(self.case.bus[:, Bus.VA])
        return np.where(vm > 0, vm, 1.0) * np.exp(1j * va)

    @cached_property
    def imbalance(self) -> Complexes:
        """Of the stored state at each bus; that of a node stands at all its buses."""
        network = self.network
        return self.base * self.by_bus_row(network.mismatch(network.stored)[network.couplers.node])

    @cached_property
    def imbalance_share(self) -> float:
        """At a typical bus, the imbalance over the power that passes through it."""
        return self._share_of(self.network.mismatch(self.network.stored))

    def _share_of(self, mismatch: Complexes) -> float:
        network, stored = self.network, self.network.stored
        ends = np.concatenate([network.from_bus, network.to_bus])
        passing = totals(ends, np.abs(network.flows(stored)).ravel(), network.bus_count)
        passing += np.abs(network.load) + np.abs(network.generation(stored))
        # A bus without load is in balance at a flat state too.
        counts = (network.load != 0) | (network.generation(stored) != 0)
        shares = np.abs(mismatch)[counts] / passing[counts]
        return float(np.quantile(shares, 0.4)) if len(shares) else 1.0

    @property
    def holds_solution(self) -> bool:
        return self.imbalance_share < _SOLVED_SHARE

    @cached_property
    def was_solved(self) -> bool:
        """Whether it holds a solution, if only for all loads times some factor."""
        network = self.network
        mismatch, load = network.mismatch(network.stored), network.load
        added = np.median((mismatch / load)[load != 0].real) if load.any() else 0.0
        return self.holds_solution or (
            added < 0.9 and self._share_of(mismatch - added * load) < _SOLVED_SHARE
        )


def _offsets(branches: Rows) -> Complexes:
    return np.log(branches.tap) + 1j * np.radians(branches.column(Branch.SHIFT))
