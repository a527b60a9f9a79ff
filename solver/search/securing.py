"""Moves a dispatch until it secures as many outages as it can, without regard to the objective."""

import numpy as np

from solver.grid.outages import Outage
from solver.search.cuts import Proximity
from solver.search.monitor import Monitor
from solver.security.screening import TOLERANCE

_MOST_ROUNDS = 25
_FIRST_PROXIMITY, _SECOND_PROXIMITY = 1e-2, 1e-3
_ROUGH_BARRIER = 1e-3
"""A solution that stays off the limits where it can breaks few in the next screening."""
_HALF_PRICE_GIVE, _SECURED_PRICE = 0.01, 3.0
_STUCK_SHARE = 0.7


def secure(monitor: Monitor) -> None:
    _rounds(monitor, _FIRST_PROXIMITY, set())
    monitor.try_alone()
    # Outages that were given up together may only have been in each other's way.
    again = {o for o, verdict in monitor.given_up.items() if verdict.status == "conflicting"}
    if again:
        monitor.given_up = {o: verdict for o, verdict in monitor.given_up.items() if o not in again}
        _rounds(monitor, _SECOND_PROXIMITY, again)


def _rounds(monitor: Monitor, strength: float, again: set[Outage]) -> None:
    """Outages that are tried `again` make way for the others."""
    proximity, excess = Proximity(monitor.model(), strength), monitor.screened()
    gives = {outage: max(excess.get(outage, 0.0), 0.0) for outage in again}
    for _ in range(_MOST_ROUNDS):
        if max(excess.values(), default=0.0) <= TOLERANCE:
            return
        outages, cuts = monitor.cuts()
        expected = np.array([gives.get(outage, 0.0) for outage in outages])
        is_secured = [bool(again) and outage not in again for outage in outages]
        # A price that falls with what an outage gives leaves few of them broken.
        for _ in range(2):
            prices = np.where(is_secured, _SECURED_PRICE, 1 / (1 + expected / _HALF_PRICE_GIVE))
            x = monitor.solution(cuts.nlp(prices, proximity, 0.0), _ROUGH_BARRIER).x
            expected = x[cuts.gives]
        gives = dict(zip(outages, expected.tolist(), strict=True))
        before, excess = excess, monitor.move(x, proximity)
        for outage, give in gives.items():
            is_stuck = give > max(TOLERANCE, _STUCK_SHARE * before[outage])
            if is_stuck and abs(excess.get(outage, 0.0) - give) < give / 2:
                monitor.give_up(outage)
                del excess[outage]
