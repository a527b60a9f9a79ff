"""The tables that the page and the report show to people."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from solver.families.family import Role
from solver.families.limits import Limit, family_of
from solver.grid.case import Case
from solver.grid.outages import lost_element
from solver.opf.outcome import VERDICTS, Verdict
from solver.opf.tight import TightLimit
from workbench.tables.limits import ranked, rent
from workbench.tables.point import Solved
from workbench.text.elements import place
from workbench.text.words import worst_violation

LIMIT_COLUMNS = ["Limit", "Where", "State", "Value", "Bound", "Unit"]
LIMIT_COLUMNS += ["Shadow price", "Price unit", "Rent"]
OUTAGE_COLUMNS = ["Outage", "Where", "Verdict", "Severity (pu)", "Shadow price", "Price unit"]
OUTAGE_COLUMNS += ["Worst violation"]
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


def outage_listing(case: Case, verdicts: Sequence[Verdict], objective_unit: str) -> pd.DataFrame:
    rows = []
    for verdict in verdicts:
        lost, severity = Limit(*lost_element(verdict.outage)), verdict.severity
        numbers = [severity if np.isfinite(severity) else np.nan, verdict.price or np.nan]
        worst = worst_violation(verdict, "{value} of {limit} {unit}")
        unit = f"{objective_unit} per 0.01 pu" if verdict.price else ""
        facts = [str(lost), place(case, lost), VERDICTS[verdict.status]]
        rows.append([*facts, *numbers, unit, worst])
    return pd.DataFrame(rows, columns=OUTAGE_COLUMNS)
