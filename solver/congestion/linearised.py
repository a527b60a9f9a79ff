"""The power flow equations of one state of an optimum, linearised and factored.

Take as states u the angles, and the voltages of buses where no unit has reactive room. With J the
Jacobian by u of the matching equalities, stationarity gives Jᵀλ as a sum of terms: one for the
slack bus's price, one for each limit. Each term gives its part of λ through one solve with Jᵀ.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.arrays import Floats, Indices, Mask, totals
from solver.equations.units import regulating_units
from solver.families.family import Bands, Role
from solver.families.limits import KINDS, Limit, family_of
from solver.families.outputs import reactive_band_at
from solver.grid.elements import BRANCH
from solver.grid.network import Network, State
from solver.grid.outages import Outage
from solver.ipm.nlp import jacobian_matrix
from solver.opf.contingency import Contingency
from solver.opf.coupling import Ties
from solver.opf.labels import KIND_NAMES
from solver.opf.model import Model
from solver.opf.outcome import Outcome
from solver.opf.prices import Prices
from solver.opf.tight import BINDING_MARGIN
from solver.opf.warm import warm_multipliers


class Linearised:
    """Exactly at voltage collapse J is singular, and all that depends on it is NaN."""

    def __init__(self, outcome: Outcome, outage: Outage | None = None) -> None:
        self.contingency, self.state, self.prices = _state_of(outcome, outage)
        own = self.contingency or outcome
        self.network, self.bands = network, bands = own.network, own.bands
        # Only the base state's losses can be in the objective.
        has_losses = outcome.problem.objective == "losses" and outage is None
        problem = replace(outcome.problem, objective="losses" if has_losses else "generation")
        model, count = Model(network, problem, bands, self.state), network.bus_count
        nlp, block, self._labels = model.nlp, model.blocks[0], model.labels
        x, identity = nlp.start, sparse.eye_array(len(nlp.start))
        self.columns, self.x, self._nlp = block.columns, x, nlp

        alone = replace(outcome, network=network, prices=self.prices, post_outage=())
        self.multipliers = warm_multipliers(alone, model, [self.state]).limits
        """Of every limit of the NLP, as `margins` and the rows of `gradients` are."""
        self.margins = self.margins_at(x)
        roles = np.array([*(kind.family.role for kind in KINDS.values()), -1])
        self.is_congestion = roles[model.labels.kinds] == Role.CONGESTION
        gradients = sparse.vstack([-identity, identity, -jacobian_matrix(nlp.inequalities, x)])
        self.gradients = sparse.csr_array(gradients / network.case.base_mva)
        """Of the excess over each limit, scaled so that a multiplier gives prices per MW."""
        self.objective = jacobian_matrix(nlp.objective, x).toarray()[0] / network.case.base_mva
        self.equalities = sparse.csr_array(jacobian_matrix(nlp.equalities, x))

        slack, is_tied = network.held_angles, np.full(count, bool(outcome.post_outage))
        if self.contingency:
            ties = Ties(self.contingency, outcome.state, self.state)
            is_tied = ~network.couplers.whole_nodes(ties.sides != 0)
            self._ends_at_limit = ties.clipped != 0
        self.holders = _holders(network, bands, self.state, is_tied)
        self._states = np.concatenate(
            [
                np.delete(block.columns.va, slack),
                np.delete(block.columns.vm, self.holders),
                block.columns.through[:, network.couplers.branches].ravel(),
                np.fromiter(block.defined.values(), np.int64),
            ]
        )
        matched = np.diff(self.equalities[:, self._states].indptr) > 0
        matched[: 2 * count], matched[slack], matched[count + self.holders] = True, False, False
        self._rows = np.flatnonzero(matched)
        try:
            self._factors = splu(sparse.csc_array(self.equalities[self._rows][:, self._states].T))
        except RuntimeError:
            self._factors = None

        self._unit_factors: dict[int, Floats] = {}
        load = np.maximum(network.load.real, 0)
        load += (totals(network.island, load, count) == 0)[network.island]
        self.weights = load / totals(network.island, load, count)[network.island]
        """Each bus's share of its island's load."""
        marginal = self.response(-np.ones(len(slack)) @ self.equalities[slack])[:count]
        marginal[slack] = 1
        self.marginal = marginal / self.mean(marginal)
        """What a MW at each bus is worth, after losses, in MW spread over its island's load."""

    def margins_at(self, x: Floats) -> Floats:
        nlp = self._nlp
        return np.concatenate([x - nlp.lower, nlp.upper - x, nlp.inequalities.at(x).value])

    def response(self, term: Floats) -> Floats:
        """The multipliers of the equalities that balance a gradient. P rows come first."""
        found = np.zeros(self.equalities.shape[0])
        found[self._rows] = self._factors.solve(term[self._states]) if self._factors else np.nan
        return found

    def movement(self, demand: Floats) -> Floats:
        """How the variables move when the equalities have to supply this much more."""
        found = np.zeros((len(self.x), *demand.shape[1:]))
        solved = self._factors.solve(demand[self._rows], "T") if self._factors else np.nan
        found[self._states] = solved
        return found

    def margin_changes(self, moves: Floats) -> Floats:
        """Of every limit, when the generators move by so many pu."""
        move = np.zeros(len(self.x))
        move[self.columns.pg] = moves
        move += self.movement(-(self.equalities @ move))
        return -self.network.case.base_mva * (self.gradients @ move)

    def mean(self, values: Floats) -> Floats:
        """At each bus, its island's mean, weighted by load."""
        island = self.network.island
        return totals(island, self.weights * values, len(island))[island]

    def centred(self, part: Floats) -> Floats:
        """Takes the choice of the slack bus out of a part of the LMPs."""
        return part - self.mean(part) * self.marginal

    def rows(self, limit: Limit) -> Indices:
        """Among the limits of the NLP. A rating may have one for each end."""
        chosen = self._labels.kinds == KIND_NAMES.index(limit.kind)
        place = np.flatnonzero(family_of(limit).ids(self.network) == limit.id)
        return np.flatnonzero(chosen & np.isin(self._labels.elements, place))

    def rows_of_branch(self, branch: int) -> Indices:
        """Those of its rating and its angle limits."""
        of_branch = np.array([*(kind.family.element is BRANCH for kind in KINDS.values()), False])
        rows = np.flatnonzero(self._labels.elements == branch)
        return rows[of_branch[self._labels.kinds[rows]] & self.is_congestion[rows]]

    def shift_factors(self, term: Floats) -> tuple[Floats, Floats]:
        """Of the quantity with this gradient: by bus and by generator."""
        response, count = self.response(term), self.network.bus_count
        response[:count] = self.centred(response[:count])
        # Taking all equalities, since an interface may count a unit's output itself.
        units = -(response @ self.equalities)[self.columns.pg]
        if after := self.contingency:
            # More from a unit that is lost, or that ends at a limit anyway, spares the others.
            is_fixed, island = self._ends_at_limit.copy(), self.network.island[self.network.gen_bus]
            is_fixed[after.lost_units] = True
            weights = (after.shares + after.spans) * ~is_fixed
            weighted, total = (totals(island, weights * v, count) for v in (units, 1.0))
            units[is_fixed] = (weighted / np.where(total, total, 1.0))[island[is_fixed]]
        return -response[:count], units

    def unit_factors(self, row: int) -> Floats:
        """The generators' shift factors on one of the NLP's limits, in pu per pu."""
        if row not in self._unit_factors:
            gradient = self.gradients[[row]].toarray()[0] * self.network.case.base_mva
            self._unit_factors[row] = self.shift_factors(gradient)[1]
        return self._unit_factors[row]


