"""The energised part of a case, in per unit and radians, with consecutive indices."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from solver.arrays import Complexes, Floats, Indices, Mask, largest, totals
from solver.errors import some_of
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType, Conductance, Gen
from solver.grid.couplers import Couplers, groups
from solver.grid.devices import device_ranges
from solver.grid.slack import Slack, chosen_slack

NO_LIMIT_FROM_MVA = 1e10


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

    @property
    def tap_and_phase(self) -> Complexes:
        """The logarithm of the ratio."""
        return np.log(self.tap) + 1j * self.phase


class Network:
    """`bus_rows`, `gen_rows` and `branch_rows` lead back to the case's tables."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.warnings: list[str] = []
        live = case.bus[:, Bus.BUS_TYPE] != BusType.NONE
        running = (case.gen[:, Gen.GEN_STATUS] > 0) & live[case.gen_bus_rows]
        closed = (case.branch[:, Branch.BR_STATUS] > 0) & live[case.branch_bus_rows].all(axis=0)
        island = groups(len(case.bus), case.branch_bus_rows[:, closed])
        live = self._without_dead_islands(live, island, case.gen_bus_rows[running])

        self.bus_rows = np.flatnonzero(live)
        self.gen_rows = np.flatnonzero(running)
        self.branch_rows = np.flatnonzero(closed & live[case.branch_bus_rows[0]])
        self.bus = case.bus[self.bus_rows]
        self.gen = case.gen[self.gen_rows]
        for column, outward in ((Gen.PMAX, 1), (Gen.QMAX, 1), (Gen.PMIN, -1), (Gen.QMIN, -1)):
            self.gen[outward * self.gen[:, column] >= NO_LIMIT_FROM_MVA, column] = outward * np.inf
        self.branch = case.branch[self.branch_rows]
        self.bus_count = len(self.bus_rows)
        self.live = np.ones(self.bus_count, dtype=bool)
        """False for the buses that an outage has taken."""
        self.bus_numbers = case.bus_numbers[self.bus_rows]

        index = np.cumsum(live) - 1
        self.gen_bus = index[case.gen_bus_rows[self.gen_rows]]
        self.from_bus = index[case.branch_bus_rows[0, self.branch_rows]]
        self.to_bus = index[case.branch_bus_rows[1, self.branch_rows]]
        self.island = np.unique(island[live], return_inverse=True)[1]

        base = case.base_mva
        self.load = (self.bus[:, Bus.PD] + 1j * self.bus[:, Bus.QD]) / base
        self.impedance = self.branch[:, Branch.BR_R] + 1j * self.branch[:, Branch.BR_X]
        coupled = case.is_coupler[self.branch_rows]
        self.series = ~coupled / np.where(coupled, 1, self.impedance)
        """Zero for a coupler, whose flow does not follow from its voltages."""
        self.couplers = self._couplers(np.flatnonzero(coupled))

        of_branches = branch_conductances(case)
        drawn = totals(case.branch_bus_rows.ravel(), of_branches.ravel(), len(case.bus))
        self.conductance = (case.bus[:, Bus.GS] - drawn)[self.bus_rows] / base
        self.end_shunts = of_branches[:, self.branch_rows] / base + 0j
        """The admittance to ground at each end of a branch, the from end's behind the tap."""
        self.end_shunts[0] *= self.stored.tap**2
        self.end_shunts += 0.5j * self.branch[:, Branch.BR_B]
        self.references, self.slack_buses, self.held_angles, notes = self._chosen_slack(
            self.gen, self.couplers
        )
        self.warnings += notes
        for sentence, chosen in (
            ("Branches of zero or negligible impedance are solved as couplers", coupled),
            ("Both ends are at one bus", self.from_bus == self.to_bus),
        ):
            if rows := (self.branch_rows[chosen] + 1).tolist():
                self.warnings.append(f"{sentence}: branch {some_of(rows)}.")

    def _couplers(self, branches: Indices) -> Couplers:
        ends = np.array([self.from_bus[branches], self.to_bus[branches]])
        return Couplers(self.bus_count, branches, ends, self.impedance[branches])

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

    def _chosen_slack(self, gen: Floats, couplers: Couplers) -> Slack:
        has_unit = self.at_buses(gen[:, Gen.GEN_STATUS]) > 0
        capacity = self.at_buses(np.clip(gen[:, Gen.PMAX], 0, None))
        return chosen_slack(self.bus, self.island, couplers, has_unit, capacity)

    def without(
        self, branches: Indices, units: Indices, buses: Indices, *, one_slack: bool = False
    ) -> "Network":
        """They keep their places, and carry nothing. Each island must stay whole, and fed."""
        after = copy(self)
        if len(branches):
            after.series, after.end_shunts = self.series.copy(), self.end_shunts.copy()
            after.series[branches] = after.end_shunts[:, branches] = 0
            if np.isin(branches, self.couplers.branches).any():
                after.couplers = self._couplers(np.setdiff1d(self.couplers.branches, branches))
        if len(buses):
            after.live = self.live.copy()
            after.live[buses] = False
            after.load, after.conductance = self.load * after.live, self.conductance * after.live
        if len(units):
            after.gen = self.gen.copy()
            after.gen[units, Gen.PG :] = 0
            after.references, after.slack_buses, _, after.warnings = self._chosen_slack(
                after.gen, after.couplers
            )
        after.held_angles = after.slack_buses = after.references if one_slack else after.slack_buses
        for stale in ("regulated", "at_slack"):
            vars(after).pop(stale, None)
        return after

    def stored_at(self, state: State) -> "Network":
        """As if the case held this state."""
        moved = copy(self)
        vars(moved)["stored"] = state
        return moved

    def at_buses(self, per_generator: Floats) -> Floats:
        return totals(self.gen_bus, per_generator, self.bus_count)

    @property
    def gen_node(self) -> Indices:
        return self.couplers.node[self.gen_bus]

    def at_nodes(self, per_generator: Floats) -> Floats:
        return totals(self.gen_node, per_generator, self.bus_count)

    def voltage_held_by(self, holders: Mask) -> Mask:
        """The buses whose voltage is fixed while these hold theirs.

        A node holds only one, and with it all that couplers without a tap changer tie to it.
        """
        couplers = self.couplers
        if not len(couplers):
            return holders
        changers = device_ranges(self.case, "tap").rows
        rigid = ~np.isin(self.branch_rows[couplers.branches], changers) | couplers.in_loop
        group = groups(self.bus_count, couplers.ends[:, rigid])
        return np.isin(group, group[couplers.one_per_node(holders)])

    def gen_pu(self, column: Gen) -> Floats:
        return self.gen[:, column] / self.case.base_mva

    @cached_property
    def rating(self) -> Floats:
        return self.ratings("a")

    def ratings(self, which: str | float) -> Floats:
        """RATE_A, B or C by its letter, or RATE_A times a factor.

        RATE_A stands in for one that is 0; an unrated branch has infinity.
        """
        if not isinstance(which, str):
            return which * self.ratings("a")
        mva = self.branch[:, Branch[f"RATE_{which.upper()}"]]
        mva = np.where(mva > 0, mva, self.branch[:, Branch.RATE_A])
        return np.where((mva > 0) & (mva < NO_LIMIT_FROM_MVA), mva / self.case.base_mva, np.inf)

    @cached_property
    def regulated(self) -> Mask:
        """Buses with a unit whose reactive output can move."""
        return self.at_buses(1.0 * (self.gen[:, Gen.QMAX] > self.gen[:, Gen.QMIN])) > 0

    @cached_property
    def is_dc_terminal(self) -> Mask:
        """Generator rows that stand for an end of a DC line."""
        return np.isin(self.gen_rows, self.case.dc_terminals)

    @cached_property
    def at_slack(self) -> Mask:
        """Units at a slack bus."""
        return np.isin(self.gen_bus, self.slack_buses)

    @cached_property
    def set_points(self) -> Floats:
        """Voltage set-points. Where the units of a node disagree, the last regulating one wins."""
        regulating = self.gen[:, Gen.QMAX] > self.gen[:, Gen.QMIN]
        order = np.argsort(regulating, kind="stable")
        order = order[self.gen[order, Gen.VG] > 0]
        couplers, stored = self.couplers, self.stored
        factor = np.exp(couplers.factors(stored.tap_and_phase).real)
        at_nodes = stored.vm / factor
        at_nodes[self.gen_node[order]] = self.gen[order, Gen.VG] / factor[self.gen_bus[order]]
        return at_nodes[couplers.node] * factor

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
        """The bus admittance matrix with the state's taps, shifts and shunts, without couplers."""
        start, end, buses = self.from_bus, self.to_bus, np.arange(self.bus_count)
        own, ratio = self.series + self.end_shunts, state.ratio
        values = (
            own[0] / state.tap**2,
            -self.series / ratio.conj(),
            -self.series / ratio,
            own[1],
            self.conductance + 1j * state.shunt * self.live,
        )
        rows, columns = (start, start, end, end, buses), (start, end, start, end, buses)
        return sparse.csr_array(
            (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))),
            shape=(self.bus_count, self.bus_count),
        )

    def branch_admittances(self, branches: Indices, state: State) -> tuple[Indices, Complexes]:
        """Their buses, and their parts of the admittance matrix, shaped (2, 2, branches)."""
        series, tap = self.series[branches], state.tap[branches]
        ratio, own = tap * np.exp(1j * state.phase[branches]), series + self.end_shunts[:, branches]
        blocks = [[own[0] / tap**2, -series / ratio.conj()], [-series / ratio, own[1]]]
        return np.array([self.from_bus[branches], self.to_bus[branches]]), np.array(blocks)

    def bus_currents(self, state: State) -> Complexes:
        return self.admittance(state) @ state.voltage

    def through_couplers(self, state: State) -> Complexes:
        """The power that each coupler takes from its from bus to its to bus."""
        return self.couplers.routed(-self._unbalanced(state))

    def series_currents(self, state: State) -> Complexes:
        voltage = state.voltage
        currents = self.series * (
            voltage.take(self.from_bus, -1) / state.ratio - voltage.take(self.to_bus, -1)
        )
        if len(couplers := self.couplers):
            through, far = self.through_couplers(state), voltage[..., couplers.ends[1]]
            currents[..., couplers.branches] = np.conj(through / np.where(far, far, 1))
        return currents

    def flows(self, state: State) -> Complexes:
        """The power entering every branch at its two ends, shaped (2, branches)."""
        voltage, current = state.voltage, self.series_currents(state)
        ends = np.array([voltage[..., self.from_bus] / state.ratio, voltage[..., self.to_bus]])
        return ends * np.conj(np.array([current, -current]) + self.end_shunts * ends)

    def apparent_flows(self, state: State) -> Floats:
        return np.abs(self.flows(state))

    def generation(self, state: State) -> Complexes:
        return self.at_buses(state.pg) + 1j * self.at_buses(state.qg)

    def mismatch(self, state: State) -> Complexes:
        """The power that leaves each node, less what is generated there, at its first bus."""
        return self.couplers.at_nodes(self._unbalanced(state))

    def _unbalanced(self, state: State) -> Complexes:
        leaving = state.voltage * np.conj(self.bus_currents(state)) + self.load
        return leaving - self.generation(state)

    def coupler_gap(self, state: State) -> float:
        """By how much the voltages at a coupler's ends differ at most, in pu."""
        branches, (start, end) = self.couplers.branches, self.couplers.ends
        if not len(branches):
            return 0.0
        voltage = state.voltage
        return largest(np.abs(voltage[start] / state.ratio[branches] - voltage[end]))


def branch_conductances(case: Case) -> Floats:
    """The MW at 1 pu that every branch draws at its two ends, shaped (2, branches)."""
    rows = case.branch_conductance[:, Conductance.BRANCH].astype(np.int64) - 1
    ends = case.branch_conductance[:, [Conductance.F_GS, Conductance.T_GS]].T
    return np.array([totals(rows, end, len(case.branch)) for end in ends])
