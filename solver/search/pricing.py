"""A guess of the preventive optimum and of the outages that bind there, from cuts."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from solver.arrays import largest
from solver.grid.outages import Outage
from solver.ipm.nlp import jacobian_matrix
from solver.ipm.point import Multipliers
from solver.opf.outcome import Outcome
from solver.opf.prices import prices_at
from solver.search.critical import priced_state
from solver.search.cuts import Proximity
from solver.search.monitor import Monitor, NoCutsError
from solver.search.slopes import Monitored

LimitPrices = dict[Outage, dict[Monitored, float]]

_MOST_ROUNDS, _PROXIMITY = 15, 1e-3
_LEAST_PRICE, _GIVE_PRICE, _HIGHEST_PRICE = 1e-5, 1e2, 1e4
"""As multiples of the objective's steepest slope."""
_NEGLIGIBLE_GIVE, _NEARLY_SECURE, _SETTLED = 1e-5, 1e-3, 1e-4


def estimate_optimum(monitor: Monitor, like: Outcome) -> Outcome:
    """From a secure dispatch to a warm start `like` this optimum, the costliest outage first."""
    model = monitor.model()
    nlp, proximity = model.nlp, Proximity(model, _PROXIMITY)
    unit = nlp.typical_gradient or max(largest(jacobian_matrix(nlp.objective, nlp.start).data), 1.0)
    # Among outages in conflict, the costliest leave the rest no room, and the model no interior.
    has_conflicts = any(verdict.status == "conflicting" for verdict in monitor.given_up.values())
    second_price = _GIVE_PRICE if has_conflicts else _HIGHEST_PRICE
    objective, gave = np.inf, set[Outage]()
    for _ in range(_MOST_ROUNDS):
        outages, cuts = monitor.cuts()
        prices = np.array([second_price if outage in gave else _GIVE_PRICE for outage in outages])
        x, _, _, found = monitor.solution(cuts.nlp(prices, proximity, 1 / unit))
        binding: LimitPrices = defaultdict(dict)
        monitored = [(outage, limit) for outage, own in outages.items() for limit in own]
        for (outage, limit), price in zip(monitored, cuts.prices(found).tolist(), strict=True):
            if price > _LEAST_PRICE:
                binding[outage][limit] = unit * price
                monitor.remembered[outage].add(limit)
        excess = max(monitor.move(x, proximity).values(), default=0.0)
        gives = zip(outages, x[cuts.gives], strict=True)
        giving = [outage for outage, give in gives if give > _NEGLIGIBLE_GIVE]
        for outage in giving:
            if outage in gave:
                monitor.give_up(outage)
                binding.pop(outage, None)
        gave.update(giving)
        last, objective = objective, float(nlp.objective.at(x).value[0])
        is_settled = abs(objective - last) <= _SETTLED * (1 + abs(objective))
        if is_settled and excess <= _NEARLY_SECURE and not giving:
            break
    equalities, limits = cuts.base_multipliers(found)
    return _warm_start(monitor, like, Multipliers(unit * equalities, unit * limits), binding)


def _warm_start(
    monitor: Monitor, like: Outcome, base: Multipliers, binding: LimitPrices
) -> Outcome:
    priced = sorted(binding.items(), key=lambda pair: -sum(pair[1].values()))
    if not (post_outage := tuple(filter(None, monitor.map(priced_state, priced)))):
        raise NoCutsError
    (prices,) = prices_at(monitor.model(), base, [monitor.screen.base])
    prices = replace(
        prices,
        active=prices.active + sum(post.prices.active for post in post_outage),
        reactive=prices.reactive + sum(post.prices.reactive for post in post_outage),
    )
    return replace(like, state=monitor.screen.base, prices=prices, post_outage=post_outage)
