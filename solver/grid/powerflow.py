"""Newton's power flow in polar coordinates."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.arrays import Floats, Indices, Mask, largest
from solver.grid.columns import Bus, BusType, Gen
from solver.grid.network import Network, State
from solver.grid.profile import smooth_profile

TOLERANCE = 1e-8
_MOST_ITERATIONS = 20
_Q_LIMIT_MARGIN = 1e-8


@dataclass(frozen=True)
class PowerFlow:
    converged: bool
    iterations: int
    mismatch: float
    state: State


def solve_power_flow(network: Network, *, enforce_q_limits: bool = False) -> PowerFlow:
    """With `enforce_q_limits`, a bus whose units run out of reactive power lets its voltage go."""
    holds_voltage = np.zeros(network.bus_count, dtype=bool)
    holds_voltage[network.gen_bus] = True
    holds_voltage &= network.bus[:, Bus.BUS_TYPE] != BusType.PQ
    holds_voltage[network.references] = True

    flow, iterations = _first_solution(network, holds_voltage)
    while enforce_q_limits and flow.converged:
        limited = np.clip(flow.state.qg, network.gen_pu(Gen.QMIN), network.gen_pu(Gen.QMAX))
        exhausted = network.at_buses(np.abs(limited - flow.state.qg)) > _Q_LIMIT_MARGIN
        still_held = np.isin(network.island, network.island[holds_voltage & ~exhausted])
        # Some bus of each island has to supply the reactive balance.
        exhausted[network.references] &= still_held[network.references]
        if not exhausted.any():
            break
        holds_voltage = holds_voltage & ~exhausted
        holds_voltage[network.references] |= ~still_held[network.references]
        flow = newton(network, replace(flow.state, qg=limited), holds_voltage)
        iterations += flow.iterations
    return replace(flow, iterations=iterations)


def _first_solution(network: Network, holds_voltage: Mask) -> tuple[PowerFlow, int]:
    stored = network.stored
    stored = replace(stored, vm=np.where(holds_voltage, network.set_points, stored.vm))
    # A flat profile is far off behind phase shifters and off-nominal taps.
    starts = [stored, smooth_profile(network, stored, stored.vm, holds_voltage)]
    starts[1].vm[holds_voltage] = stored.vm[holds_voltage]
    flows = []
    for start in sorted(starts, key=lambda start: np.abs(network.mismatch(start)).sum()):
        flows.append(newton(network, start, holds_voltage))
        if flows[-1].converged:
            break
    return min(flows, key=lambda flow: flow.mismatch), sum(flow.iterations for flow in flows)


def newton(network: Network, start: State, holds_voltage: Mask) -> PowerFlow:
    """Returns the iterate with the least mismatch, so that a failure still shows something."""
    admittance = network.admittance(start)
    injection = network.at_buses(start.pg) + 1j * network.at_buses(start.qg) - network.load
    free_va = np.setdiff1d(np.arange(network.bus_count), network.references)
    free_vm = np.flatnonzero(~holds_voltage)
    state, best, least = start, start, np.inf
    for iteration in range(_MOST_ITERATIONS + 1):  # noqa: B007
        voltage = state.voltage
        mismatch = voltage * np.conj(admittance @ voltage) - injection
        residual = np.concatenate([mismatch.real[free_va], mismatch.imag[free_vm]])
        error = largest(residual)
        if error < least:
            best, least = state, error
        if error <= TOLERANCE or not error < 1e6 * max(least, 1.0):
            break
        try:
            step = splu(jacobian(admittance, state, free_va, free_vm)).solve(-residual)
        except RuntimeError:
            break
        va, vm = state.va.copy(), state.vm.copy()
        va[free_va] += step[: len(free_va)]
        vm[free_vm] += step[len(free_va) :]
        if (vm <= 0).any():
            break
        state = replace(state, va=va, vm=vm)
    best = _with_balancing_output(network, best, holds_voltage)
    # This also finds an island whose reference bus has no unit to balance it.
    remaining = largest(np.abs(network.mismatch(best)))
    return PowerFlow(bool(remaining <= 10 * TOLERANCE), iteration, remaining, best)


def jacobian(
    admittance: sparse.csr_array, state: State, free_va: Indices, free_vm: Indices
) -> sparse.csc_array:
    voltage = state.voltage
    diagonal = sparse.diags_array(voltage)
    injected = sparse.diags_array(voltage * np.conj(admittance @ voltage))
    coupling = diagonal @ (admittance @ diagonal).conj()
    by_va = sparse.csr_array(1j * (injected - coupling))[:, free_va]
    by_vm = sparse.csr_array((injected + coupling) @ sparse.diags_array(1 / state.vm))[:, free_vm]
    both = sparse.hstack([by_va, by_vm], format="csr")
    return sparse.vstack([both[free_va].real, both[free_vm].imag], format="csc")


def _with_balancing_output(network: Network, state: State, holds_voltage: Mask) -> State:
    mismatch = network.mismatch(state)
    buses, first_unit = np.unique(network.gen_bus, return_index=True)
    slack = np.isin(buses, network.references)
    pg = state.pg.copy()
    pg[first_unit[slack]] += mismatch.real[buses[slack]]
    shared = _shared_reactive(network, network.at_buses(state.qg) + mismatch.imag)
    return replace(state, pg=pg, qg=np.where(holds_voltage[network.gen_bus], shared, state.qg))


def _shared_reactive(network: Network, needed: Floats) -> Floats:
    """Puts the units of a bus at the same share of their ranges, so they run out together."""
    bus = network.gen_bus
    low, high = network.gen_pu(Gen.QMIN), network.gen_pu(Gen.QMAX)
    finite = np.abs(np.nan_to_num([low, high], posinf=0, neginf=0)).sum(axis=0)
    ample = (np.abs(needed) + network.at_buses(finite))[bus]
    low, high = np.maximum(low, -ample), np.minimum(high, ample)
    weight = np.maximum(high - low, 0) + 1e-12
    return low + (needed - network.at_buses(low))[bus] * weight / network.at_buses(weight)[bus]
