"""The states that outages leave, by power flows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.arrays import Complexes, Floats, Mask
from solver.equations.units import regulating_units, voltage_holders
from solver.families.family import Bands, OperatingPoint
from solver.families.limits import FAMILIES
from solver.families.outputs import reactive_band_at, sloped_limits
from solver.grid.elements import BRANCH, BUS, GENERATOR
from solver.grid.lost import Lost, lost_by
from solver.grid.network import Network, State
from solver.grid.outages import Outage
from solver.grid.powerflow import PowerFlow, newton, solve_power_flow
from solver.grid.side_by_side import Flows, Limits, SideBySide
from solver.grid.stack import Admittances, Gone, NetworkStack, StateStack
from solver.opf.contingency import NO_OUTAGE, Contingency
from solver.opf.problem import Problem

_AMPLE = 1e4
"""In pu: the room of a unit without a limit."""


class Points(NamedTuple):
    """The states after some outages: a stack with a row for each, or a single state."""

    outages: list[Outage]
    at: OperatingPoint
    bands: Bands
    """For a stack, `held` may have a row for each state, and marks what that one has lost."""
    solved: Mask
    """The others have no power flow, and their values stand for nothing."""
    rules: Contingency
    """For a stack, the intact grid's."""

    def state(self, k: int) -> State | None:
        state = self.at.state
        return (
            (state.row(k) if isinstance(state, StateStack) else state) if self.solved[k] else None
        )


class OutageFlows:
    """Under the problem's response, and before any corrective move."""

    def __init__(
        self,
        network: Network,
        bands: Bands,
        problem: Problem,
        base: State,
        moved: State | None = None,
    ) -> None:
        """With `moved`, the units start from its outputs and voltages whatever the outage."""
        self._network, self._bands, self._problem, self._base = network, bands, problem, base
        self._start, self._is_operator = moved or base, problem.response == "operator"
        self._intact = Contingency(network, bands, problem, NO_OUTAGE)

    @cached_property
    def grid(self) -> SideBySide:
        return _side_by_side(self._intact, self._start)

    @cached_property
    def _admittances(self) -> Admittances:
        return Admittances.of(self._network, self._start)

    def points(self, outages: Sequence[Outage]) -> Iterator[Points]:
        """All side by side. Those that leave the units their parts make one stack."""
        losses = {outage: lost_by(self._network, outage) for outage in outages}
        if alike := {o: lost for o, lost in losses.items() if self._is_like_intact(lost)}:
            yield self._stack(alike)
        given = self._network, self._bands, self._problem
        others = [Contingency(*given, outage) for outage in outages if outage not in alike]
        for after, state in zip(others, self.after_each(others), strict=True):
            at = after.at(state or self._start, self._base)
            yield Points([after.outage], at, after.bands, np.array([state is not None]), after)

    def after_each(self, afters: Sequence[Contingency]) -> list[State | None]:
        losses = {a: Lost(a.lost_branches, a.lost_units, np.flatnonzero(~a.live)) for a in afters}
        slack = self._intact.network.slack_buses
        usual = [
            after
            for after, lost in losses.items()
            if self._keeps_nodes(lost) and np.array_equal(after.network.slack_buses, slack)
        ]
        found: dict[Contingency, State | None] = {}
        if usual:
            pg = [
                self._start.pg if self._is_operator else a.first_state(self._start).pg
                for a in usual
            ]
            flows = self.grid.solved([losses[after] for after in usual], np.array(pg))
            found = {after: self._state(after, flows, k) for k, after in enumerate(usual)}
        return [found[after] if after in found else self._alone(after) for after in afters]

    def _keeps_nodes(self, lost: Lost) -> bool:
        couplers = self._network.couplers
        if not len(couplers):
            return True
        ends = couplers.ends[:, np.isin(couplers.branches, lost.branches)]
        return bool(np.isin(ends, lost.buses).all())

    def _is_like_intact(self, lost: Lost) -> bool:
        """Whether the limits and the units' parts are the intact grid's, but for what is lost."""
        if len(lost.units):
            return (
                self._intact.is_automatic
                and not self._intact.network.at_slack[lost.units].any()
                and not self._network.case.interfaces
                and self._keeps_nodes(lost)
            )
        return self._keeps_nodes(lost)

    def _stack(self, losses: dict[Outage, Lost]) -> Points:
        rules, gone = self._intact, Gone.of(self._network, [*losses.values()])
        flows = self.grid.solved([*losses.values()], self._start.pg)
        states = self._balanced(rules, flows.states, flows.missing, ~gone.units)
        lost, bands = dict(zip((BRANCH, GENERATOR, BUS), gone, strict=True)), dict(rules.bands)
        for name, band in bands.items():
            mask = lost.get(FAMILIES[name].element)
            if mask is not None and not band.held.all() and mask.any():
                bands[name] = replace(band, held=band.held | mask)
        networks = NetworkStack(rules.network, self._admittances, gone)
        at = OperatingPoint(networks, self._problem, states, self._base)
        return Points([*losses], at, bands, flows.solved, rules)

    def _alone(self, after: Contingency) -> State | None:
        """With other nodes or another slack bus, it has equations of its own."""
        start = after.first_state(self._start)
        if self._is_operator:
            start = replace(start, pg=self._start.pg)
        flows = _side_by_side(after, start).solved([Lost(units=after.lost_units)], start.pg)
        return self._state(after, flows, 0)

    def _state(self, after: Contingency, flows: Flows, k: int) -> State | None:
        if not flows.solved[k]:
            return None
        return self._balanced(after, flows.states.row(k), flows.missing[k])

    def _balanced(
        self, rules: Contingency, state: State, missing: Complexes, is_left: Mask | bool = True
    ) -> State:
        """With the outputs that the slack buses and the held voltages call for."""
        network, band = rules.network, rules.bands["pg"]
        bounds = (
            (band.lower, band.upper) if self._is_operator else rules.output_bounds(self._base.pg)
        )
        pg = _shared(network, missing.real, state.pg, bounds, rules.balancing)
        band, regulating = (
            reactive_band_at(network, rules.bands["qg"], pg),
            regulating_units(network),
        )
        qg = _shared(
            network, missing.imag, state.qg, (band.lower, band.upper), regulating & is_left
        )
        return replace(state, pg=pg, qg=qg)


