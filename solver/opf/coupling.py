"""What ties a post-outage state of the model to the base state."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats, Mask, totals
from solver.equations.units import regulating_units
from solver.families.family import OUTWARD, Rows, StateModel
from solver.families.limits import FAMILIES
from solver.families.outputs import sloped_limits
from solver.grid.network import State
from solver.ipm.nlp import Linear
from solver.opf.contingency import Contingency

_AT_LIMIT, _MOVED = 1e-6, 1e-9
"""In pu."""


class Ties:
    """The operator's rules have kinks, so the model takes the smooth piece that its start is on.

    A unit that is at a limit there stays at it, for as long as the rules would push it beyond.
    Any other follows the rules within its limits. So every feasible state obeys the rules.
    """

    def __init__(self, after: Contingency, base: State, start: State) -> None:
        self._after, self.bands, self.follows = after, dict(after.bands), dict(after.follows)
        network = after.network
        self._island = network.island[network.gen_bus]
        self.sides = np.zeros(network.bus_count)
        """At the bus that holds a node's voltage: 1 if it has left it at Qmax, and −1 at Qmin."""
        self.clipped = np.zeros(len(network.gen))
        """1 for a unit that stays at Pmax, and −1 at Pmin."""
        self.steps = np.zeros(len(network.references))
        """Each island's Δ at the start."""
        self._on_curve: dict[str, Mask] = {}
        if after.problem.response == "operator":
            self._leave_voltages(base, start)
        if after.is_automatic:
            self._clip(base, start)

    def _leave_voltages(self, base: State, start: State) -> None:
        after, box = self._after, self.bands["qg"]
        network, band = after.network, FAMILIES["qg"].band_at(box, after.at(start, base))
        regulating, node = regulating_units(network), network.couplers.node
        bounds = np.array([box.lower, box.upper])
        for side, outward in OUTWARD.items():
            has_room = regulating & (outward * (band.side(side) - start.qg) > _AT_LIMIT)
            has_left = after.follows["vm"] & (outward * (base.vm - start.vm) > _MOVED)
            has_left &= network.at_nodes(1.0 * has_room)[node] == 0
            self.sides[has_left] = outward
            units = regulating & np.isin(network.gen_node, node[has_left])
            self._on_curve[side] = units & (band.side(side) != box.side(side))
            bounds[:, units] = box.side(side)[units]
        on_curve = self._on_curve["min"] | self._on_curve["max"]
        self.bands["qg"] = replace(box, lower=bounds[0], upper=bounds[1], held=on_curve)
        self.follows["vm"] = holds = after.follows["vm"] & (self.sides == 0)
        self.bands["vm"] = replace(self.bands["vm"], held=network.voltage_held_by(holds))

    def _clip(self, base: State, start: State) -> None:
        band, spans, island = self.bands["pg"], self._after.spans, self._island
        room = np.array([start.pg - band.lower, band.upper - start.pg])
        inside = (spans > 0) & (room.min(axis=0) > _MOVED)
        moved, span = (
            totals(island, inside * v, len(self.steps)) for v in (start.pg - base.pg, spans)
        )
        self.steps = moved / np.where(span > 0, span, 1.0)
        beyond = base.pg + self.steps[island] * spans - start.pg
        # Some unit of each island has to follow Δ.
        may_stay = (spans > 0) & (span > 0)[island]
        self.clipped[may_stay & (room[0] <= _MOVED) & (beyond < -_MOVED)] = -1
        self.clipped[may_stay & (room[1] <= _MOVED) & (beyond > _MOVED)] = 1
        lower = np.where(self.clipped > 0, band.upper, band.lower)
        upper = np.where(self.clipped < 0, band.lower, band.upper)
        self.bands["pg"] = replace(band, lower=lower, upper=upper)

    def constrain(self, model: StateModel) -> None:
        """Adds the rows that sharing a variable cannot stand for."""
        own, base = model.columns.vm, model.base.vm
        buses = np.flatnonzero(self.follows["vm"] & (own != base))
        rows = np.arange(len(buses))
        equal = Linear(np.zeros(len(buses)), (rows, own[buses], 1.0), (rows, base[buses], -1.0))
        model.equalities.append(equal)
        if self._after.problem.response == "operator":
            self._keep_off_set_points(model)
        if self._after.is_automatic:
            self._share_imbalance(model)
        elif self._after.problem.security == "preventive":
            self._pick_up_lost_output(model)

    def _pick_up_lost_output(self, model: StateModel) -> None:
        """Each unit takes its share. Those at a slack bus balance the rest."""
        after, own, base = self._after, model.columns.pg, model.base.pg
        units = np.flatnonzero((after.shares > 0) & ~after.balancing)
        rows, lost = np.nonzero(self._island[units, None] == self._island[after.lost_units])
        picked_up = rows, base[after.lost_units[lost]], -after.shares[units[rows]]
        rows = np.arange(len(units))
        moves = (rows, own[units], 1.0), (rows, base[units], -1.0)
        model.equalities.append(Linear(np.zeros(len(units)), *moves, picked_up))

    def _keep_off_set_points(self, model: StateModel) -> None:
        own, buses = model.columns, np.flatnonzero(self.sides)
        rows, sides = np.arange(len(buses)), self.sides[buses]
        terms = (rows, model.base.vm[buses], sides), (rows, own.vm[buses], -sides)
        model.inequalities.append(Rows(None, buses, Linear(np.zeros(len(buses)), *terms), 0.01))
        for side, on_curve in self._on_curve.items():
            _, units, offset, slope = next(
                c for c in sloped_limits(model.network, on_curve) if c[0] == side
            )
            rows, outward = np.arange(len(units)), OUTWARD[side]
            model.equalities.append(
                Linear(offset, (rows, own.pg[units], slope), (rows, own.qg[units], -1.0))
            )
            box = self._after.bands["qg"].side(side)[units]
            units, box = units[np.isfinite(box)], box[np.isfinite(box)]
            within = Linear(outward * box, (np.arange(len(units)), own.qg[units], -outward))
            model.inequalities.append(Rows(FAMILIES["qg"].kind(side), units, within))

    def _share_imbalance(self, model: StateModel) -> None:
        spans, own, base = self._after.spans, model.columns.pg, model.base.pg
        islands = np.unique(self._island[spans > 0])
        # The variable is Δ times the spans, so that it is in pu like the others.
        total, free = totals(self._island, spans, len(self.steps)), np.full(len(islands), np.inf)
        column = np.full(len(total), -1)
        column[islands] = model.variables.add(
            None, islands, -free, free, (self.steps * total)[islands]
        )

        def beyond(chosen: Mask, signs: Floats) -> Linear:
            """P + Δ·span, less the output."""
            rows, island, sign = np.arange(chosen.sum()), self._island[chosen], signs[chosen]
            step = rows, column[island], sign * spans[chosen] / total[island]
            return Linear(
                np.zeros(len(rows)), (rows, base[chosen], sign), (rows, own[chosen], -sign), step
            )

        stays = self.clipped != 0
        model.equalities.append(beyond((spans > 0) & ~stays, np.ones(len(spans))))
        model.inequalities.append(Rows(None, np.flatnonzero(stays), beyond(stays, self.clipped)))
