"""The limits after outages that a move of the dispatch has to reckon with, and their slopes."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from solver.families.limits import KINDS
from solver.grid.outages import Outage
from solver.ipm.linear import SingularMatrixError
from solver.opf.model import Model
from solver.opf.outcome import PostOutage
from solver.opf.prices import prices_at
from solver.opf.tight import margins_at
from solver.search.slopes import Monitored, Slopes, Tangents, pooled, sharing_units
from solver.security.screening import TOLERANCE, Screen

NearMargins = dict[Monitored, float]

_OUTAGES_PER_BROKEN_LIMIT = 3
_UNCHANGED = 1e-6


def near_limits(screen: Screen, outage: Outage) -> NearMargins | None:
    """The broken ones too, as the model's rows measure them. None without a power flow."""
    after = screen.contingency(outage)
    if (state := screen.state_after(after)) is None:
        return None
    found: NearMargins = {}
    network, sharing = after.network, sharing_units(after)
    for kind, band, _, margins in margins_at(after.at(state, state), after.bands):
        family = KINDS[kind].family
        if family.name in sharing:
            margins = pooled(margins, sharing[family.name], network.gen_node)
        elements = np.flatnonzero(margins < family.screening_margin)
        near = margins[elements]
        if family.is_squared:
            near -= near**2 / (2 * band.upper[elements])
        found |= {
            Monitored(kind, k): m for k, m in zip(elements.tolist(), near.tolist(), strict=True)
        }
    return found


def critical(
    near: Mapping[Outage, NearMargins], without_outage: NearMargins, losses: Counter[Monitored]
) -> dict[Outage, set[Monitored]]:
    """For each limit the outage that comes nearest, or the few that break it most.

    They are more for a limit that outages were lost to, since many others may follow.
    """
    by_limit: dict[Monitored, dict[Outage, float]] = defaultdict(dict)
    for outage, margins in near.items():
        for limit, margin in margins.items():
            # The base state's own limit stands for all outages that do not strain it.
            if margin < max(without_outage.get(limit, np.inf) - _UNCHANGED, -TOLERANCE):
                by_limit[limit][outage] = margin
    chosen: dict[Outage, set[Monitored]] = {outage: set() for outage in near}
    for limit, margin_after in by_limit.items():
        most = _OUTAGES_PER_BROKEN_LIMIT + 2 * losses[limit]
        worst = heapq.nsmallest(most, margin_after, margin_after.__getitem__)
        for outage in worst:
            if outage == worst[0] or margin_after[outage] < 0:
                chosen[outage].add(limit)
    return chosen


def tangents(screen: Screen, wanted: tuple[Outage, list[Monitored]]) -> Tangents | None:
    slopes = _slopes_after(screen, wanted[0])
    return slopes.tangents(wanted[1]) if slopes else None


def priced_state(
    screen: Screen, priced: tuple[Outage, dict[Monitored, float]]
) -> PostOutage | None:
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
