"""What was found about each outage, as rows of a table."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from solver.grid.outages import lost_element
from solver.opf.outcome import Verdict
from workbench.tables.limits import limit_rows

_COLUMNS = ["id", "element", "row", "status", "severity", "price", "violation_count", "worst"]


def verdict_rows(verdicts: Iterable[Verdict]) -> list[dict[str, Any]]:
    return [
        {
            "id": verdict.outage,
            **dict(zip(("element", "row"), lost_element(verdict.outage), strict=True)),
            **{name: getattr(verdict, name) for name in _COLUMNS[3:-1]},
            "violations": limit_rows(verdict.violations),
        }
        for verdict in verdicts
    ]


def verdict_table(verdicts: tuple[Verdict, ...]) -> pd.DataFrame:
    """`worst` names each outage's largest violation."""
    rows = verdict_rows(verdict._replace(violations=()) for verdict in verdicts)
    for row, verdict in zip(rows, verdicts, strict=True):
        names = (str(tight.name._replace(outage=None)) for tight in verdict.violations)
        row["worst"] = next(names, "")
    return pd.DataFrame(rows, columns=_COLUMNS)
