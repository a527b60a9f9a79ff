"""Which outages go into the model, and what they cost there."""

from collections import defaultdict
from collections.abc import Iterable

from solver.families.limits import family_of
from solver.grid.outages import Outage
from solver.opf.outcome import Outcome, Verdict

_PRICED_MARGIN = 0.01


def worst_outages(failing: Iterable[Verdict]) -> list[Outage]:
    """Takes them worst first, passing over one that a worse one is likely to take care of.

    That is when its largest violation is larger still after an outage already taken.
    """
    chosen: list[Outage] = []
    covered: dict[tuple[str, int], float] = defaultdict(float)
    for verdict in failing:
        excess = {tight.name[:2]: abs(tight.value - tight.limit) for tight in verdict.violations}
        if all(amount > covered[name] for name, amount in list(excess.items())[:1]):
            chosen.append(verdict.outage)
            covered |= {name: max(amount, covered[name]) for name, amount in excess.items()}
    return chosen


def outage_prices(outcome: Outcome) -> dict[Outage, float]:
    prices: dict[Outage, float] = defaultdict(float)
    for name, state, _, _, price in outcome.tightness.limits:
        if state == "binding" and name.outage is not None:
            family, network = family_of(name), outcome.network
            unit = family.file_units(network)[family.ids(network) == name.id].item()
            prices[name.outage] += _PRICED_MARGIN * unit * price
    return prices
