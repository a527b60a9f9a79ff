"""Many states of one grid, with a row for each, so that limits are checked for all at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.arrays import Complexes, Floats, Mask
from solver.grid.lost import Lost
from solver.grid.network import Network, State


@dataclass(frozen=True, eq=False)
class StateStack(State):
    """They share their taps, shifts and shunts."""

    phasors: Complexes

    @property
    def voltage(self) -> Complexes:
        return self.phasors

    def row(self, k: int) -> State:
        vm, va, pg, qg = self.vm[k], self.va[k], self.pg[k], self.qg[k]
        return State(vm, va, pg, qg, self.tap, self.phase, self.shunt)


class Admittances(NamedTuple):
    """From the buses' voltages to currents, in the whole grid without its couplers."""

    into_buses: sparse.csr_array
    into_ends: sparse.csr_array
    """Into every branch's from end, and then into every to end."""

    @staticmethod
    def of(network: Network, state: State) -> "Admittances":
        count = len(network.branch)
        buses, blocks = network.branch_admittances(np.arange(count), state)
        rows, columns = np.broadcast_arrays(np.arange(2 * count).reshape(2, 1, count), buses)
        entries = blocks.ravel(), (rows.ravel(), columns.ravel())
        into_ends = sparse.csr_array(entries, shape=(2 * count, network.bus_count))
        return Admittances(network.admittance(state), into_ends)


class Gone(NamedTuple):
    """What is lost, with a row for each state."""

    branches: Mask
    units: Mask
    buses: Mask

    @staticmethod
    def of(network: Network, losses: Sequence[Lost]) -> "Gone":
        sizes = len(network.branch), len(network.gen), network.bus_count
        gone = Gone(*(np.zeros((len(losses), size), dtype=bool) for size in sizes))
        for row, lost in enumerate(losses):
            for mask, positions in zip(gone, lost[:3], strict=True):
                mask[row, positions] = True
        return gone


class NetworkStack(Network):
    """For a stack of states, whose losses leave the nodes that are alive as they are."""

    def __init__(self, whole: Network, admittances: Admittances, gone: Gone) -> None:
        vars(self).update(vars(whole))
        self._admittances = admittances
        self._each, self._lost = np.divmod(np.flatnonzero(gone.branches), len(whole.branch))

    def series_currents(self, state: State) -> Complexes:
        currents = super().series_currents(state)
        currents[self._each, self._lost] = 0
        return currents

    def flows(self, state: State) -> Complexes:
        voltage, buses = state.voltage.T, np.concatenate([self.from_bus, self.to_bus])
        flows = self._admittances.into_ends @ voltage
        np.conjugate(flows, out=flows)
        flows *= voltage[buses]
        flows = flows.reshape(2, len(self.branch), -1).swapaxes(1, 2)
        if len(self.couplers):
            through = self.through_couplers(state)
            flows[..., self.couplers.branches] += [through, -through]
        flows[:, self._each, self._lost] = 0
        return flows

    def apparent_flows(self, state: State) -> Floats:
        if len(self.couplers):
            return super().apparent_flows(state)
        sizes = np.abs(self._admittances.into_ends @ state.voltage.T).T
        sizes = sizes.reshape(len(sizes), 2, -1).swapaxes(0, 1)
        sizes = np.array([state.vm.take(self.from_bus, 1), state.vm.take(self.to_bus, 1)]) * sizes
        sizes[:, self._each, self._lost] = 0
        return sizes

    def bus_currents(self, state: State) -> Complexes:
        voltage, each = state.voltage, self._each
        currents = (self._admittances.into_buses @ voltage.T).T
        ends, blocks = self.branch_admittances(self._lost, state)
        np.subtract.at(currents, (each, ends), (blocks * voltage[each, ends]).sum(axis=1))
        return currents
