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
        va, vm = polar.reshape(2, -1)[:, self._couplers.node]
        return replace(
            start, va=va + self._log_factors.imag, vm=vm * np.exp(self._log_factors.real)
        )

    def injection(self, state: State) -> Complexes:
        return self._couplers.at_nodes(self._network.generation(state) - self._network.load)

    def jacobian(self, polar: Floats) -> sparse.csc_array:
        (va, vm), (free_va, free_vm) = polar.reshape(2, -1), self._free
        voltage = vm * np.exp(1j * va)
        diagonal = sparse.diags_array(voltage)
        injected = sparse.diags_array(voltage * np.conj(self.admittance @ voltage))
        coupling = diagonal @ (self.admittance @ diagonal).conj()
        by_va = sparse.csr_array(1j * (injected - coupling))[:, free_va]
        by_vm = sparse.csr_array((injected + coupling) @ sparse.diags_array(1 / vm))[:, free_vm]
        both = sparse.hstack([by_va, by_vm], format="csr")
        return sparse.vstack([both[free_va].real, both[free_vm].imag], format="csc")

    def of_branch(self, branch: int, state: State) -> tuple[Indices, Complexes]:
        """Its nodes, and its part of the admittance matrix."""
        network, tap = self._network, state.tap[branch]
        series, ratio = network.series[branch], tap * np.exp(1j * state.phase[branch])
        at_from, at_to = series + network.end_shunts[:, branch]
        block = np.array([[at_from / tap**2, -series / ratio.conj()], [-series / ratio, at_to]])
        buses = np.array([network.from_bus[branch], network.to_bus[branch]])
        ends = self._couplers.node[buses]
        nodes = np.unique(ends)
        spread = np.exp(self._log_factors[buses])[:, None] * (ends[:, None] == nodes)
        return nodes, spread.conj().T @ block @ spread
