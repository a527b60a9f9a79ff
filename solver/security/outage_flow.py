"""The state that an outage leaves, by a power flow."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Mask
from solver.equations.units import regulating_units, voltage_holders
from solver.families.outputs import reactive_band_at
from solver.grid.chord import FactoredFlow
from solver.grid.network import Network, State
from solver.grid.powerflow import PowerFlow, newton, solve_power_flow
from solver.opf.contingency import Contingency

_AMPLE = 1e4
"""In pu: the room of a unit without a limit."""


class OutageFlows:
    """Units hold their voltages whatever it takes, as they must in a preventive model."""

    def __init__(self, network: Network, base: State, moved: State | None = None) -> None:
        """With `moved`, the units go to its outputs and voltages whatever the outage."""
        self._network, self._base, self._start = network, base, moved or base
        self._holders, self._factored = voltage_holders(network), None
        with suppress(RuntimeError):
            self._factored = FactoredFlow(network, self._start, self._holders)

    def after(self, contingency: Contingency) -> State | None:
        """None if the power flow does not converge."""
        network, start = contingency.network, contingency.first_state(self._start)
        holders, state = voltage_holders(network), None
        with np.errstate(all="ignore"):
            if (
                self._factored
                and np.array_equal(holders, self._holders)
                and np.array_equal(network.slack_buses, self._network.slack_buses)
            ):
                state = self._factored.solved(start, contingency.lost_branch)
            if state is None:
                flow = newton(network, start, holders)
                if not flow.converged:
                    return None
                state = replace(start, va=flow.state.va, vm=flow.state.vm)
        return _balanced(contingency, state, self._base)


def own_flow(network: Network) -> PowerFlow:
    """At the case's own dispatch, with the same buses holding their voltage as after an outage."""
    flow, holders = solve_power_flow(network), voltage_holders(network)
    vm = np.where(holders, network.set_points, flow.state.vm)
    qg = np.where(regulating_units(network), flow.state.qg, network.stored.qg)
    return newton(network, replace(flow.state, vm=vm, qg=qg), holders)


def _balanced(contingency: Contingency, state: State, base: State) -> State:
    """With the outputs that the slack buses and the held voltages call for."""
    network, bands = contingency.network, contingency.bands
    missing, bounds = network.mismatch(state), contingency.output_bounds(base.pg)
    pg = _shared(network, missing.real, state.pg, bounds, contingency.balancing)
    band = reactive_band_at(network, bands["qg"], pg)
    bounds = np.array([band.lower, band.upper])
    qg = _shared(network, missing.imag, state.qg, bounds, regulating_units(network))
    return replace(state, pg=pg, qg=qg)


def _shared(
    network: Network, missing: Floats, output: Floats, bounds: Floats, units: Mask
) -> Floats:
    """By the room that each has left, so that none breaks a limit unless all of its node do."""
    node, inside = network.gen_node, np.where(units, np.clip(output, *bounds), output)
    missing = (missing + network.at_nodes(output - inside))[node]
    room = np.abs(np.where(missing > 0, bounds[1], bounds[0]) - inside)
    room = units * np.clip(room, 1e-12, _AMPLE)
    return inside + missing * room / np.maximum(network.at_nodes(room), 1e-12)[node]
