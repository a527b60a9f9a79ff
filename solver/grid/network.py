"""The energised part of a case, in per unit and radians, with consecutive indices."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from solver.arrays import Complexes, Floats, Indices, Mask, totals
from solver.errors import some_of
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType, Gen

_UNRATED_FROM_MVA = 1e10


@dataclass(frozen=True, eq=False)
class State:
    """An operating point, with one value per bus, generator or branch of a `Network`."""

    vm: Floats
    va: Floats
    pg: Floats
    qg: Floats
    tap: Floats
    phase: Floats
    shunt: Floats

    @property
    def voltage(self) -> Complexes:
        return self.vm * np.exp(1j * self.va)

    @property
    def ratio(self) -> Complexes:
        return self.tap * np.exp(1j * self.phase)


class Network:
    """`bus_rows`, `gen_rows` and `branch_rows` lead back to the case's tables."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.warnings: list[str] = []
        live = case.bus[:, Bus.BUS_TYPE] != BusType.NONE
        running = (case.gen[:, Gen.GEN_STATUS] > 0) & live[case.gen_bus_rows]
        closed = (case.branch[:, Branch.BR_STATUS] > 0) & live[case.branch_bus_rows].all(axis=0)
        island = _islands(len(case.bus), case.branch_bus_rows[:, closed])
        live = self._without_dead_islands(live, island, case.gen_bus_rows[running])

        self.bus_rows = np.flatnonzero(live)
        self.gen_rows = np.flatnonzero(running)
        self.branch_rows = np.flatnonzero(closed & live[case.branch_bus_rows[0]])
        self.bus = case.bus[self.bus_rows]
        self.gen = case.gen[self.gen_rows]
        self.branch = case.branch[self.branch_rows]
        self.bus_count = len(self.bus_rows)
        self.bus_numbers = case.bus_numbers[self.bus_rows]

        index = np.cumsum(live) - 1
        self.gen_bus = index[case.gen_bus_rows[self.gen_rows]]
        self.from_bus = index[case.branch_bus_rows[0, self.branch_rows]]
        self.to_bus = index[case.branch_bus_rows[1, self.branch_rows]]
        self.island = np.unique(island[live], return_inverse=True)[1]
        self.references = self.chosen_references()

        base = case.base_mva
        self.load = (self.bus[:, Bus.PD] + 1j * self.bus[:, Bus.QD]) / base
        self.conductance = self.bus[:, Bus.GS] / base
        self.series = 1 / (self.branch[:, Branch.BR_R] + 1j * self.branch[:, Branch.BR_X])
        self.half_charging = self.branch[:, Branch.BR_B] / 2

    def _without_dead_islands(self, live: Mask, island: Indices, gen_bus: Indices) -> Mask:
        case = self.case
        supplied = np.isin(island, island[gen_bus])
        has_load = live & case.bus[:, [Bus.PD, Bus.QD]].any(axis=1)
        loaded = np.isin(island, island[has_load])
        for buses, consequence in (
            (live & ~supplied & ~loaded, "and have no load, so they are left out"),
            (live & ~supplied & loaded, "so their load cannot be served"),
        ):
            if buses.any():
                names = some_of(case.bus_numbers[buses].tolist())
                self.warnings.append(f"These buses reach no generator, {consequence}: {names}.")
        return live & (supplied | loaded)

    def chosen_references(self) -> Indices:
        """One bus per island: the file's own if a unit runs there, else the largest plant."""
        declared = self.bus[:, Bus.BUS_TYPE] == BusType.REF
        has_unit = self.at_buses(self.gen[:, Gen.GEN_STATUS]) > 0
        capacity = self.at_buses(np.clip(self.gen[:, Gen.PMAX], 0, None))
        usable = declared & has_unit
        order = np.lexsort((-np.where(usable, 0, capacity), ~has_unit, ~usable, self.island))
        references = order[np.unique(self.island[order], return_index=True)[1]]
        chosen = references[~declared[references] & has_unit[references]]
        if len(chosen):
            self.warnings.append(
                "An island has no reference bus with a running generator; we use bus "
                f"{some_of(self.bus_numbers[chosen].tolist())}."
            )
        spare = np.setdiff1d(np.flatnonzero(usable), references)
        if len(spare):
            self.warnings.append(
                "An island has several reference buses; only its first holds the angle, not bus "
                f"{some_of(self.bus_numbers[spare].tolist())}."
            )
        return references

    def without_branch(self, branch: int) -> "Network":
        """The branch keeps its place and carries nothing. It must not be a bridge."""
        after = copy(self)
        after.series, after.half_charging = self.series.copy(), self.half_charging.copy()
        after.series[branch] = after.half_charging[branch] = 0
        return after

    def without_unit(self, unit: int) -> "Network":
        """The unit keeps its place with no output or range. It must not be its island's last."""
        after = copy(self)
        after.gen, after.warnings = self.gen.copy(), []
        after.gen[unit, Gen.PG :] = 0
        after.references = after.chosen_references()
        for stale in ("regulated", "at_reference"):
            vars(after).pop(stale, None)
        return after

    def stored_at(self, state: State) -> "Network":
        """As if the case held this state."""
        moved = copy(self)
        vars(moved)["stored"] = state
        return moved

    def at_buses(self, per_generator: Floats) -> Floats:
        return totals(self.gen_bus, per_generator, self.bus_count)

    def gen_pu(self, column: Gen) -> Floats:
        return self.gen[:, column] / self.case.base_mva

    @cached_property
    def rating(self) -> Floats:
        return self.ratings("a")

    def ratings(self, letter: str) -> Floats:
        """RATE_A, B or C. RATE_A stands in for one that is 0; an unrated branch has infinity."""
        mva = self.branch[:, Branch[f"RATE_{letter.upper()}"]]
        mva = np.where(mva > 0, mva, self.branch[:, Branch.RATE_A])
        return np.where((mva > 0) & (mva < _UNRATED_FROM_MVA), mva / self.case.base_mva, np.inf)

    @cached_property
    def regulated(self) -> Mask:
        """Buses with a unit whose reactive output can move."""
        return self.at_buses(1.0 * (self.gen[:, Gen.QMAX] > self.gen[:, Gen.QMIN])) > 0

    @cached_property
    def is_dc_terminal(self) -> Mask:
        """Generator rows that stand for an end of a DC line."""
        return np.isin(self.gen_rows, self.case.dc_terminals)

    @cached_property
    def at_reference(self) -> Mask:
        """Units at a reference bus."""
        return np.isin(self.gen_bus, self.references)

    @cached_property
    def set_points(self) -> Floats:
        """Voltage set-points. Where units disagree the last regulating one wins."""
        regulating = self.gen[:, Gen.QMAX] > self.gen[:, Gen.QMIN]
        order = np.argsort(regulating, kind="stable")
        order = order[self.gen[order, Gen.VG] > 0]
        set_points = self.stored.vm.copy()
        set_points[self.gen_bus[order]] = self.gen[order, Gen.VG]
        return set_points

    @cached_property
    def stored(self) -> State:
        """The operating point in the file, which need not be a power flow."""
        vm, tap = self.bus[:, Bus.VM], self.branch[:, Branch.TAP]
        return State(
            vm=np.where(vm > 0, vm, 1.0),
            va=np.radians(self.bus[:, Bus.VA]),
            pg=self.gen_pu(Gen.PG),
            qg=self.gen_pu(Gen.QG),
            tap=np.where(tap == 0, 1.0, tap),
            phase=np.radians(self.branch[:, Branch.SHIFT]),
            shunt=self.bus[:, Bus.BS] / self.case.base_mva,
        )

    def admittance(self, state: State) -> sparse.csr_array:
        """The bus admittance matrix with the state's taps, shifts and shunts."""
        start, end, buses = self.from_bus, self.to_bus, np.arange(self.bus_count)
        own, ratio = self.series + 1j * self.half_charging, state.ratio
        values = (
            own / state.tap**2,
            -self.series / ratio.conj(),
            -self.series / ratio,
            own,
            self.conductance + 1j * state.shunt,
        )
        rows, columns = (start, start, end, end, buses), (start, end, start, end, buses)
        return sparse.csr_array(
            (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))),
            shape=(self.bus_count, self.bus_count),
        )

    def series_currents(self, state: State) -> Complexes:
        voltage = state.voltage
        return self.series * (voltage[self.from_bus] / state.ratio - voltage[self.to_bus])

    def flows(self, state: State) -> Complexes:
        """The power entering every branch at its two ends, shaped (2, branches)."""
        voltage, current = state.voltage, self.series_currents(state)
        ends = np.array([voltage[self.from_bus] / state.ratio, voltage[self.to_bus]])
        return ends * np.conj(np.array([current, -current]) + 1j * self.half_charging * ends)

    def mismatch(self, state: State) -> Complexes:
        """The power that leaves each bus, less the power that is generated there."""
        voltage = state.voltage
        generated = self.at_buses(state.pg) + 1j * self.at_buses(state.qg)
        return voltage * np.conj(self.admittance(state) @ voltage) + self.load - generated


def _islands(bus_count: int, ends: Indices) -> Indices:
    graph = sparse.coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(bus_count, bus_count))
    labels: Indices = connected_components(graph, directed=False)[1]
    return labels
