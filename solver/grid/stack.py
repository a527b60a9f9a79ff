"""Many states of one grid, with a row for each, so that limits are checked for all at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.arrays import Complexes, Indices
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


class NetworkStack(Network):
    """For a stack of states, each of which has lost one branch that is no coupler."""

    def __init__(self, whole: Network, admittances: Admittances, lost: Indices) -> None:
        vars(self).update(vars(whole))
        self.lost, self._admittances, self._each = lost, admittances, np.arange(len(lost))

    def series_currents(self, state: State) -> Complexes:
        currents = super().series_currents(state)
        currents[self._each, self.lost] = 0
        return currents

    def flows(self, state: State) -> Complexes:
        voltage, buses = state.voltage.T, np.concatenate([self.from_bus, self.to_bus])
        flows = self._admittances.into_ends @ voltage
        np.conjugate(flows, out=flows)
        flows *= voltage[buses]
        flows = flows.reshape(2, len(self.branch), -1).swapaxes(1, 2)
        flows[:, self._each, self.lost] = 0
        if len(self.couplers):
            through = self.through_couplers(state)
            flows[..., self.couplers.branches] += [through, -through]
        return flows

    def bus_currents(self, state: State) -> Complexes:
        voltage, each = state.voltage, self._each
        currents = (self._admittances.into_buses @ voltage.T).T
        ends, blocks = self.branch_admittances(self.lost, state)
        for end, lost in zip(ends, (blocks * voltage[each, ends]).sum(axis=1), strict=True):
            currents[each, end] -= lost
        return currents
