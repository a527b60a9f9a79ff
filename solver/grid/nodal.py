"""The power flow's equations, with one voltage and one balance for each node."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.arrays import Complexes, Floats, Indices, Mask
from solver.grid.network import Network, State


class NodalEquations:
    """For a state's taps, shifts and shunts. Arrays are by bus; a node's first bus counts.

    `polar` stands for all angles and then all magnitudes.
    """

    def __init__(self, network: Network, state: State, holds_voltage: Mask) -> None:
        self._network, self._couplers = network, (couplers := network.couplers)
        self.admittance, count = network.admittance(state), network.bus_count
        self._log_factors = np.zeros(count, dtype=complex)
        if len(couplers):
            self._log_factors = couplers.factors(state.tap_and_phase)
            spread = sparse.csr_array(
                (np.exp(self._log_factors), (couplers.buses, couplers.node)), (count, count)
            )
            self.admittance = sparse.csr_array(spread.conj().T @ self.admittance @ spread)
        held = np.isin(couplers.buses, network.slack_buses), holds_voltage
        self._held = [np.flatnonzero(couplers.one_per_node(buses)) for buses in held]
        is_first = couplers.node == couplers.buses
        self._free = [np.flatnonzero(is_first & ~couplers.whole_nodes(buses)) for buses in held]
        self.free = np.concatenate([self._free[0], count + self._free[1]])
        """The unknowns in `polar`, and their equations among all P and then all Q."""

    def polar(self, state: State) -> Floats:
        """Each node's voltage, taken from the bus that holds it."""
        parts = state.va - self._log_factors.imag, state.vm / np.exp(self._log_factors.real)
        for part, held in zip(parts, self._held, strict=True):
            part[self._couplers.node[held]] = part[held]
        return np.concatenate(parts)

    def state(self, start: State, polar: Floats) -> State:
        va, vm = self.at_buses(*polar.reshape(2, -1))
        return replace(start, va=va, vm=vm)

    def at_buses(self, va: Floats, vm: Floats) -> tuple[Floats, Floats]:
        """From the nodes' angles and magnitudes."""
        if not len(self._couplers):
            return va, vm
        node, factors = self._couplers.node, self._log_factors
        return va[..., node] + factors.imag, vm[..., node] * np.exp(factors.real)

    def phasors(self, of_nodes: Complexes) -> Complexes:
        """The buses' voltages."""
        if not len(self._couplers):
            return of_nodes
        return of_nodes[..., self._couplers.node] * np.exp(self._log_factors)

    def injection(self, state: State) -> Complexes:
        return self._couplers.at_nodes(self._network.generation(state) - self._network.load)

    def derivatives(self, polar: Floats) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Of every node's complex power, by every angle and by every magnitude."""
        va, vm = polar.reshape(2, -1)
        voltage = vm * np.exp(1j * va)
        diagonal = sparse.diags_array(voltage)
        injected = sparse.diags_array(voltage * np.conj(self.admittance @ voltage))
        coupling = diagonal @ (self.admittance @ diagonal).conj()
        by_vm = (injected + coupling) @ sparse.diags_array(1 / vm)
        return sparse.csr_array(1j * (injected - coupling)), sparse.csr_array(by_vm)

    def jacobian(self, polar: Floats) -> sparse.csc_array:
        (by_va, by_vm), (free_va, free_vm) = self.derivatives(polar), self._free
        both = sparse.hstack([by_va[:, free_va], by_vm[:, free_vm]], format="csr")
        return sparse.vstack([both[free_va].real, both[free_vm].imag], format="csc")

    def of_branches(self, branches: Indices, state: State) -> tuple[Indices, Complexes]:
        """Their nodes, and their parts of the admittance matrix, shaped (2, 2, branches)."""
        buses, blocks = self._network.branch_admittances(branches, state)
        factors = np.exp(self._log_factors[buses])
        return self._couplers.node[buses], factors.conj()[:, None] * blocks * factors
