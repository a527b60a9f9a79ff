"""A guess of the preventive optimum and of the outages that bind there, from stand-ins."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from solver.arrays import largest
from solver.grid.outages import Outage
from solver.ipm.nlp import jacobian_matrix
from solver.ipm.point import Multipliers
from solver.opf.outcome import Outcome
from solver.opf.prices import prices_at
from solver.opf.slopes import Gauge
from solver.opf.stand_ins import Pull
from solver.studies.critical import priced_state
from solver.studies.watch import NoStandInsError, Watch

LimitPrices = dict[Outage, dict[Gauge, float]]

_MOST_ROUNDS, _PULL = 15, 1e-3
_LEAST_PRICE, _GIVE_PRICE, _HIGHEST_PRICE = 1e-5, 1e2, 1e4
"""As multiples of the objective's steepest slope."""
_NEGLIGIBLE_GIVE, _NEARLY_SECURE, _SETTLED = 1e-5, 1e-3, 1e-4


def forecast(watch: Watch, like: Outcome) -> Outcome:
    """From a secure dispatch to a warm start `like` this optimum, with the dearest outage first."""
    model = watch.model()
    nlp, pull = model.nlp, Pull(model, _PULL)
    unit = nlp.typical_gradient or max(largest(jacobian_matrix(nlp.objective, nlp.start).data), 1.0)
    # Among outages in conflict, the dearest leave the others no room, and the model no interior.
    has_conflicts = any(verdict.status == "conflicting" for verdict in watch.given_up.values())
    second_price = _GIVE_PRICE if has_conflicts else _HIGHEST_PRICE
    objective, gave = np.inf, set[Outage]()
    for _ in range(_MOST_ROUNDS):
        outages, stand_ins = watch.stand_ins()
        prices = np.array([second_price if outage in gave else _GIVE_PRICE for outage in outages])
        x, _, _, found = watch.solution(stand_ins.nlp(prices, pull, 1 / unit))
        binding: LimitPrices = defaultdict(dict)
        gauges = [(outage, gauge) for outage, own in outages.items() for gauge in own]
        for (outage, gauge), price in zip(gauges, stand_ins.prices(found).tolist(), strict=True):
            if price > _LEAST_PRICE:
                binding[outage][gauge] = unit * price
                watch.remembered[outage].add(gauge)
        excess = max(watch.move(x, pull).values(), default=0.0)
        gives = zip(outages, x[stand_ins.gives], strict=True)
        giving = [outage for outage, give in gives if give > _NEGLIGIBLE_GIVE]
        for outage in giving:
            if outage in gave:
                watch.give_up(outage)
                binding.pop(outage, None)
        gave.update(giving)
        last, objective = objective, float(nlp.objective.at(x).value[0])
        is_settled = abs(objective - last) <= _SETTLED * (1 + abs(objective))
        if is_settled and excess <= _NEARLY_SECURE and not giving:
            break
    equalities, limits = stand_ins.base_multipliers(found)
    return _warm_start(watch, like, Multipliers(unit * equalities, unit * limits), binding)


def _warm_start(watch: Watch, like: Outcome, base: Multipliers, binding: LimitPrices) -> Outcome:
    priced = sorted(binding.items(), key=lambda pair: -sum(pair[1].values()))
    if not (post_outage := tuple(filter(None, watch.map(priced_state, priced)))):
        raise NoStandInsError
    (prices,) = prices_at(watch.model(), base, [watch.screen.base])
    prices = replace(
        prices,
        active=prices.active + sum(post.prices.active for post in post_outage),
        reactive=prices.reactive + sum(post.prices.reactive for post in post_outage),
    )
    return replace(like, state=watch.screen.base, prices=prices, post_outage=post_outage)
