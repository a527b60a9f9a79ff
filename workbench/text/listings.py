"""The tables that the page and the report show to people."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from solver.errors import some_of
from solver.families.family import Role
from solver.families.limits import Limit, family_of
from solver.opf.outcome import VERDICTS, Outcome, Verdict, WorstLoading
from solver.opf.tight import TightLimit
from workbench.tables.limits import ranked, rent
from workbench.tables.point import Solved
from workbench.tables.verdicts import worst_loading_table
from workbench.text.elements import place
from workbench.text.outages import labelled, lost
from workbench.text.words import worst_violation

LIMIT_COLUMNS = ["Limit", "Where", "State", "Value", "Bound", "Unit"]
LIMIT_COLUMNS += ["Shadow price", "Price unit", "Rent"]
LOST_LOAD = "Lost load (MW)"
OUTAGE_COLUMNS = ["Outage", "Where", "Verdict", "Severity (pu)", "Shadow price", "Price unit"]
OUTAGE_COLUMNS += [LOST_LOAD, "Worst violation"]
_HIGH = 0.9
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


def outage_listing(outcome: Outcome, verdicts: Sequence[Verdict]) -> pd.DataFrame:
    rows, labels = [], outcome.problem.labels
    for verdict in verdicts:
        outage, severity = verdict.outage, verdict.severity
        name = labelled(outage, labels.get(outage, ""))
        where = some_of([*dict.fromkeys(place(outcome.case, each) for each in lost(outage))], 2)
        numbers = [severity if np.isfinite(severity) else np.nan, verdict.price or np.nan]
        worst = worst_violation(verdict, "{value} of {limit} {unit}")
        unit = f"{outcome.objective_unit} per 0.01 pu" if verdict.price else ""
        facts = [name, where, VERDICTS[verdict.status], *numbers, unit]
        rows.append([*facts, verdict.lost_load_mw or np.nan, worst])
    return pd.DataFrame(rows, columns=OUTAGE_COLUMNS)


def loading_listing(outcome: Outcome, worst: WorstLoading | None) -> pd.DataFrame:
    """The branches that some outage brings near their rating."""
    table, labels = worst_loading_table(outcome.network, worst), outcome.problem.labels
    rows = [
        [
            row,
            place(outcome.case, Limit("branch", row)),
            100 * loading,
            labelled(o, labels.get(o, "")),
        ]
        for row, loading, o in table.loc[table.loading >= _HIGH, ["loading", "outage"]].itertuples()
        if o is not None
    ]
    return pd.DataFrame(rows, columns=["Branch", "Where", "Loading (%)", "After the loss of"])
