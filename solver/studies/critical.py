"""The limits after outages that a move of the dispatch has to reckon with, and their slopes."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from solver.grid.outages import Outage
from solver.ipm.linear import SingularMatrixError
from solver.opf.limits import quantity_of
from solver.opf.model import Model
from solver.opf.outcome import PostOutage
from solver.opf.prices import prices_at
from solver.opf.slopes import Gauge, Slopes, Tangents, pooled, sharing_units
from solver.opf.tight import margins_at
from solver.studies.screening import TOLERANCE, Screen

Margins = dict[Gauge, float]

_NEAR = {"vm": 0.005, "flow": 0.3, "angle": 0.02, "pg": 0.3, "qg": 0.1}
"""In pu or radians: what a margin may well lose in one move."""
_OUTAGES_PER_BROKEN_LIMIT = 3
_UNCHANGED = 1e-6


def near_limits(screen: Screen, outage: Outage) -> Margins | None:
    """The broken ones too, as the model's rows measure them. None without a power flow."""
    after = screen.contingency(outage)
    if (state := screen.state_after(after)) is None:
        return None
    found: Margins = {}
    network, sharing = after.network, sharing_units(after)
    for kind, _, bounds, margins in margins_at(network, screen.problem, after.bands, state):
        quantity = quantity_of(kind)
        if quantity in sharing:
            margins = pooled(margins, sharing[quantity], network.gen_bus)
        elements = np.flatnonzero(margins < _NEAR.get(quantity, 0.0))
        near = margins[elements]
        if quantity == "flow":
            near -= near**2 / (2 * bounds[elements])
        found |= {Gauge(kind, k): m for k, m in zip(elements.tolist(), near.tolist(), strict=True)}
    return found


def critical(
    near: Mapping[Outage, Margins], without_outage: Margins, losses: Counter[Gauge]
) -> dict[Outage, set[Gauge]]:
    """For each limit the outage that comes nearest, or the few that break it most.

    They are more for a limit that outages were lost to, since many others may follow.
    """
    by_gauge: dict[Gauge, dict[Outage, float]] = defaultdict(dict)
    for outage, margins in near.items():
        for gauge, margin in margins.items():
            # The base state's own limit stands for all outages that do not strain it.
            if margin < max(without_outage.get(gauge, np.inf) - _UNCHANGED, -TOLERANCE):
                by_gauge[gauge][outage] = margin
    chosen: dict[Outage, set[Gauge]] = {outage: set() for outage in near}
    for gauge, margin_after in by_gauge.items():
        most = _OUTAGES_PER_BROKEN_LIMIT + 2 * losses[gauge]
        worst = heapq.nsmallest(most, margin_after, margin_after.__getitem__)
        for outage in worst:
            if outage == worst[0] or margin_after[outage] < 0:
                chosen[outage].add(gauge)
    return chosen


def tangents(screen: Screen, wanted: tuple[Outage, list[Gauge]]) -> Tangents | None:
    slopes = _slopes_after(screen, wanted[0])
    return slopes.tangents(wanted[1]) if slopes else None


def priced_state(screen: Screen, priced: tuple[Outage, dict[Gauge, float]]) -> PostOutage | None:
    """With the prices at its buses that follow from those of its limits."""
    outage, prices = priced
    if not (slopes := _slopes_after(screen, outage)):
        return None
    found = slopes.multipliers(np.array(list(prices.values())) @ slopes.limits(list(prices)))
    states = [screen.base, slopes.model.state(slopes.model.nlp.start, 1)]
    _, after = prices_at(slopes.model, found, states)
    return PostOutage(outage, states[1], after)


def _slopes_after(screen: Screen, outage: Outage) -> Slopes | None:
    """None if there is no power flow, or the controls do not determine it."""
    after = screen.contingency(outage)
    if (state := screen.state_after(after)) is None:
        return None
    model = Model(screen.network, screen.problem, screen.bands, screen.base, {after: state})
    try:
        return Slopes(model, after)
    except SingularMatrixError:
        return None
