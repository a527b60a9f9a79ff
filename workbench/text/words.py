"""Wording that the command line and the page share."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from solver.diagnosis.causes import Cause
from solver.diagnosis.findings import Remedy
from solver.errors import counted
from solver.families.limits import FAMILIES, family_of
from solver.ipm.convergence import tolerances
from solver.opf.model import Size
from solver.opf.outcome import VERDICTS, Outcome, Verdict
from workbench.tables.changes import Changes

STATUS_WORDS = {
    "optimal": "Optimal",
    "infeasible": "Infeasible",
    "jammed": "Jammed",
    "diverged": "Diverged",
    "iteration_limit": "Out of iterations",
    "time_limit": "Out of time",
    "numerical_error": "Numerical error",
    "stopped": "Stopped",
}
KEPT = "kept the most secure dispatch so far"
GIVEN_UP = ("unsecurable", "conflicting")
NO_STATE = "The solver found no state of the grid without it"
_STRATEGY_LETTERS = {"restoration": "r", "monotone": "m"}
LOG_HEADER = (
    "iter        objective  feasib.  optimal.      gap       mu  step P  step D  corr  blocked by"
)


def amount(value: float) -> str:
    """Five or so digits, with separators and without an exponent where that reads better."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:,.5g}"


def brief(value: float) -> str:
    """Three digits, or the whole part if that has more: for a reader at the back of a room."""
    digits = f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"
    return digits.replace("-", "−", int(value < 0))


def binding_counts(outcome: Outcome) -> dict[str, int]:
    """By family, in their standard order."""
    binding = (tight for tight in outcome.tightness.limits if tight.state == "binding")
    return dict(Counter(family_of(tight.name).name for tight in binding))


def status_facts(outcome: Outcome) -> list[str]:
    """What follows the status word. Only a dispatch that could be run shows an objective."""
    effort = [counted(len(outcome.records), "iteration"), f"{outcome.seconds:.2f} s"]
    objective = f"{amount(outcome.objective)} {outcome.objective_unit}"
    if outcome.is_kept:
        left = counted(len(outcome.outages_to_secure), "outage")
        return [f"{KEPT}, at {objective}", *effort, f"{left} still to secure"]
    if outcome.status != "optimal":
        return ["not solved", *effort, *_shortfalls(outcome)]
    counts = [f"{n:,} {FAMILIES[name].label}" for name, n in binding_counts(outcome).items()]
    return [objective, *effort, f"binding: {', '.join(counts) or 'none'}"]


def _shortfalls(outcome: Outcome) -> list[str]:
    violation = outcome.tightness.max_violation
    in_model = f"best point violates by {violation:.2g} pu"
    if not (left := outcome.outages_to_secure):
        return [in_model]
    unsettled = f"{counted(len(left), 'outage')} still to secure"
    # A feasible model says nothing of the outages that are not in it.
    is_feasible = violation <= tolerances(outcome.options).feasibility
    return [unsettled] if is_feasible else [in_model, unsettled]


def status_line(outcome: Outcome) -> str:
    return " · ".join([STATUS_WORDS[outcome.status], *status_facts(outcome)])


def size_line(size: Size) -> str:
    return (
        f"{size.controls:,} controls · {size.equalities:,} equalities · "
        f"{size.inequalities:,} inequalities · {size.kkt_rows:,} KKT rows"
    )


def rounding_line(outcome: Outcome) -> str | None:
    rounding = outcome.rounding
    if rounding is None or rounding.cost is None or not rounding.devices:
        return None
    return (
        f"Putting {counted(rounding.devices, 'device')} on steps cost {amount(rounding.cost)} "
        f"{outcome.objective_unit}, in {counted(rounding.solves, 'further solve')}."
    )


def worst_violation(verdict: Verdict, amounts: str) -> str:
    """`amounts` is a template with the fields `value`, `limit` and `unit`."""
    if not verdict.violations:
        return NO_STATE if verdict.status == "unsecurable" else ""
    name, _, value, limit, _ = verdict.violations[0]
    unit, more = family_of(name).unit, verdict.violation_count - 1
    told = amounts.format(value=amount(value), limit=amount(limit), unit=unit)
    return f"{name._replace(outage=None)}: {told}" + (f", and {more:,} more" if more else "")


def verdict_counts(verdicts: Sequence[Verdict]) -> str:
    counts = Counter(verdict.status for verdict in verdicts)
    parts = [f"{text}: {counts[status]:,}" for status, text in VERDICTS.items() if counts[status]]
    return " · ".join([counted(len(verdicts), "outage"), *parts])


def security_line(outcome: Outcome) -> str | None:
    if (cost := outcome.security_cost) is None:
        return None
    plain, verdicts = outcome.objective - cost, outcome.verdicts
    count = sum(verdict.status in GIVEN_UP for verdict in verdicts)
    given_up = f" {count:,} of {counted(len(verdicts), 'outage')} could not be secured."
    share = f" ({cost / abs(plain):.2%})" if abs(plain) > 1e-3 else ""
    return (
        f"{outcome.problem.security.capitalize()} security {'so far ' * outcome.is_kept}costs "
        f"{amount(cost)} "
        f"{outcome.objective_unit}{share} over the optimum without outages, {amount(plain)}."
    ) + given_up * bool(count)


def changes_line(found: Changes) -> str:
    before, after = found.before, found.after
    if not before.status == after.status == "optimal":
        return f"{STATUS_WORDS[before.status]}, then {STATUS_WORDS[after.status].lower()}."
    change, objective = found.objective, "The objectives differ in kind"
    if abs(change) <= 1e-6 * max(abs(before.objective), 1):
        objective = "The same objective"
    elif math.isfinite(change):
        direction = "rises" if change > 0 else "falls"
        objective = f"The objective {direction} by {amount(abs(change))} {after.objective_unit}"
    return f"{objective}; {counted(len(found.came), 'limit')} came and {len(found.went):,} went."


def log_lines(row: Mapping[str, Any]) -> str:
    """An iteration's line under `LOG_HEADER`, after any events that led to it."""
    line = (
        f"{row['iteration']:4d}{_STRATEGY_LETTERS.get(row['strategy'], ' ')}"
        f"{row['objective']:16.8g} {row['feasibility']:8.1e}  {row['optimality']:8.1e} "
        f"{row['gap']:8.1e} {row['mu']:8.1e}  {row['primal_step']:6.4f}  {row['dual_step']:6.4f}"
        f"  {row['correctors']:4d}  {row['primal_blocker'] or ''}"
    ).rstrip()
    return f"      -- {row['events']}\n{line}" if row["events"] else line


def trial_result(remedy: Remedy | Cause) -> str:
    if remedy.tried is None:
        return "not tried"
    status, iterations, seconds, _ = remedy.tried
    return (
        f"{STATUS_WORDS[status].lower()} after {counted(iterations, 'iteration')}, {seconds:.2f} s"
    )
