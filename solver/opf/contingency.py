"""What an outage does to the grid and its limits, and what ties its state to the base state."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Mask
from solver.equations.units import dispatchable_loads, voltage_holders
from solver.families.controls import DEVICES
from solver.families.family import Band, Bands, Choices, OperatingPoint
from solver.families.limits import ELEMENTS, FAMILIES
from solver.grid.columns import Gen
from solver.grid.elements import BRANCH, GENERATOR, Element
from solver.grid.network import Network, State
from solver.grid.outages import Outage, lost_element, position
from solver.opf.problem import Problem
from solver.opf.tight import Tightness, tightness

NO_OUTAGE = 0
"""The whole grid, under the limits and with the moves that would follow an outage."""


class Contingency:
    """The lost element keeps its place but carries nothing, so all states are numbered alike.

    `follows` marks the values that equal the base state's. Their limits are the base state's too,
    so `bands` has them as held.
    """

    def __init__(self, base: Network, bands: Bands, problem: Problem, outage: Outage) -> None:
        lost = position(base, outage)
        assert (lost is None) == (outage == NO_OUTAGE)
        self.outage, self.problem, self.network = outage, problem, base
        self.lost: Mapping[Element, int] = (
            {} if lost is None else {ELEMENTS[lost_element(outage)[0]]: lost}
        )
        self.lost_branch, self.lost_unit = self.lost.get(BRANCH), self.lost.get(GENERATOR)
        self.shares: Floats = np.zeros(len(base.gen))
        """The part of a lost unit's power that each other unit picks up."""
        if self.lost_branch is not None:
            self.network = base.without_branch(self.lost_branch)
        if self.lost_unit is not None:
            self.network = base.without_unit(self.lost_unit)
            self.shares = _shares(self.network, bands["pg"], self.lost_unit)

        self.balancing = _balancing_units(self.network)
        """The units that cover the change in losses."""
        tied, self.redispatch = self._tied_outputs(bands["pg"])
        # A power flow moves the units at a slack bus, even if they may not.
        self.keeps_output = tied & ~self.balancing
        is_preventive = problem.security == "preventive"
        holders = voltage_holders(self.network) & (is_preventive | bands["vm"].held)
        self.follows: dict[str, Mask] = {
            "vm": self.network.couplers.one_per_node(holders),
            "pg": tied,
            **{kind: np.ones(len(bands[kind].held), dtype=bool) for kind in DEVICES},
        }
        self.choices: Choices = problem
        self.bands = {n: family.after(bands[n], self) for n, family in FAMILIES.items()}
        kept = {"pg": self.keeps_output, "vm": self.network.voltage_held_by(holders)}
        for name, held in (self.follows | kept).items():
            self.bands[name] = replace(self.bands[name], held=held)

    def _tied_outputs(self, band: Band) -> tuple[Mask, Floats]:
        """The units that keep their output, and how far each of the others may move."""
        network, problem = self.network, self.problem
        balances = self.balancing & (band.lower != band.upper)
        window = np.full(len(balances), np.inf)
        if problem.security == "preventive":
            window[network.is_dc_terminal] = 0
            follows = ~balances & (self.shares == 0)
        else:
            span = network.gen_pu(Gen.PMAX) - network.gen_pu(Gen.PMIN)
            window[np.isfinite(span)] = problem.redispatch * span[np.isfinite(span)]
            follows = ~(band.moves | balances)
        follows |= window == 0
        if self.lost_unit is not None:
            follows[self.lost_unit], window[self.lost_unit] = False, np.inf
        window[follows & ~balances] = np.inf
        return follows, window

    def first_state(self, base: State) -> State:
        """The base state, with a lost unit's power picked up. It is not yet in balance."""
        if self.lost_unit is None:
            return base
        pg, qg = base.pg + self.shares * base.pg[self.lost_unit], base.qg.copy()
        pg[self.lost_unit] = qg[self.lost_unit] = 0
        # The island may have a new slack bus, which holds the angle that the case gives it.
        references = self.network.references
        turn = (self.network.stored.va - base.va)[references][self.network.island]
        return replace(base, pg=pg, qg=qg, va=base.va + turn)

    def output_bounds(self, base_pg: Floats) -> Floats:
        """Lower and upper: within a unit's own limits and its redispatch limit."""
        band, window = self.bands["pg"], self.redispatch
        return np.clip([base_pg - window, base_pg + window], band.lower, band.upper)

    def at(self, state: State, base: State) -> OperatingPoint:
        return OperatingPoint(self.network, self.problem, state, base)

    def tightness(
        self, state: State, base: State, tolerance: float, prices: dict[str, Floats] | None = None
    ) -> Tightness:
        return tightness(self.at(state, base), self.bands, tolerance, prices, self.outage)


def _balancing_units(network: Network) -> Mask:
    """Those at a slack bus, but a DC line or a load only where no plant is."""
    running = network.at_slack & (network.gen[:, Gen.GEN_STATUS] > 0)
    plants = running & ~network.is_dc_terminal & ~dispatchable_loads(network)
    return plants | running & (network.at_buses(1.0 * plants) == 0)[network.gen_bus]


def _shares(network: Network, band: Band, lost: int) -> Floats:
    """By Pmax − Pmin, among the island's units that move."""
    island = network.island[network.gen_bus]
    takes_part = band.moves & (island == island[lost]) & ~dispatchable_loads(network)
    takes_part &= ~network.is_dc_terminal
    span = np.where(takes_part, network.gen[:, Gen.PMAX] - network.gen[:, Gen.PMIN], 0.0)
    # A unit without bounds counts like the largest with them.
    span = np.clip(span, 0, span[np.isfinite(span)].max() or 1.0)
    return span / (span.sum() or 1.0)
