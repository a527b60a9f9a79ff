"""A series in words and in the tables that people read."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from solver.errors import counted, some_of
from solver.families.limits import family_of
from solver.series.points import INVALID
from solver.series.solving import Played
from workbench.tables.series import Recurring, total_objective
from workbench.text.congestion import condition
from workbench.text.elements import place
from workbench.text.words import STATUS_WORDS, amount

INDEPENDENT = "Each time is solved by itself: no ramp limit, storage or start-up cost links them."
TIME_WORDS = STATUS_WORDS | {"stopped": "Not solved", INVALID: "Invalid"}


def total_unit(objective_unit: str) -> str:
    """Of a sum over hours: € for €/h, and MWh for MW."""
    if objective_unit.endswith("/h"):
        return objective_unit.removesuffix("/h")
    return "MWh" if objective_unit == "MW" else f"{objective_unit}·h"


def standing(played: Played) -> str:
    """How many times are optimal, and what they come to."""
    plan, counts = played.plan, Counter(point.status for point in played.points)
    optimal, count = counts.pop("optimal", 0), len(plan.times)
    others = ", ".join(f"{n:,} {TIME_WORDS[status].lower()}" for status, n in counts.items())
    solved = f"{optimal:,} of {counted(count, 'time')} optimal" + f" ({others})" * bool(others)
    if not optimal:
        return f"{solved}."
    total = f"{amount(total_objective(played))} {total_unit(plan.objective_unit)}"
    return f"{solved}. Their total {plan.problem.objective_for(plan.case)}: {total}."


def warnings(played: Played) -> list[str]:
    invalid = [point.message for point in played.points if point.message]
    more = f" {counted(len(invalid) - 1, 'more time')} cannot be solved." * (len(invalid) > 1)
    return [*played.plan.case.warnings, *played.notes, *(text + more for text in invalid[:1])]


def failures(played: Played) -> str:
    times = [played.plan.times[row] for row in played.failed_rows]
    return f"No optimum was found at {some_of(times)}." if times else ""


def subject(bottleneck: Recurring) -> str:
    first, ids = bottleneck.names[0], [str(name.id) for name in bottleneck.names]
    family = family_of(first)
    words = f"{family.element.plural} {', '.join(ids)}" if len(ids) > 1 else first.subject
    kind = "" if family.name == "flow" else f"{family.titles[first.kind.rpartition('_')[2]]} of "
    told = f"{kind}{words}{condition(first)}"
    return told[0].upper() + told[1:]


def bottleneck_listing(played: Played, found: Sequence[Recurring]) -> pd.DataFrame:
    plan = played.plan
    rows = [
        (subject(b), place(plan.case, b.names[0]), b.hours, b.rent, plan.times[b.peak])
        for b in found
    ]
    rent = f"Rent ({total_unit(plan.objective_unit)})"
    return pd.DataFrame(rows, columns=["Bottleneck", "Where", "Hours", rent, "Dearest at"])


def time_listing(played: Played, rows: Sequence[int]) -> pd.DataFrame:
    plan, points = played.plan, [played.points[row] for row in rows]
    return pd.DataFrame(
        {
            "Time": [plan.times[row] for row in rows],
            "Status": [TIME_WORDS[point.status] for point in points],
            f"Objective ({plan.objective_unit})": [point.objective for point in points],
            "Load (MW)": [point.load_mw for point in points],
            "Lowest LMP": [round(point.spread[0], 3) + 0.0 for point in points],
            "Highest LMP": [round(point.spread[-1], 3) + 0.0 for point in points],
            "Iterations": [point.iterations for point in points],
        }
    )


def short_times(times: Sequence[str]) -> list[str]:
    """Without the date, where all have the same."""
    dates, clocks = zip(*(time.partition(" ")[::2] for time in times), strict=True)
    is_one_day = len(set(dates)) == 1 and all(clock[2:3] == ":" for clock in clocks)
    return (
        [clock.removesuffix(":00") if len(clock) == 8 else clock for clock in clocks]
        if is_one_day
        else list(times)
    )
