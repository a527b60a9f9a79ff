"""Many power flows near one state, all from the factors of its Jacobian."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse.linalg import splu

from solver.arrays import Complexes, Floats, Indices, Mask, dot, largest
from solver.grid.network import Network, State
from solver.grid.powerflow import TOLERANCE, jacobian

_MOST_STEPS = 25


class FactoredFlow:
    """A lost branch changes four rows, which Woodbury's identity takes care of. Broyden's
    updates follow the rest of the change, as the voltages move.
    """

    def __init__(self, network: Network, state: State, holds_voltage: Mask) -> None:
        """Raises RuntimeError if the Jacobian is singular."""
        self._network, self._state = network, state
        self._admittance = network.admittance(state)
        free_va = np.setdiff1d(np.arange(network.bus_count), network.references)
        free_vm = np.flatnonzero(~holds_voltage)
        self._free = np.concatenate([free_va, network.bus_count + free_vm])
        self._place = np.full(2 * network.bus_count, -1)
        self._place[self._free] = np.arange(len(self._free))
        self._factors = splu(
            jacobian(self._admittance, state, free_va, free_vm),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.01,
            relax=1,
        )

    def solved(self, start: State, lost_branch: int | None) -> State | None:
        """The voltages for the start's outputs and set-points; None if they are too far off."""
        network = self._network
        wanted = network.at_buses(start.pg) + 1j * network.at_buses(start.qg) - network.load
        ends, lost = self._branch(lost_branch)
        try:
            solve = self._solver(ends, lost)
        except np.linalg.LinAlgError:
            return None
        polar, steps = np.concatenate([start.va, start.vm]), list[Floats]()
        va, vm = np.split(polar, 2)
        for _ in range(_MOST_STEPS):
            voltage = vm * np.exp(1j * va)
            current = self._admittance @ voltage
            current[ends] -= lost @ voltage[ends]
            missing = wanted - voltage * current.conj()
            residual = np.concatenate([missing.real, missing.imag])[self._free]
            if largest(residual) <= TOLERANCE:
                return replace(start, va=va, vm=vm)
            steps.append(_broyden_step(solve(residual), steps))
            polar[self._free] += steps[-1]
            # So far off, it could end on another solution than Newton's method would.
            if not largest(vm - start.vm) < 0.3:
                break
        return None

    def _branch(self, branch: int | None) -> tuple[Indices, Complexes]:
        """Its buses, and its part of the admittance matrix."""
        if branch is None:
            return np.empty(0, dtype=np.int64), np.empty((0, 0), dtype=complex)
        network, tap = self._network, self._state.tap[branch]
        series, ratio = network.series[branch], tap * np.exp(1j * self._state.phase[branch])
        own = series + 1j * network.half_charging[branch]
        block = np.array([[own / tap**2, -series / ratio.conj()], [-series / ratio, own]])
        return np.array([network.from_bus[branch], network.to_bus[branch]]), block

    def _solver(self, ends: Indices, lost: Complexes) -> Callable[[Floats], Floats]:
        vm = self._state.vm[ends]
        voltage = vm * np.exp(1j * self._state.va[ends])
        coupling = voltage[:, None] * (lost * voltage).conj()
        injected = np.diag(coupling.sum(axis=1))
        by_both = np.hstack([1j * (injected - coupling), (injected + coupling) / vm])
        places = self._place[np.concatenate([ends, self._network.bus_count + ends])]
        change = np.vstack([by_both.real, by_both.imag])[np.ix_(places >= 0, places >= 0)]
        places = places[places >= 0]
        if not len(places):
            return self._factors.solve
        units = np.zeros((len(self._free), len(places)), order="F")
        units[places, np.arange(len(places))] = 1
        reach = self._factors.solve(units)
        gain = np.linalg.solve(np.eye(len(places)) - change @ reach[places], change)

        def solve(right: Floats) -> Floats:
            plain = self._factors.solve(right)
            return plain + np.einsum("ij,j", reach, gain @ plain[places])

        return solve


def _broyden_step(step: Floats, earlier: list[Floats]) -> Floats:
    """Turns a step by the first Jacobian into one by its secant updates."""
    for old, new in pairwise(earlier):
        step += new * (dot(old, step) / dot(old, old))
    if earlier:
        step /= 1 - np.float64(dot(earlier[-1], step)) / dot(earlier[-1], earlier[-1])
    return step
