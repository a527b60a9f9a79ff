"""Many power flows near one state, all from the factors of its Jacobian."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.sparse.linalg import splu

from solver.arrays import Complexes, Floats, Indices, Mask, dot, largest
from solver.grid.network import Network, State
from solver.grid.nodal import NodalEquations
from solver.grid.powerflow import TOLERANCE

_MOST_STEPS = 25


class FactoredFlow:
    """A lost branch changes four rows, which Woodbury's identity takes care of. Broyden's
    updates follow the rest of the change, as the voltages move.
    """

    def __init__(self, network: Network, state: State, holds_voltage: Mask) -> None:
        """Raises RuntimeError if the Jacobian is singular."""
        self._network, self._state = network, state
        self._equations = equations = NodalEquations(network, state, holds_voltage)
        self._free, self._polar = equations.free, equations.polar(state)
        self._place = np.full(2 * network.bus_count, -1)
        self._place[self._free] = np.arange(len(self._free))
        self._factors = splu(
            equations.jacobian(self._polar),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.01,
            relax=1,
        )

    def solved(self, start: State, lost_branch: int | None) -> State | None:
        """The voltages for the start's outputs and set-points.

        None if they are too far off, or if the lost branch is a coupler and so changes the nodes.
        """
        equations = self._equations
        if lost_branch is None:
            ends, lost = self._free[:0], np.empty((0, 0), dtype=complex)
        elif lost_branch in self._network.couplers.branches:
            return None
        else:
            ends, lost = equations.of_branch(lost_branch, self._state)
        try:
            solve = self._solver(ends, lost)
        except np.linalg.LinAlgError:
            return None
        wanted, polar, steps = equations.injection(start), equations.polar(start), list[Floats]()
        va, vm = np.split(polar, 2)
        first_vm = vm.copy()
        for _ in range(_MOST_STEPS):
            voltage = vm * np.exp(1j * va)
            current = equations.admittance @ voltage
            current[ends] -= lost @ voltage[ends]
            missing = wanted - voltage * current.conj()
            residual = np.concatenate([missing.real, missing.imag])[self._free]
            if largest(residual) <= TOLERANCE:
                return equations.state(start, polar)
            steps.append(_broyden_step(solve(residual), steps))
            polar[self._free] += steps[-1]
            # So far off, it could end on another solution than Newton's method would.
            if not largest(vm - first_vm) < 0.3:
                break
        return None

    def _solver(self, ends: Indices, lost: Complexes) -> Callable[[Floats], Floats]:
        va, vm = self._polar.reshape(2, -1)[:, ends]
        voltage = vm * np.exp(1j * va)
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
