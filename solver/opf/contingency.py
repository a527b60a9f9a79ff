"""What an outage does to the grid and its limits, and what ties its state to the base state."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Mask
from solver.grid.columns import Gen
from solver.grid.network import Network, State
from solver.grid.outages import Outage, lost_element, position
from solver.opf.limits import Band, Bands
from solver.opf.problem import DEVICES, Problem
from solver.opf.tight import Tightness, tightness
from solver.opf.units import dispatchable_loads, voltage_holders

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
        self.outage, self.problem, self.bands = outage, problem, dict(bands)
        self.lost_branch = self.lost_unit = None
        self.shares: Floats = np.zeros(len(base.gen))
        """The part of a lost unit's power that each other unit picks up."""
        if "flow" not in problem.without and problem.outage_rating != "a":
            self.bands["flow"] = replace(bands["flow"], upper=base.ratings(problem.outage_rating))
        if lost is None:
            self.network = base
        elif lost_element(outage)[0] == "branch":
            self.lost_branch, self.network = lost, base.without_branch(lost)
            for name in ("flow", "angle"):
                self.bands[name] = _with_bounds(self.bands[name], lost, -np.inf, np.inf)
        else:
            self.lost_unit, self.network = lost, base.without_unit(lost)
            for name in ("pg", "qg"):
                self.bands[name] = _with_bounds(bands[name], lost, 0.0, 0.0)
            self.shares = _shares(self.network, self.bands["pg"], lost)

        self.balancing = _balancing_units(self.network)
        """The units that cover the change in losses."""
        is_preventive = problem.security == "preventive"
        self.follows: dict[str, Mask] = {
            "vm": voltage_holders(self.network) & (is_preventive | bands["vm"].held),
            "pg": self._tie_outputs(problem),
            **{kind: np.ones(len(bands[kind].held), dtype=bool) for kind in DEVICES},
        }
        for name, follows in self.follows.items():
            # A power flow moves the units at a reference bus, even if they may not.
            held = follows & ~self.balancing if name == "pg" else follows
            self.bands[name] = replace(self.bands[name], held=held)

    def _tie_outputs(self, problem: Problem) -> Mask:
        """Sets the redispatch limits, and returns the units that keep their output."""
        band, network = self.bands["pg"], self.network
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
        none = np.zeros(len(window))
        self.bands["redispatch"] = Band(none - np.inf, window, none > 0, none)
        return follows

    def first_state(self, base: State) -> State:
        """The base state, with a lost unit's power picked up. It is not yet in balance."""
        if self.lost_unit is None:
            return base
        pg, qg = base.pg + self.shares * base.pg[self.lost_unit], base.qg.copy()
        pg[self.lost_unit] = qg[self.lost_unit] = 0
        # The island may have a new reference bus, which holds the angle that the case gives it.
        references = self.network.references
        turn = (self.network.stored.va - base.va)[references][self.network.island]
        return replace(base, pg=pg, qg=qg, va=base.va + turn)

    def output_bounds(self, base_pg: Floats) -> Floats:
        """Lower and upper: within a unit's own limits and its redispatch limit."""
        band, window = self.bands["pg"], self.bands["redispatch"].upper
        return np.clip([base_pg - window, base_pg + window], band.lower, band.upper)

    def tightness(
        self, state: State, base: State, tolerance: float, prices: dict[str, Floats] | None = None
    ) -> Tightness:
        arguments = (self.network, self.problem, self.bands, state, tolerance, prices)
        return tightness(*arguments, outage=self.outage, base=base)


def _with_bounds(band: Band, element: int, low: float, high: float) -> Band:
    lower, upper = band.lower.copy(), band.upper.copy()
    lower[element], upper[element] = low, high
    return replace(band, lower=lower, upper=upper)


def _balancing_units(network: Network) -> Mask:
    """Those at a reference bus, but a DC line or a load only where no plant is."""
    running = network.at_reference & (network.gen[:, Gen.GEN_STATUS] > 0)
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
