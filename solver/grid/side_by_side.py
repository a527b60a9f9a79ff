"""Newton's method for the power flows after many outages at once.

Arrays have a column for each power flow, so that every pass over the grid serves them all.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from solver.arrays import Complexes, Floats, Indices, Mask
from solver.grid.jacobians import Jacobians
from solver.grid.lost import Lost
from solver.grid.network import Network, State
from solver.grid.nodal import NodalEquations
from solver.grid.powerflow import TOLERANCE
from solver.grid.sharing import Sharing
from solver.grid.stack import Gone, StateStack

_MOST_STEPS = 20
_MOST_STEPS_IN_ALL = 60
_BEYOND_LIMIT, _BEYOND_SET_POINT = 1e-7, 1e-9
"""In pu. By less, rounding could send a node back and forth."""


class Limits(NamedTuple):
    """What the units can do under the operator's rules."""

    spans: Floats
    """By which they share the imbalance."""
    active: Floats
    """The lower and the upper bounds."""
    reactive: Callable[[Floats], tuple[Floats, Floats]]
    """The same at given outputs, with a row for each power flow."""
    has_curves: bool


class Flows(NamedTuple):
    states: StateStack
    """Their reactive outputs are still those of the start, and so is the slack's active one."""
    missing: Complexes
    """What the units of each node have yet to supply."""
    solved: Mask
    """The others stand for nothing."""


class SideBySide:
    """All power flows have the network's nodes and slack buses, and start from one state."""

    def __init__(
        self, network: Network, start: State, regulating: Mask, limits: Limits | None
    ) -> None:
        """Without `limits`, `regulating` units hold their voltage and slack buses balance."""
        self.network, self.start, self.regulating, self.limits = network, start, regulating, limits
        couplers, count = network.couplers, network.bus_count
        holders = network.at_buses(1.0 * regulating) > 0
        self.equations = equations = NodalEquations(network, start, holders)
        self.va, self.vm = equations.polar(start).reshape(2, -1)
        self.voltage = self.vm * np.exp(1j * self.va)
        ends = couplers.node[np.array([network.from_bus, network.to_bus])]
        self.jacobians = Jacobians(equations.admittance, ends)
        self.load = couplers.at_nodes(network.load + 0j)

        self.free = np.tile((couplers.node == couplers.buses) & network.live, (2, 1))
        self.slack = couplers.node[network.references if limits else network.slack_buses]
        self.free[0, self.slack] = False
        self.plants, plant = np.unique(network.gen_node, return_inverse=True)
        """The nodes with units."""
        units = np.arange(len(plant))
        self.by_plant = sparse.csr_array((np.ones(len(units)), (plant, units)))
        self.by_island = sparse.csr_array((np.ones(count), (network.island, couplers.buses)))

    def solved(self, losses: Sequence[Lost], pg: Floats) -> Flows:
        """`pg` has a row for each: the outputs before the losses are covered or shared."""
        gone, count = Gone.of(self.network, losses), len(losses)
        voltage = np.repeat(self.voltage[None], count, axis=0)
        power = np.zeros(voltage.shape, dtype=complex)
        pg, qg = pg * ~gone.units, self.start.qg * ~gone.units
        solved, holds = np.zeros(count, dtype=bool), np.zeros((count, len(self.plants)), dtype=bool)
        with np.errstate(all="ignore"):
            running = _Running(self, gone, pg, qg)
            for taken in range(_MOST_STEPS_IN_ALL):
                is_done, goes_on = running.checked(taken)
                done = running.numbers[is_done]
                voltage[done], power[done] = running.voltage.T[is_done], running.power.T[is_done]
                pg[done], holds[done] = running.pg.T[is_done], running.holds.T[is_done]
                solved[done] = True
                if not goes_on.any():
                    break
                running.keep(np.flatnonzero(goes_on))
                running.step()

        vm = np.abs(voltage)
        # A held magnitude is to be its set-point to the last digit.
        vm[:, self.plants] = np.where(holds, self.vm[self.plants], vm[:, self.plants])
        va, vm = self.equations.at_buses(self.va + np.angle(voltage * self.voltage.conj()), vm)
        fixed = self.start.tap, self.start.phase, self.start.shunt
        states = StateStack(vm, va, pg, qg, *fixed, self.equations.phasors(voltage))
        power += self.load
        power[:, self.plants] -= (self.by_plant @ (pg + 1j * qg).T).T
        power[gone.buses | ~solved[:, None]] = 0
        return Flows(states, power, solved)