def _side_by_side(rules: Contingency, start: State) -> SideBySide:
    network, active, reactive, limits = rules.network, rules.bands["pg"], rules.bands["qg"], None
    if rules.problem.response == "operator":
        has_curves = "qg" not in rules.problem.without and any(
            len(units) for _, units, _, _ in sloped_limits(network)
        )

        def reactive_bounds(pg: Floats) -> tuple[Floats, Floats]:
            if not has_curves:
                return reactive.lower[None], reactive.upper[None]
            band = reactive_band_at(network, reactive, pg)
            return band.lower, band.upper

        bounds = np.array([active.lower, active.upper])
        limits = Limits(rules.spans, bounds, reactive_bounds, has_curves)
    return SideBySide(network, start, regulating_units(network), limits)


def own_flow(network: Network) -> PowerFlow:
    """At the case's own dispatch, with the same buses holding their voltage as after an outage."""
    flow, holders = solve_power_flow(network), voltage_holders(network)
    vm = np.where(holders, network.set_points, flow.state.vm)
    qg = np.where(regulating_units(network), flow.state.qg, network.stored.qg)
    return newton(network, replace(flow.state, vm=vm, qg=qg), holders)


def _shared(
    network: Network,
    missing: Floats,
    output: Floats,
    bounds: Sequence[Floats] | Floats,
    units: Mask,
) -> Floats:
    """By the room that each has left, so that none breaks a limit unless all of its node do."""
    node, inside = network.gen_node, np.where(units, np.clip(output, bounds[0], bounds[1]), output)
    missing = missing[..., node] + network.at_nodes(output - inside)[..., node]
    room = np.abs(np.where(missing > 0, bounds[1], bounds[0]) - inside)
    room = units * np.clip(room, 1e-12, _AMPLE)
    return inside + missing * room / np.maximum(network.at_nodes(room)[..., node], 1e-12)
