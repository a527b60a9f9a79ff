"""Voltages to start from when a file holds no solution."""

from dataclasses import replace

import numpy as np
import qdldl
from scipy import sparse

from solver.arrays import Floats, Mask, totals
from solver.grid.network import Network, State

_RIGID = 1e3
"""How much stiffer than any other branch a coupler counts."""


def smooth_voltages(network: Network, state: State, target_vm: Floats, pinned: Mask) -> State:
    """The voltages near `target_vm` with the least drop over the series impedances.

    They absorb taps and phase shifts, which at a flat profile drive huge flows
    through short branches.
    """
    stiffness = np.abs(network.series)
    stiffness[network.couplers.branches] = _RIGID * stiffness.max(initial=1.0)
    stiffness[network.from_bus == network.to_bus] = 0
    pull = np.where(pinned, 1e9, 10.0)
    log_vm = _least_drop(network, stiffness, np.log(state.tap), pull, np.log(target_vm))
    anchor = np.zeros(network.bus_count)
    anchor[network.slack_buses] = 1e6
    va = _least_drop(network, stiffness, state.phase, anchor, state.va)
    va[network.slack_buses] = state.va[network.slack_buses]
    return replace(state, vm=np.exp(log_vm), va=va)


def _least_drop(
    network: Network, weight: Floats, offset: Floats, pull: Floats, target: Floats
) -> Floats:
    """Minimises Σ weight·(u_from − u_to − offset)² + Σ pull·(u − target)²."""
    start, end, size = network.from_bus, network.to_bus, network.bus_count
    buses = np.arange(size)
    diagonal = pull + totals(start, weight, size) + totals(end, weight, size)
    rows = np.concatenate([np.minimum(start, end), buses])
    columns = np.concatenate([np.maximum(start, end), buses])
    upper = sparse.csc_matrix((np.concatenate([-weight, diagonal]), (rows, columns)))
    push = weight * offset
    right = pull * target + totals(start, push, size) - totals(end, push, size)
    return np.asarray(qdldl.Solver(upper, upper=True).solve(right))
