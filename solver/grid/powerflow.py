"""Newton's power flow in polar coordinates."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import splu

from solver.arrays import Floats, Mask, largest
from solver.grid.columns import Bus, BusType, Gen
from solver.grid.network import Network, State
from solver.grid.nodal import NodalEquations
from solver.grid.start_voltages import smooth_voltages

TOLERANCE = 1e-8
_MOST_ITERATIONS = 20
_Q_LIMIT_MARGIN = 1e-8


@dataclass(frozen=True)
class PowerFlow:
    converged: bool
    iterations: int
    mismatch: float
    state: State


def solve_power_flow(
    network: Network, *, enforce_q_limits: bool = False, most_returns: int = 3
) -> PowerFlow:
    """With `enforce_q_limits`, a PV bus is a PQ bus while its units are at a reactive limit.

    Near voltage collapse a bus could change back and forth for ever, hence `most_returns`.
    """
    holds_voltage = np.zeros(network.bus_count, dtype=bool)
    holds_voltage[network.gen_bus] = True
    holds_voltage &= network.bus[:, Bus.BUS_TYPE] != BusType.PQ
    holds_voltage[network.slack_buses] = True
    flow, iterations = _first_solution(network, holds_voltage)
    flow = replace(flow, iterations=iterations)
    return (
        _within_q_limits(network, flow, holds_voltage, most_returns) if enforce_q_limits else flow
    )


def _within_q_limits(
    network: Network, flow: PowerFlow, is_pv: Mask, most_returns: int
) -> PowerFlow:
    references, node = network.references, network.couplers.node
    side = np.zeros(network.bus_count)
    """1 where a bus has given up its voltage at Qmax, and −1 at Qmin."""
    returns = np.zeros(network.bus_count)
    while flow.converged:
        state = flow.state
        limited = np.clip(state.qg, network.gen_pu(Gen.QMIN), network.gen_pu(Gen.QMAX))
        excess = network.at_nodes(state.qg - limited)[node]
        exhausted = is_pv & (side == 0) & (np.abs(excess) > _Q_LIMIT_MARGIN)
        # A voltage above its set-point at Qmax means that less than Qmax would hold it.
        has_room = side * (state.vm - network.set_points) > _Q_LIMIT_MARGIN
        has_room &= returns < most_returns
        wanted = np.select([exhausted, has_room], [np.sign(excess), 0], side)
        # Some bus of each island has to supply the reactive balance.
        stranded = ~np.isin(network.island, network.island[is_pv & (wanted == 0)])
        wanted[stranded & np.isin(node, node[references])] = 0
        holds_voltage = is_pv & (wanted == 0)
        is_inside = (limited == state.qg) | holds_voltage[network.gen_bus]
        if np.array_equal(wanted, side) and is_inside.all():
            break
        side, returns = wanted, returns + has_room
        vm = np.where(holds_voltage, network.set_points, state.vm)
        after = newton(network, replace(state, vm=vm, qg=limited), holds_voltage)
        flow = replace(after, iterations=flow.iterations + after.iterations)
    return flow


def _first_solution(network: Network, holds_voltage: Mask) -> tuple[PowerFlow, int]:
    stored = network.stored
    stored = replace(stored, vm=np.where(holds_voltage, network.set_points, stored.vm))
    # A flat profile is far off behind phase shifters and off-nominal taps.
    starts = [stored, smooth_voltages(network, stored, stored.vm, holds_voltage)]
    starts[1].vm[holds_voltage] = stored.vm[holds_voltage]
    flows = []
    for start in sorted(starts, key=lambda start: np.abs(network.mismatch(start)).sum()):
        flows.append(newton(network, start, holds_voltage))
        if flows[-1].converged:
            break
    return min(flows, key=lambda flow: flow.mismatch), sum(flow.iterations for flow in flows)


def newton(network: Network, start: State, holds_voltage: Mask) -> PowerFlow:
    """Returns the iterate with the least mismatch, so that a failure still shows something."""
    equations = NodalEquations(network, start, holds_voltage)
    injection, polar = equations.injection(start), equations.polar(start)
    va, vm = np.split(polar, 2)
    nearest, least = polar.copy(), np.inf
    for iteration in range(_MOST_ITERATIONS + 1):  # noqa: B007
        voltage = vm * np.exp(1j * va)
        mismatch = voltage * np.conj(equations.admittance @ voltage) - injection
        residual = np.concatenate([mismatch.real, mismatch.imag])[equations.free]
        error = largest(residual)
        if error < least:
            nearest, least = polar.copy(), error
        if error <= TOLERANCE or not error < 1e6 * max(least, 1.0):
            break
        try:
            polar[equations.free] -= splu(equations.jacobian(polar)).solve(residual)
        except RuntimeError:
            break
        if (vm <= 0).any():
            break
    best = _with_balancing_output(network, equations.state(start, nearest), holds_voltage)
    # This also finds an island whose slack bus has no unit to balance it.
    remaining = largest(np.abs(network.mismatch(best)))
    return PowerFlow(bool(remaining <= 10 * TOLERANCE), iteration, remaining, best)


def _with_balancing_output(network: Network, state: State, holds_voltage: Mask) -> State:
    mismatch, node = network.mismatch(state), network.gen_node
    buses, first_unit = np.unique(network.gen_bus, return_index=True)
    slack_units = first_unit[np.isin(buses, network.slack_buses)]
    pg, sharing = state.pg.copy(), holds_voltage[network.gen_bus]
    pg[slack_units] += mismatch.real[node[slack_units]]
    needed = network.at_nodes(sharing * state.qg) + mismatch.imag
    qg = np.where(sharing, _shared_reactive(network, needed, sharing), state.qg)
    return replace(state, pg=pg, qg=qg)


def _shared_reactive(network: Network, needed: Floats, sharing: Mask) -> Floats:
    """Puts the units of a node at the same share of their ranges, so they run out together."""
    node = network.gen_node
    low, high = np.where(sharing, [network.gen_pu(Gen.QMIN), network.gen_pu(Gen.QMAX)], 0)
    finite = np.abs(np.nan_to_num([low, high], posinf=0, neginf=0)).sum(axis=0)
    ample = (np.abs(needed) + network.at_nodes(finite))[node]
    low, high = np.maximum(low, -ample), np.minimum(high, ample)
    weight = np.maximum(high - low, 0) + np.where(sharing, 1e-12, 1e-30)
    return low + (needed - network.at_nodes(low))[node] * weight / network.at_nodes(weight)[node]