def _state_of(outcome: Outcome, outage: Outage | None) -> tuple[Contingency | None, State, Prices]:
    """The prices are the state's own, where the outcome's LMPs are the sum over all states."""
    for post in outcome.post_outage:
        if post.outage == outage:
            left = Contingency(outcome.network, outcome.bands, outcome.problem, post.outage)
            return left, post.state, post.prices
    prices, after = outcome.prices, [post.prices for post in outcome.post_outage]
    active = prices.active - sum(each.active for each in after)
    reactive = prices.reactive - sum(each.reactive for each in after)
    return None, outcome.state, replace(prices, active=active, reactive=reactive)


def _holders(network: Network, bands: Bands, state: State, is_tied: Mask) -> Indices:
    """One bus of each node whose units have reactive room, and at least one in each island.

    A voltage that is held through outages is no state of any one of them.
    """
    band = reactive_band_at(network, bands["qg"], state.pg)
    room = np.minimum(state.qg - band.lower, band.upper - state.qg)
    units = regulating_units(network) & ((room > BINDING_MARGIN) | is_tied[network.gen_bus])
    holders = network.at_buses(1.0 * units) > 0
    holders[network.references] |= ~np.isin(network.island, network.island[holders])[
        network.references
    ]
    return np.flatnonzero(network.couplers.one_per_node(holders))
