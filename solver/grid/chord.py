"""Many power flows near one state, side by side, all from the factors of its Jacobian.

Arrays have a column for each power flow, so that every pass over the grid serves them all. The
unknowns are each node's angle, and then the logarithm of its magnitude.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from solver.arrays import Complexes, Floats, Indices, Mask
from solver.grid.factors import Factors, Solver
from solver.grid.network import Network, State
from solver.grid.nodal import NodalEquations
from solver.grid.powerflow import TOLERANCE
from solver.grid.stack import StateStack

_MOST_STEPS = 30
_FARTHEST_PU, _FARTHEST_RADIANS = 0.3, np.pi / 2
"""Farther off, it could be another solution than Newton's method would find."""


class _Flows(NamedTuple):
    """What sets each power flow apart. The last axis of every array counts them."""

    wanted: Complexes
    """The injection at each node."""
    free: Mask
    """The unknowns that move, and the equations that hold."""
    ends: Indices
    lost: Complexes
    """What the admittance matrix loses between the nodes `ends`."""
    rows: Indices
    columns: Indices
    change: Floats
    """What the Jacobian gains in `rows` and `columns`."""


class FactoredFlow:
    """An outage changes a few rows of the Jacobian, which Woodbury's identity takes care of.
    Anderson's acceleration follows the rest of the change, as the voltages move.

    Both ways to solve give the states, still with the outputs of their start, and which of them
    are power flows. The others stand for nothing.
    """

    def __init__(self, network: Network, state: State, holds_voltage: Mask) -> None:
        """Raises RuntimeError if the Jacobian is singular."""
        self._network, self._state, self._holders = network, state, holds_voltage
        self._equations = equations = NodalEquations(network, state, holds_voltage)
        self._polar, self._wanted = equations.polar(state), equations.injection(state)
        va, vm = self._polar.reshape(2, -1)
        self._voltage = vm * np.exp(1j * va)
        self._free = np.zeros(2 * len(vm), dtype=bool)
        self._free[equations.free] = True

        by_va, by_vm = equations.derivatives(self._polar)
        both = sparse.hstack([by_va, by_vm @ sparse.diags_array(vm)], format="csr")
        whole = sparse.vstack([both.real, both.imag], format="csr")
        # A held value keeps its column, so that freeing it changes only its row.
        pivots = sparse.diags_array(1 + abs(whole).sum(axis=0))
        self._freeing = sparse.csr_array(sparse.diags_array(1.0 * ~self._free) @ (whole - pivots))
        kept = sparse.diags_array(1.0 * self._free) @ whole
        self.factors = Factors(sparse.csc_array(kept + pivots.multiply(~self._free[:, None])))

    def without_branches(self, branches: Indices) -> tuple[StateStack, Mask]:
        """One is lost in each. None may be a coupler, whose loss changes the nodes."""
        ends, lost = self._equations.of_branches(branches, self._state)
        voltage, places = self._voltage[ends], np.concatenate([ends, len(self._voltage) + ends])
        coupling = voltage[:, None] * (lost * voltage).conj()
        injected = np.eye(2)[:, :, None] * coupling.sum(axis=1)
        both = np.concatenate([1j * (injected - coupling), injected + coupling], axis=1)
        change = -np.concatenate([both.real, both.imag]) * self._free[places][:, None]
        wanted = np.repeat(self._wanted[:, None], len(branches), axis=1)
        free = np.repeat(self._free[:, None], len(branches), axis=1)
        flows = _Flows(wanted, free, ends, lost, places, places, change)
        return self._solved(flows, self._state.pg, self._state.qg, self._polar)

    def with_outputs(
        self, starts: Sequence[State], holders: Sequence[Mask]
    ) -> tuple[StateStack, Mask]:
        """In each, one node may have ceased to hold its voltage, and an island may be turned."""
        couplers, count = self._network.couplers, len(starts)
        free, rows = np.repeat(self._free[:, None], count, axis=1), np.zeros(count, dtype=int)
        for flow, holding in enumerate(holders):
            for bus in np.flatnonzero(self._holders & ~couplers.whole_nodes(holding)):
                rows[flow] = len(self._voltage) + couplers.node[bus]
                free[rows[flow], flow] = True
        freeing = self._freeing[rows]
        columns = np.unique(freeing.indices)
        change = freeing[:, columns].toarray().T * (rows > 0)
        flows = _Flows(
            np.stack([self._equations.injection(start) for start in starts], axis=1),
            free,
            np.empty((0, count), dtype=int),
            np.empty((0, 0, count), dtype=complex),
            rows[None],
            np.repeat(columns[:, None], count, axis=1),
            change[None],
        )
        pg, qg = np.array([[start.pg, start.qg] for start in starts]).swapaxes(0, 1)
        return self._solved(flows, pg, qg, np.array([*map(self._equations.polar, starts)]))

    def _solved(
        self, flows: _Flows, pg: Floats, qg: Floats, polar: Floats
    ) -> tuple[StateStack, Mask]:
        with np.errstate(all="ignore"):
            voltage, settled = self._iterated(flows)
        size, ratio = len(voltage), voltage.T * (1 / self._voltage)
        # A held magnitude is to be its set-point to the last digit.
        turn, factor = np.angle(ratio), np.abs(ratio)
        factor[~flows.free[size:].T] = 1
        va, vm = np.split(polar, 2, axis=-1)
        settled &= (np.abs(turn) < _FARTHEST_RADIANS).all(axis=1)
        settled &= (np.abs(factor - 1) * vm < _FARTHEST_PU).all(axis=1)
        phasors = self._equations.phasors(voltage.T * np.exp(1j * (va - self._polar[:size])))
        va, vm = self._equations.at_buses(va + turn, vm * factor)
        pg, qg = (np.broadcast_to(each, (len(va), each.shape[-1])) for each in (pg, qg))
        fixed = self._state.tap, self._state.phase, self._state.shunt
        return StateStack(vm, va, pg, qg, *fixed, phasors), settled

    def _iterated(self, flows: _Flows) -> tuple[Complexes, Mask]:
        count, size = flows.free.shape[1], len(self._voltage)
        solve, precision = self.factors.solver(count)
        voltage = np.repeat(self._voltage[:, None], count, axis=1)
        admittance = self._equations.admittance
        currents = np.repeat((admittance @ self._voltage)[:, None], count, axis=1)
        found, settled = voltage.copy(), np.zeros(count, dtype=bool)
        numbers, running = np.arange(count), np.ones(count, dtype=bool)

        reach = _reach(flows, solve, precision)
        gain = _woodbury_gain(flows, reach)
        free = flows.free.astype(precision)
        last_plain, step = np.zeros_like(free), np.zeros_like(free)

        for taken in range(_MOST_STEPS):
            residual = _residual(flows, voltage, currents, free)
            error = _largest_in_columns(residual)
            if (done := running & (error <= TOLERANCE)).any():
                found[:, numbers[done]], settled[numbers[done]] = voltage[:, done], True
            running &= ~done & np.isfinite(error)
            if not running.any():
                break
            if 2 * running.sum() <= len(running):
                flows = _Flows(*(each.compress(running, axis=-1) for each in flows))
                numbers, voltage, residual, gain, free, last_plain, step = (
                    each.compress(running, axis=-1)
                    for each in (numbers, voltage, residual, gain, free, last_plain, step)
                )
                reach, running = reach[running], running[running]
            plain = solve(residual)
            near = plain[flows.columns, np.arange(len(numbers))]
            weights = np.einsum("rck,ck->rk", gain, near).astype(precision)
            plain -= np.einsum("kri,rk->ki", reach, weights).T
            plain *= free
            step = _accelerated(plain, last_plain, step) if taken else plain.copy()
            last_plain = plain
            voltage *= _multiplier(step[:size], step[size:])
            currents = admittance @ voltage
        return found, settled


