"""Moves a dispatch until it secures as many outages as it can, without regard to the objective."""

import numpy as np

from solver.grid.outages import Outage
from solver.opf.stand_ins import Pull
from solver.studies.screening import TOLERANCE
from solver.studies.watch import Watch

_MOST_ROUNDS = 25
_FIRST_PULL, _SECOND_PULL = 1e-2, 1e-3
_ROUGH_BARRIER = 1e-3
"""A solution that stays off the limits where it can breaks few in the next screening."""
_HALF_PRICE_GIVE, _SECURED_PRICE = 0.01, 3.0
_STUCK_SHARE = 0.7


def secure(watch: Watch) -> None:
    _rounds(watch, _FIRST_PULL, set())
    watch.try_alone()
    # Outages that were given up together may only have been in each other's way.
    again = {o for o, verdict in watch.given_up.items() if verdict.status == "conflicting"}
    if again:
        watch.given_up = {o: verdict for o, verdict in watch.given_up.items() if o not in again}
        _rounds(watch, _SECOND_PULL, again)


def _rounds(watch: Watch, strength: float, again: set[Outage]) -> None:
    """Outages that are tried `again` make way for the others."""
    pull, excess = Pull(watch.model(), strength), watch.screened()
    gives = {outage: max(excess.get(outage, 0.0), 0.0) for outage in again}
    for _ in range(_MOST_ROUNDS):
        if max(excess.values(), default=0.0) <= TOLERANCE:
            return
        outages, stand_ins = watch.stand_ins()
        expected = np.array([gives.get(outage, 0.0) for outage in outages])
        is_secured = [bool(again) and outage not in again for outage in outages]
        # A price that falls with what an outage gives leaves few of them broken.
        for _ in range(2):
            prices = np.where(is_secured, _SECURED_PRICE, 1 / (1 + expected / _HALF_PRICE_GIVE))
            x = watch.solution(stand_ins.nlp(prices, pull, 0.0), _ROUGH_BARRIER).x
            expected = x[stand_ins.gives]
        gives = dict(zip(outages, expected.tolist(), strict=True))
        before, excess = excess, watch.move(x, pull)
        for outage, give in gives.items():
            is_stuck = give > max(TOLERANCE, _STUCK_SHARE * before[outage])
            if is_stuck and abs(excess.get(outage, 0.0) - give) < give / 2:
                watch.give_up(outage)
                del excess[outage]
