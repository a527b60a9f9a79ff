"""The tables that the page and the report show to people."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from solver.errors import some_of
from solver.families.family import Role
from solver.families.limits import Limit, family_of
from solver.grid.outages import Outage
from solver.opf.outcome import VERDICTS, Outcome
from solver.opf.tight import TightLimit
from workbench.tables.limits import ranked, rent
from workbench.tables.point import Solved
from workbench.tables.verdicts import paid_for, worst_loading_table
from workbench.text.elements import place
from workbench.text.outages import labelled, lost
from workbench.text.words import worst_violation

LIMIT_COLUMNS = ["Limit", "Where", "State", "Value", "Bound", "Unit"]
LIMIT_COLUMNS += ["Shadow price", "Price unit", "Rent"]
LOST_LOAD = "Lost load (MW)"
OUTAGE_COLUMNS = ["Outage", "Where", "Verdict", "Severity (pu)", LOST_LOAD, "Worst violation"]
PRICE_COLUMNS = [
    "Outage",
    "Where",
    "Shadow price",
    "Price unit",
    "Share (%)",
    "What binds after it",
]
LOADING_COLUMNS = ["Branch", "Where", "Base state (%)", "After an outage (%)", "Outage"]
_HIGH, _LEAST_LOADINGS = 0.9, 20
_STATES = {"binding": "binding", "near": "nearly binding", "violated": "violated"}


def listed_limits(solved: Solved) -> list[TightLimit]:
    """Congestion comes first, with what is near it. Without an optimum, what is violated."""
    limits = solved.tightness.limits
    if not solved.prices:
        return ranked(limits, "violated")
    near = [t for t in ranked(limits, "near") if family_of(t.name).role != Role.EQUIPMENT]
    listed = [*ranked(limits, "binding"), *near]
    return sorted(listed, key=lambda tight: family_of(tight.name).role != Role.CONGESTION)


def limit_listing(solved: Solved, limits: Sequence[TightLimit]) -> pd.DataFrame:
    rows = []
    for tight in limits:
        (name, state, value, bound, price), unit = tight, family_of(tight.name).unit
        priced = [price, f"{solved.objective_unit} per {unit}"]
        facts = [str(name), place(solved.case, name), _STATES[state], value, bound, unit]
        rows.append([*facts, *(priced if state == "binding" else [np.nan, ""]), rent(tight)])
    return pd.DataFrame(rows, columns=LIMIT_COLUMNS)


def _named(outcome: Outcome, outages: Sequence[Outage]) -> list[list[str]]:
    """Each with its label, and where it is."""
    labels = outcome.problem.labels
    return [
        [
            labelled(outage, labels.get(outage, "")),
            some_of([*dict.fromkeys(place(outcome.case, each) for each in lost(outage))], 2),
        ]
        for outage in outages
    ]


def outage_listing(outcome: Outcome) -> pd.DataFrame:
    rows = [
        [
            *names,
            VERDICTS[verdict.status],
            verdict.severity if np.isfinite(verdict.severity) else np.nan,
            verdict.lost_load_mw or np.nan,
            worst_violation(verdict, "{value} of {limit} {unit}"),
        ]
        for verdict, names in zip(
            outcome.verdicts, _named(outcome, [v.outage for v in outcome.verdicts]), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=OUTAGE_COLUMNS)


def price_listing(outcome: Outcome) -> pd.DataFrame:
    """The outages that the cost of security is paid for."""
    paid, unit = paid_for(outcome), f"{outcome.objective_unit} per 0.01 pu"
    total, binding = sum(verdict.price for verdict in paid), defaultdict(list)
    for tight in ranked(outcome.tightness.limits, "binding"):
        binding[tight.name.outage].append(tight.name._replace(outage=None))
    rows = [
        [*names, v.price, unit, 100 * v.price / total, some_of(binding[v.outage], 2)]
        for v, names in zip(paid, _named(outcome, [v.outage for v in paid]), strict=True)
    ]
    return pd.DataFrame(rows, columns=PRICE_COLUMNS)


def high_loadings(outcome: Outcome) -> list[tuple[int, float, Outage]]:
    """The branches that some outage brings near their rating, or else nearest, each with it."""
    table = worst_loading_table(outcome.network, outcome.worst_loading).dropna(subset="outage")
    count = max((table.loading >= _HIGH).sum(), _LEAST_LOADINGS)
    return list(table[["loading", "outage"]].head(count).itertuples(name=None))


def loading_listing(outcome: Outcome) -> pd.DataFrame:
    high, before = high_loadings(outcome), Solved.of(outcome).branches["loading"]
    causes = [", ".join(names) for names in _named(outcome, [outage for *_, outage in high])]
    rows = [
        [row, place(outcome.case, Limit("branch", row)), 100 * before[row], 100 * loading, cause]
        for (row, loading, _), cause in zip(high, causes, strict=True)
    ]
    return pd.DataFrame(rows, columns=LOADING_COLUMNS)