def _residual(flows: _Flows, voltage: Complexes, currents: Complexes, free: Floats) -> Floats:
    """Overwrites the `currents`. Only the result is rounded to the steps' precision."""
    each, size = np.arange(voltage.shape[1]), len(voltage)
    lost_currents = (flows.lost * voltage[flows.ends, each]).sum(axis=1)
    for end, lost in zip(flows.ends, lost_currents, strict=True):
        currents[end, each] -= lost
    power = np.conjugate(currents, out=currents)
    power *= voltage
    np.subtract(flows.wanted, power, out=power)
    residual = np.empty_like(free)
    residual[:size], residual[size:] = power.real, power.imag
    residual *= free
    return residual


def _reach(flows: _Flows, solve: Solver, precision: type[np.floating[Any]]) -> Floats:
    """For each power flow first: the inverse Jacobian's columns for its changed rows."""
    size, count = flows.free.shape
    reach = np.empty((count, len(flows.rows), size), precision)
    for k, rows in enumerate(flows.rows):
        units = np.zeros((size, count), precision)
        units[rows, np.arange(count)] = 1
        reach[:, k] = solve(units).T
    return reach


def _woodbury_gain(flows: _Flows, reach: Floats) -> Floats:
    """NaN where the changed Jacobian is singular."""
    change = flows.change.transpose(2, 0, 1)
    near = reach[np.arange(len(change))[:, None], :, flows.columns.T]
    small = np.eye(len(flows.rows)) + change @ near
    gain = np.full(change.shape, np.nan)
    regular = np.abs(np.linalg.det(small)) > 0
    gain[regular] = np.linalg.solve(small[regular], change[regular])
    return gain.transpose(1, 2, 0)


def _largest_in_columns(values: Floats) -> Floats:
    """NaN if any is NaN. NumPy is slow to reduce short rows, so the halves are folded first."""
    values = np.abs(values)
    while len(values) > 64 and values.shape[1] > 1:
        half = len(values) // 2
        np.maximum(values[:half], values[-half:], out=values[:half])
        values = values[:-half]
    return values.max(axis=0)


def _accelerated(plain: Floats, last_plain: Floats, last_step: Floats) -> Floats:
    """Anderson's step, with one step remembered. It overwrites both of the last ones."""
    difference = np.subtract(plain, last_plain, out=last_plain)
    share = np.einsum("ik,ik->k", difference, plain) / np.einsum("ik,ik->k", difference, difference)
    last_step += difference
    last_step *= -share
    last_step += plain
    return last_step


def _multiplier(turn: Floats, growth: Floats) -> Complexes:
    """Close to exp(growth + j·turn), with no sine to compute, and of size 1 without growth."""
    tangent = np.multiply(turn, 0.5, dtype=float)
    size = np.add(growth, 1, dtype=float)
    twice = tangent * tangent
    twice += 1
    np.divide(size, twice, out=twice)
    twice += twice
    multiplier = np.empty(turn.shape, dtype=complex)
    np.subtract(twice, size, out=multiplier.real)
    np.multiply(twice, tangent, out=multiplier.imag)
    return multiplier
