"""The result in plain words: what it costs, which bottleneck is dearest, and the range of LMPs."""

import math
from typing import NamedTuple

from sample_cases import SAMPLES
from sample_cases.scenarios import SCENARIOS
from solver.congestion.bottlenecks import Bottleneck
from solver.errors import counted
from solver.families.limits import ELEMENTS, Limit, family_of
from solver.grid.case import Case
from workbench.app.state import causes, moving, playing
from workbench.app.state.page import Page
from workbench.tables.point import Solved
from workbench.text import outages, words
from workbench.text.elements import place


class CostChange(NamedTuple):
    direction: str
    words: str


def title(page: Page) -> str:
    entry = SCENARIOS.get(page.workspace.key) or SAMPLES.get(page.workspace.key)
    return entry.title if entry else page.case.study.case.name


def asides(page: Page) -> list[str]:
    """What sets the picture apart from the case as it was loaded."""
    case, factor = page.case, page.case.load_factor
    told = [f"Load {100 * factor:.4g}%"] if factor != 1 else []
    if (shown := case.shown) and shown.plan and shown.time is not None:
        label = shown.plan.times[shown.time]
        told.insert(0, f"Time {label}" if label.isdecimal() else label)
    if "point" in page.jobs and case.size is not None:
        told.insert(0, f"Solving for {counted(case.size, 'move')}…")
    elif shown and shown.size is not None:
        told.insert(0, f"On the curve: {counted(shown.size, 'move')}")
    if count := len(case.study.edits):
        told.append(counted(count, "edit"))
    if "series" in page.jobs:
        told.append(playing.standing(page))
    if case.after and case.after.post_outage:
        told.append(f"Map: after outage {case.after.post_outage.outage}")
    return told


def bottlenecks(page: Page) -> list[Bottleneck]:
    return optimum.bottlenecks if (optimum := page.case.optimum) else []


def named(case: Case, name: Limit) -> str:
    where = str(name.id) if ELEMENTS[name.element].is_named else place(case, name)
    return where + (f", after outage {name.outage}" if name.outage else "")


def cost_change(page: Page) -> CostChange | None:
    """Against the last optimum before it, if both minimise the same thing."""
    case = page.case
    if case.shown is None or case.has_failed or page.activity.is_solving:
        return None
    run = case.shown.run
    earlier = [r for r in case.study.runs if r.number < run.number and r.status == "optimal"]
    if not earlier or earlier[-1].settings["objective"] != run.settings["objective"]:
        return None
    before = earlier[-1]
    change, against = run.objective - before.objective, f"run {before.number}"
    if abs(change) <= 1e-6 * max(abs(before.objective), 1):
        return CostChange("same", f"the same as {against}")
    share = f" ({words.brief(100 * abs(change / before.objective))}%)" if before.objective else ""
    direction, sign = ("up", "▲") if change > 0 else ("down", "▼")
    size = f"{words.brief(abs(change))} {run.objective_unit}"
    return CostChange(direction, f"{sign} {size}{share} against {against}")


def in_words(page: Page) -> str:
    """What follows the cost in Present. Without an optimum, the verdict."""
    if told := moving.verdict(page):
        return told
    if optimum := page.case.optimum:
        security = optimum.optimum and words.security_line(optimum.optimum)
        return f"{_dearest(optimum, bottlenecks(page))} {security or _lmp_range(optimum)}"
    if page.case.outcome and page.case.outcome.is_kept:
        return " ".join(remarks(page))
    if page.case.shown is None and page.workspace.key in SCENARIOS:
        return " ".join(SCENARIOS[page.workspace.key].story)
    return causes.verdict(page)


def remarks(page: Page) -> list[str]:
    """What an optimum's list of bottlenecks leaves unsaid."""
    optimum, outcome = page.case.optimum, page.case.outcome
    if outcome is None:
        return []
    lines = [words.security_line(outcome), outages.dearest(outcome)]
    if optimum:
        lines[:0] = [None if bottlenecks(page) else _dearest(optimum, []), _lmp_range(optimum)]
    return list(filter(None, [*lines, words.rounding_line(outcome)]))


def _dearest(optimum: Solved, found: list[Bottleneck]) -> str:
    if not found:
        return "Nothing is congested."
    dearest, unit = found[0], family_of(found[0].name).unit
    which = "The one bottleneck" if len(found) == 1 else f"The dearest of {len(found)} bottlenecks"
    step = "degree" if unit == "°" else unit
    saving = f"{words.brief(dearest.price)} {optimum.objective_unit}"
    return f"{which} is {named(optimum.case, dearest.name)}: one more {step} there saves {saving}."


def _lmp_range(optimum: Solved) -> str:
    prices, unit = optimum.buses["price_p"], optimum.objective_unit
    per_mw = f"{unit.removesuffix('/h')}/MWh" if unit.endswith("/h") else f"{unit} per MW"
    ends = float(prices.min()), float(prices.max())
    # Beside 70, a price of -0.006 is 0.
    decimals = max(2 - math.floor(math.log10(max(*map(abs, ends), 1e-4))), 0)
    low, high = (words.brief(round(end, decimals)) for end in ends)
    if low == high:
        return f"The LMP is {low} {per_mw} everywhere."
    return f"LMPs run from {low} to {high} {per_mw}."
