"""The limits after outages that a move of the dispatch has to reckon with, and their slopes."""

import heapq
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from solver.grid.outages import Outage
from solver.ipm.linear import SingularMatrixError
from solver.opf.limits import quantity_of
from solver.opf.model import Model
from solver.opf.outcome import PostOutage
from solver.opf.prices import prices_at
from solver.opf.slopes import Gauge, Slopes, Tangents
from solver.opf.tight import margins_at
from solver.studies.screening import Screen

Margins = dict[Gauge, float]

_NEAR = {"vm": 0.005, "flow": 0.3, "angle": 0.02, "pg": 0.3, "qg": 0.1}
"""In pu or radians: what a margin may well lose in one move."""
_OUTAGES_PER_BROKEN_LIMIT = 3


def near_limits(screen: Screen, outage: Outage) -> Margins | None:
    """The broken ones too. None without a power flow."""
    after = screen.contingency(outage)
    if (state := screen.state_after(after)) is None:
        return None
    found: Margins = {}
    for kind, _, _, margins in margins_at(after.network, screen.problem, after.bands, state):
        (elements,) = (margins < _NEAR.get(quantity_of(kind), 0.0)).nonzero()
        found |= {Gauge(kind, k): float(margins[k]) for k in elements.tolist()}
    return found


def critical(near: Mapping[Outage, Margins]) -> dict[Outage, set[Gauge]]:
    """For each limit the outage that comes nearest, or the few that break it most."""
    by_gauge: dict[Gauge, dict[Outage, float]] = defaultdict(dict)
    for outage, margins in near.items():
        for gauge, margin in margins.items():
            by_gauge[gauge][outage] = margin
    chosen: dict[Outage, set[Gauge]] = {outage: set() for outage in near}
    for gauge, margin_after in by_gauge.items():
        worst = heapq.nsmallest(_OUTAGES_PER_BROKEN_LIMIT, margin_after, margin_after.__getitem__)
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
