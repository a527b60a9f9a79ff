"""Which outages go into the model, and which cannot be secured."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from solver.executor import Executor
from solver.grid.outages import Outage
from solver.ipm.options import Options
from solver.opf.limits import file_units, quantity_of
from solver.opf.outcome import Outcome, Verdict
from solver.opf.solve import Hint, Solve
from solver.opf.tight import TightLimit
from solver.studies.screening import Progress, Screen, worst_first

_FIRST_BATCH = 16
_PRICED_MARGIN = 0.01


def worst_outages(failing: Iterable[Verdict], modelled: int) -> list[Outage]:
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
    return chosen[: max(_FIRST_BATCH, modelled)]


def hints_for(screen: Screen, outages: Iterable[Outage]) -> dict[Outage, Hint]:
    """Only the limits that are broken now may give, so the present dispatch stays feasible."""
    hints = {}
    for outage in outages:
        verdict, state = screen.check(outage, cure=False)
        hints[outage] = Hint(state, tuple(t.name for t in verdict.violations) if state else None)
    return hints


def unsecurable_alone(
    start: Outcome, hints: Mapping[Outage, Hint], executor: Executor, progress: Progress
) -> list[Verdict]:
    """Those that break limits even as the only outage in the model."""
    lean = replace(start, records=(), cloud=None, post_outage=())
    answers = executor.map(_alone, lean, list(hints.items()), progress)
    return [verdict._replace(status="unsecurable") for broken in answers for verdict in broken]


def _alone(start: Outcome, task: tuple[Outage, Hint]) -> list[Verdict]:
    outage, hint = task
    problem = replace(start.problem, outages=(outage,), discrete=False)
    options = Options(tolerance=start.options.tolerance, max_iterations=100)
    outcome = Solve(start.case, problem, options, start, {outage: hint}).finish()
    return broken_outages(outcome)


def _by_outage(outcome: Outcome, state: str) -> dict[Outage, list[TightLimit]]:
    found = defaultdict(list)
    for tight in outcome.tightness.limits:
        if tight.state == state and tight.name.outage is not None:
            found[tight.name.outage].append(tight)
    return found


def broken_outages(outcome: Outcome) -> list[Verdict]:
    """Those of its model whose soft limits gave, worst first."""

    def excess(tight: TightLimit) -> float:
        unit = file_units(outcome.network, quantity_of(tight.name.kind))
        return abs(tight.value - tight.limit) / unit

    verdicts = []
    for outage, limits in _by_outage(outcome, "violated").items():
        broken = tuple(t._replace(price=np.nan) for t in sorted(limits, key=excess, reverse=True))
        verdicts.append(Verdict(outage, "violated", sum(map(excess, broken)), broken, len(broken)))
    return worst_first(verdicts)


def outage_prices(outcome: Outcome) -> dict[Outage, float]:
    def per_unit(tight: TightLimit) -> float:
        return tight.price * file_units(outcome.network, quantity_of(tight.name.kind))

    binding = _by_outage(outcome, "binding")
    return {outage: _PRICED_MARGIN * sum(map(per_unit, its)) for outage, its in binding.items()}
