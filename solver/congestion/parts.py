"""Every LMP as the sum of energy, loss, congestion and voltage."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.congestion.linearised import Linearised


class PriceParts(NamedTuple):
    """For each bus of the network, in the unit of the LMP."""

    energy: Floats
    """The island's mean LMP, weighted by load. The other parts have a mean of zero."""
    loss: Floats
    congestion: Floats
    voltage: Floats


def parts_of(flow: Linearised) -> Floats:
    """One state's parts, a row for each."""
    network, lmp = flow.network, flow.prices.active
    count, slack = network.bus_count, network.held_angles
    # What one slack bus pays more than another is the price of holding their angles.
    beyond_reference = lmp[slack] - lmp[network.references[network.island[slack]]]
    term = (flow.multipliers * flow.is_congestion) @ flow.gradients
    congestion = flow.response(term - beyond_reference @ flow.equalities[slack])[:count]
    congestion[slack] = beyond_reference
    congestion, energy = flow.centred(congestion), flow.mean(lmp)
    loss = energy * (flow.marginal - 1) + flow.centred(flow.response(flow.objective)[:count])
    return np.array([energy, loss, congestion, lmp - energy - loss - congestion])
