"""Every LMP as the sum of energy, loss, congestion and voltage.

Take as states u the angles, and the voltages of buses where no unit has reactive room. With J the
Jacobian by u of the matching equalities, stationarity gives Jᵀλ as a sum of terms: one for the
slack bus's price, one for each limit. Each term gives its part of λ through one solve with Jᵀ.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.arrays import Floats, Indices, totals
from solver.equations.units import regulating_units
from solver.families.family import Bands, Role
from solver.families.limits import KINDS
from solver.families.outputs import reactive_band_at
from solver.grid.network import Network, State
from solver.ipm.nlp import jacobian_matrix
from solver.opf.contingency import Contingency
from solver.opf.model import Model
from solver.opf.outcome import Outcome
from solver.opf.prices import Prices
from solver.opf.tight import BINDING_MARGIN
from solver.opf.warm import warm_multipliers


class PriceParts(NamedTuple):
    """For each bus of the network, in the unit of the LMP."""

    energy: Floats
    """The island's mean LMP, weighted by load. The other parts have a mean of zero."""
    loss: Floats
    congestion: Floats
    voltage: Floats


@np.errstate(all="ignore")
def price_parts(outcome: Outcome) -> PriceParts:
    """Of an optimum. Each post-outage state adds its own parts."""
    after = [post.prices.active for post in outcome.post_outage]
    base = replace(outcome.prices, active=outcome.prices.active - sum(after))
    total = _parts(outcome, outcome.network, outcome.bands, outcome.state, base)
    for post in outcome.post_outage:
        left = Contingency(outcome.network, outcome.bands, outcome.problem, post.outage)
        total += _parts(outcome, left.network, left.bands, post.state, post.prices)
    return PriceParts(*total)


def _parts(
    outcome: Outcome, network: Network, bands: Bands, state: State, prices: Prices
) -> Floats:
    # Only the base state's losses can be in the objective.
    has_losses = outcome.problem.objective == "losses" and network is outcome.network
    problem = replace(outcome.problem, objective="losses" if has_losses else "generation")
    model, count = Model(network, problem, bands, state), network.bus_count
    nlp, block, island = model.nlp, model.blocks[0], network.island
    alone = replace(outcome, network=network, prices=prices, post_outage=())
    congested = warm_multipliers(alone, model, [state]).limits
    roles = np.array([*(kind.family.role for kind in KINDS.values()), -1])
    congested *= roles[model.labels.kinds] == Role.CONGESTION

    identity, x = sparse.eye_array(len(nlp.start)), nlp.start
    limits = sparse.vstack([identity, -identity, jacobian_matrix(nlp.inequalities, x)])
    equalities, slack = jacobian_matrix(nlp.equalities, x), network.held_angles
    # What one slack bus pays more than another is the price of holding their angles.
    beyond_reference = prices.active[slack] - prices.active[network.references[island[slack]]]
    terms = [
        -np.ones(len(slack)) @ equalities[slack],
        jacobian_matrix(nlp.objective, x).toarray()[0] / network.case.base_mva,
        -congested @ limits / network.case.base_mva - beyond_reference @ equalities[slack],
    ]

    holders = _reactive_holders(outcome, network, bands, state)
    states = np.concatenate(
        [
            np.delete(block.columns.va, slack),
            np.delete(block.columns.vm, holders),
            block.columns.through[:, network.couplers.branches].ravel(),
            np.fromiter(block.defined.values(), np.int64),
        ]
    )
    on_states = np.diff(equalities[:, states].indptr) > 0
    on_states[: 2 * count], on_states[slack], on_states[count + holders] = True, False, False
    rows, responses = np.flatnonzero(on_states), np.zeros((nlp.equalities.size, len(terms)))
    try:
        factors = splu(sparse.csc_array(equalities[rows][:, states].T))
    except RuntimeError:
        # Exactly at voltage collapse, the parts are not defined.
        return np.full((len(PriceParts._fields), count), np.nan)
    responses[rows] = factors.solve(np.array(terms)[:, states].T)
    marginal, of_objective, congestion = responses[:count].T
    marginal[slack], congestion[slack] = 1, beyond_reference

    weights = np.maximum(network.load.real, 0)
    weights += (totals(island, weights, count) == 0)[island]

    def mean(values: Floats) -> Floats:
        return (
            (totals(island, weights * values, count)[island])
            / totals(island, weights, count)[island]
        )

    # Centring takes the choice of the slack bus out of every part.
    marginal /= mean(marginal)
    energy = mean(prices.active)
    loss = energy * (marginal - 1) + of_objective - mean(of_objective) * marginal
    congestion -= mean(congestion) * marginal
    return np.array([energy, loss, congestion, prices.active - energy - loss - congestion])


def _reactive_holders(outcome: Outcome, network: Network, bands: Bands, state: State) -> Indices:
    """One bus of each node whose units have reactive room, and at least one in each island.

    A voltage that is held through outages is no state of any one of them.
    """
    band = reactive_band_at(network, bands["qg"], state.pg)
    room = np.minimum(state.qg - band.lower, band.upper - state.qg)
    units = regulating_units(network) & ((room > BINDING_MARGIN) | bool(outcome.post_outage))
    holders = network.at_buses(1.0 * units) > 0
    holders[network.references] |= ~np.isin(network.island, network.island[holders])[
        network.references
    ]
    return np.flatnonzero(network.couplers.one_per_node(holders))
