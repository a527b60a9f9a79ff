"""The operating point that a solve starts from."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.families.family import Band, Bands
from solver.grid.network import Network, State
from solver.grid.powerflow import solve_power_flow
from solver.grid.start_voltages import smooth_voltages
from solver.ipm.options import Options

_LOSS_ALLOWANCE = 1.02


def starting_state(network: Network, bands: Bands, options: Options) -> tuple[str, State]:
    """Also returns which of the named starts it is."""
    choice, stored = options.start, network.stored
    if choice == "auto" and not options.uses("start"):
        choice = "file"
    if choice == "file":
        return choice, stored
    if choice == "powerflow":
        flow = solve_power_flow(network)
        if flow.converged:
            return choice, flow.state
    smooth = _smooth_state(network, bands)
    stored_error, smooth_error = (np.abs(network.mismatch(s)).sum() for s in (stored, smooth))
    if choice == "auto" and stored_error < smooth_error / 2:
        return "file", stored
    return "smooth", smooth


def _smooth_state(network: Network, bands: Bands) -> State:
    """Voltages near the middle of their bands, and units that share the load by their range."""
    stored, vm = network.stored, bands["vm"]
    target = np.maximum(_within(vm, 0.5, np.ones(network.bus_count)), 0.1)
    least, most = (_within(bands["pg"], share, stored.pg).sum() for share in (0, 1))
    needed = _LOSS_ALLOWANCE * network.load.real.sum()
    share = np.clip((needed - least) / max(most - least, 1e-9), 0.1, 0.9)
    return replace(
        smooth_voltages(network, stored, target, pinned=~vm.moves),
        pg=_within(bands["pg"], share, stored.pg),
        qg=_within(bands["qg"], 0.5, stored.qg),
    )


def _within(band: Band, share: float, where_unbounded: Floats) -> Floats:
    lower, upper = band.bounds
    bounded = np.isfinite(lower) & np.isfinite(upper)
    lower, upper = np.where(bounded, [lower, upper], np.clip(where_unbounded, lower, upper))
    return lower + share * (upper - lower)
