"""The states that outages leave, by power flows."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.equations.units import regulating_units, voltage_holders
from solver.families.outputs import reactive_band_at
from solver.grid.chord import FactoredFlow
from solver.grid.network import Network, State
from solver.grid.powerflow import PowerFlow, newton, solve_power_flow
from solver.grid.stack import Admittances, NetworkStack, StateStack
from solver.opf.contingency import Contingency

_AMPLE = 1e4
"""In pu: the room of a unit without a limit."""


class OutageFlows:
    """Units hold their voltages whatever it takes, as they must in a preventive model."""

    def __init__(self, network: Network, base: State, moved: State | None = None) -> None:
        """With `moved`, the units go to its outputs and voltages whatever the outage."""
        self._network, self._base, self._start = network, base, moved or base
        self.factored = _factored(network, self._start)

    @cached_property
    def _admittances(self) -> Admittances:
        return Admittances.of(self._network, self._start)

    def without_branches(
        self, rules: Contingency, branches: Indices
    ) -> tuple[NetworkStack, StateStack, Mask]:
        """They share their `rules` for the units, since a branch that is no coupler changes none.

        The mask has those that the base factors settle. The others are no power flows.
        """
        assert self.factored
        states, settled = self.factored.without_branches(branches)
        networks = NetworkStack(self._network, self._admittances, branches)
        pg, qg = _outputs(rules, networks, states, self._base)
        return networks, replace(states, pg=pg, qg=qg), settled

    def after(self, contingency: Contingency) -> State | None:
        """None if the power flow does not converge."""
        return next(self.after_each([contingency]))

    def after_each(self, contingencies: Sequence[Contingency]) -> Iterator[State | None]:
        """Outages of units are solved side by side."""
        slack, found = self._network.slack_buses, dict[Contingency, State | None]()
        alike = [
            after
            for after in contingencies
            if after.lost_branch is None and np.array_equal(after.network.slack_buses, slack)
        ]
        if self.factored and alike:
            found = dict(zip(alike, self._with_outputs(self.factored, alike), strict=True))
        for after in contingencies:
            yield (found[after] if after in found else self._alone(after)) or self.by_newton(after)

    def by_newton(self, after: Contingency) -> State | None:
        start = after.first_state(self._start)
        with np.errstate(all="ignore"):
            flow = newton(after.network, start, voltage_holders(after.network))
        state = replace(start, va=flow.state.va, vm=flow.state.vm)
        return self._balanced(after, state) if flow.converged else None

    def _alone(self, after: Contingency) -> State | None:
        branch = after.lost_branch
        if self.factored and branch is not None and branch not in self._network.couplers.branches:
            _, states, settled = self.without_branches(after, np.array([branch]))
            return states.row(0) if settled[0] else None
        # With other nodes or another slack bus it needs factors of its own, but only once.
        own = _factored(after.network, after.first_state(self._start))
        return self._with_outputs(own, [after])[0] if own else None

    def _with_outputs(self, flow: FactoredFlow, afters: list[Contingency]) -> list[State | None]:
        starts = [after.first_state(self._start) for after in afters]
        states, settled = flow.with_outputs(starts, [voltage_holders(a.network) for a in afters])
        return [
            self._balanced(after, states.row(k)) if settled[k] else None
            for k, after in enumerate(afters)
        ]

    def _balanced(self, after: Contingency, state: State) -> State:
        pg, qg = _outputs(after, after.network, state, self._base)
        return replace(state, pg=pg, qg=qg)


def _factored(network: Network, state: State) -> FactoredFlow | None:
    with suppress(RuntimeError), np.errstate(all="ignore"):
        return FactoredFlow(network, state, voltage_holders(network))
    return None


def own_flow(network: Network) -> PowerFlow:
    """At the case's own dispatch, with the same buses holding their voltage as after an outage."""
    flow, holders = solve_power_flow(network), voltage_holders(network)
    vm = np.where(holders, network.set_points, flow.state.vm)
    qg = np.where(regulating_units(network), flow.state.qg, network.stored.qg)
    return newton(network, replace(flow.state, vm=vm, qg=qg), holders)


def _outputs(
    rules: Contingency, network: Network, state: State, base: State
) -> tuple[Floats, Floats]:
    """The active and reactive ones that the slack buses and the held voltages call for."""
    missing, (lower, upper) = network.mismatch(state), rules.output_bounds(base.pg)
    pg = _shared(network, missing.real, state.pg, (lower, upper), rules.balancing)
    band, regulating = reactive_band_at(network, rules.bands["qg"], pg), regulating_units(network)
    return pg, _shared(network, missing.imag, state.qg, (band.lower, band.upper), regulating)


def _shared(
    network: Network, missing: Floats, output: Floats, bounds: tuple[Floats, Floats], units: Mask
) -> Floats:
    """By the room that each has left, so that none breaks a limit unless all of its node do."""
    node, inside = network.gen_node, np.where(units, np.clip(output, *bounds), output)
    missing = missing[..., node] + network.at_nodes(output - inside)[..., node]
    room = np.abs(np.where(missing > 0, bounds[1], bounds[0]) - inside)
    room = units * np.clip(room, 1e-12, _AMPLE)
    return inside + missing * room / np.maximum(network.at_nodes(room)[..., node], 1e-12)
