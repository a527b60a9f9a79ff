"""What an outage does to the grid and its limits, and what ties its state to the base state."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Indices, Mask, totals
from solver.equations.units import dispatchable_loads, sharing_spans, voltage_holders
from solver.families.controls import DEVICES
from solver.families.family import Band, Bands, Choices, OperatingPoint
from solver.families.limits import FAMILIES, bands_of
from solver.grid.columns import Gen
from solver.grid.elements import BRANCH, BUS, GENERATOR, Element
from solver.grid.lost import Lost, lost_by
from solver.grid.network import Network, State
from solver.grid.outages import Outage
from solver.opf.problem import Problem
from solver.opf.tight import Tightness, tightness

NO_OUTAGE = 0
"""The whole grid, under the limits and with the moves that would follow an outage."""


class Contingency:
    """What is lost keeps its place but carries nothing, so all states are numbered alike.

    `follows` marks the values that equal the base state's, and `bands` has them as held, since
    their limits are the base state's too. Under the operator's rules a voltage may cease to
    follow, and so it keeps its limits.
    """

    def __init__(self, base: Network, bands: Bands, problem: Problem, outage: Outage) -> None:
        if problem.held:
            # A unit that the operator leaves alone still answers an outage.
            bands = bands_of(base, replace(problem, held=None))
        self.bands_before = bands
        lost = Lost() if outage == NO_OUTAGE else lost_by(base, outage)
        assert outage == NO_OUTAGE or not lost.unusable(problem.response)
        self.outage, self.problem, is_operator = outage, problem, problem.response == "operator"
        self.network = network = base.without(*lost[:3], one_slack=is_operator)
        self.lost_branches, self.lost_units, self.live = lost.branches, lost.units, network.live
        self.lost: Mapping[Element, Indices] = {
            element: positions
            for element, positions in zip((BRANCH, GENERATOR, BUS), lost[:3], strict=True)
            if len(positions)
        }
        self.lost_load_mw = lost.load_mw(base)
        self._is_left = network.gen[:, Gen.GEN_STATUS] > 0
        self._island = network.island[network.gen_bus]
        self.spans = sharing_spans(base) * self._is_left * is_operator
        """Under the operator's rules, each unit moves by Δ times this."""
        self.shares = np.zeros(len(base.gen))
        """With voltages held: the part of its island's lost output that each unit picks up."""
        if len(lost.units) and not is_operator:
            is_hit = np.isin(self._island, self._island[lost.units])
            spans = sharing_spans(network, bands["pg"].moves & is_hit)
            self.shares = spans / np.maximum(self._in_island(spans), 1e-300)

        self.balancing = _balancing_units(self.network)
        """The units that cover the change in losses, or what those with spans cannot."""
        tied, self.redispatch = self._tied_outputs(bands["pg"])
        # A power flow moves the units at a slack bus, even if they may not.
        self.keeps_output = tied & ~self.balancing
        is_preventive = problem.security == "preventive"
        self.is_automatic = problem.is_automatic
        holders = voltage_holders(network) & (is_preventive | bands["vm"].held)
        self.follows: dict[str, Mask] = {
            "vm": network.couplers.one_per_node(holders),
            "pg": tied,
            **{kind: np.ones(len(bands[kind].held), dtype=bool) for kind in DEVICES},
        }
        self.choices: Choices = problem
        self.bands = {n: family.after(bands[n], self) for n, family in FAMILIES.items()}
        held_voltages = network.voltage_held_by(holders & (not is_operator))
        for name, held in (self.follows | {"pg": self.keeps_output, "vm": held_voltages}).items():
            self.bands[name] = replace(self.bands[name], held=held)

    def _in_island(self, values: Floats) -> Floats:
        """At each unit, the sum over the units of its island."""
        return totals(self._island, values, len(self.network.references))[self._island]

    def _tied_outputs(self, band: Band) -> tuple[Mask, Floats]:
        """The units that keep their output, and how far each of the others may move."""
        network, problem = self.network, self.problem
        balances = self.balancing & (band.lower != band.upper)
        window = np.full(len(balances), np.inf)
        if problem.security == "preventive":
            is_spared = (self._in_island(self.spans) > 0) & (self.spans == 0)
            window[network.is_dc_terminal | is_spared] = 0
            follows = ~balances & (self.shares + self.spans == 0)
        else:
            span = network.gen_pu(Gen.PMAX) - network.gen_pu(Gen.PMIN)
            window[np.isfinite(span)] = problem.redispatch * span[np.isfinite(span)]
            follows = ~(band.moves | balances)
        follows |= window == 0
        follows[self.lost_units], window[self.lost_units] = False, np.inf
        window[follows & ~balances] = np.inf
        return follows, window

    def first_state(self, base: State) -> State:
        """The base state, with the lost output picked up. It is not yet in balance."""
        if not len(self.lost_units):
            return base
        lost = self._in_island(base.pg * ~self._is_left)
        weights = self.shares + self.spans / np.maximum(self._in_island(self.spans), 1e-300)
        pg, qg = (base.pg + weights * lost) * self._is_left, base.qg * self._is_left
        band = self.bands["pg"]
        pg = np.where(self.spans > 0, np.clip(pg, band.lower, band.upper), pg)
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