class _Running:
    """The power flows that are not done yet."""

    _BY_FLOW = (
        *("numbers", "voltage", "power", "residual", "free", "pg", "fixed_q", "regulating"),
        *("regulates", "holds", "side", "q_bounds", "imbalance", "shares", "least", "since"),
    )

    def __init__(self, grid: SideBySide, gone: Gone, pg: Floats, qg: Floats) -> None:
        self._grid, count, network = grid, len(pg), grid.network
        self.numbers = np.arange(count)
        flows, branches = np.divmod(np.flatnonzero(gone.branches), len(network.branch))
        ends, blocks = grid.equations.of_branches(branches, grid.start)
        matters = ~gone.buses[flows, ends].all(axis=0)
        self.removed = grid.jacobians.removed(
            flows[matters], count, ends[:, matters], blocks[..., matters]
        )
        self.voltage = np.repeat(grid.voltage[:, None], count, axis=1)
        self.free = grid.free[:, :, None] & np.ascontiguousarray(~gone.buses.T)
        self.pg, self.regulating = pg.T.copy(), grid.regulating[:, None] & ~gone.units.T
        self.fixed_q = grid.by_plant @ (qg.T * ~self.regulating)
        self.holds = self.regulates = grid.by_plant @ self.regulating > 0
        self.side: Floats = np.zeros(self.holds.shape)
        """At each plant: 1 if it has left its voltage at Qmax, and −1 at Qmin."""
        self.least, self.since = np.full(count, np.inf), np.zeros(count, dtype=int)
        self.power = grid.jacobians.powers(self.voltage, self.removed)
        self.sharing: list[Sharing] = []
        none: Floats = np.zeros((0, count))
        self.q_bounds = self.imbalance = self.shares = none
        if limits := grid.limits:
            island, units = network.island[network.gen_bus], limits.spans > 0
            pg, running = grid.start.pg, ~gone.units.T
            self.sharing = [
                Sharing.of(
                    np.flatnonzero(units & (island == k)), pg, limits.active, limits.spans, running
                )
                for k in range(len(grid.slack))
            ]
            short = (self.power.real + grid.load.real[:, None]) * self.free[1]
            short[grid.plants] -= grid.by_plant @ self.pg
            self.imbalance = grid.by_island @ short

    def checked(self, taken: int) -> tuple[Mask, Mask]:
        """Which are done, and which go on. It decides which plants are at a reactive limit."""
        grid, plants = self._grid, self._grid.plants
        self.residual = residual = -grid.load[:, None] - self.power
        if grid.limits:
            self._share(residual)
        at_plants = residual[plants] + (grid.by_plant @ self.pg + 1j * self.fixed_q)
        has_changed = np.zeros(len(self.numbers), dtype=bool)
        if grid.limits:
            if not taken or grid.limits.has_curves:
                bounds = (
                    np.where(self.regulating, b.T, 0) for b in grid.limits.reactive(self.pg.T)
                )
                self.q_bounds = np.array([grid.by_plant @ each for each in bounds])
            low, high = self.q_bounds
            off = grid.vm[plants, None] / np.abs(self.voltage[plants]) - 1
            needed, side = -at_plants.imag, self.side
            beyond = 1.0 * (needed > high + _BEYOND_LIMIT) - (needed < low - _BEYOND_LIMIT)
            # At Qmax, a voltage above the set-point means that less would hold it.
            wanted = np.where(self.holds, beyond, side * (side * off > -_BEYOND_SET_POINT))
            has_changed = (wanted != side).any(axis=0)
            if taken:
                self.side = side = wanted
                self.holds = self.regulates & (side == 0)
            at_plants.imag += np.where(side > 0, high, np.where(side < 0, low, 0))
            at_plants.imag = np.where(self.holds, off, at_plants.imag)
        else:
            at_plants.imag *= ~self.holds
        residual[plants] = at_plants
        self._slack_short = residual.real[grid.slack]
        dead = np.divmod(np.flatnonzero(~self.free[0]), len(self.numbers))
        residual.real[dead] = 0
        residual.imag[dead] *= self.free[1][dead]
        error = _largest_in_columns(residual.view(float)).reshape(-1, 2).max(axis=1)
        if grid.limits:
            error = np.maximum(error, np.abs(self._slack_short).max(axis=0))
        self.since = np.where(has_changed, 0, self.since + 1)
        self.least = np.minimum(self.least, error)
        is_done = (error <= TOLERANCE) & ~has_changed
        goes_on = ~is_done & (error < 1e6 * np.maximum(self.least, 1)) & (self.since <= _MOST_STEPS)
        return is_done, goes_on

    def _share(self, residual: Complexes) -> None:
        """What the units cannot cover is left to the slack bus."""
        self.shares = np.zeros(self.pg.shape)
        for sharing, imbalance, slack in zip(
            self.sharing, self.imbalance, self._grid.slack, strict=True
        ):
            self.pg[sharing.units], self.shares[sharing.units], rest = sharing.outputs(imbalance)
            residual[slack] += rest

    def keep(self, flows: Indices) -> None:
        width = self._grid.jacobians.width
        flows = np.resize(flows, -(-len(flows) // width) * width)
        if np.array_equal(flows, np.arange(len(self.numbers))):
            return
        for name in (*self._BY_FLOW, "_slack_short"):
            setattr(self, name, getattr(self, name).take(flows, axis=-1))
        self.removed = self.removed._replace(values=self.removed.values.take(flows, axis=-1))
        self.sharing = [sharing.chosen(flows) for sharing in self.sharing]

    def step(self) -> None:
        grid, jacobians, plants = self._grid, self._grid.jacobians, self._grid.plants
        free, supply = self.free.copy(), None
        free[1, plants] &= ~self.holds
        if grid.limits:
            supply = np.zeros(self.voltage.shape)
            supply[plants] = grid.by_plant @ self.shares
        at = self.voltage, self.power, self.removed
        steps = jacobians.steps(*at, free, self.residual, supply)
        step = steps[0]
        if supply is not None:
            # Each island's imbalance grows until its slack bus has nothing left to cover.
            growth = np.array([jacobians.growth_at(node, *at, steps) for node in grid.slack])
            own = supply[grid.slack] + 1 - grid.by_island @ supply
            more = (self._slack_short - growth[:, 0]) / (growth[:, 1] - own)
            self.imbalance += more
            steps[1] *= more[grid.network.island] if len(more) > 1 else more
            step += steps[1]
        self.voltage *= _multiplier(step)
        self.power = jacobians.powers(self.voltage, self.removed)


def _largest_in_columns(values: Floats) -> Floats:
    """NaN if any is NaN. NumPy is slow to reduce short rows, so the halves are folded first."""
    values = np.abs(values)
    while len(values) > 64:
        half = len(values) // 2
        np.maximum(values[:half], values[-half:], out=values[:half])
        values = values[:-half]
    return values.max(axis=0)


def _multiplier(step: Complexes) -> Complexes:
    """Close to exp(step), with no sine to compute, and of the size 1 + growth. Overwrites it."""
    tangent, size = step.imag * 0.5, step.real + 1
    size[size <= 0] = np.nan
    twice = tangent * tangent
    twice += 1
    np.divide(size, twice, out=twice)
    twice += twice
    np.subtract(twice, size, out=step.real)
    np.multiply(twice, tangent, out=step.imag)
    return step
