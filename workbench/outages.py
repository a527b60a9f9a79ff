"""Outages as a user names them, and what was found about them as tables."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from solver.formats.outages import read_outages
from solver.grid.case import Case
from solver.grid.outages import lost_element, outage_of
from solver.opf.outcome import Verdict
from workbench import tables

_COLUMNS = ["id", "element", "row", "status", "severity", "price", "violation_count", "worst"]


def with_outage_file_read(settings: dict[str, Any], case: Case) -> tuple[dict[str, Any], list[str]]:
    """The settings with a file's outages in place of its name, and what its reader warns of."""
    given = settings.get("outages")
    is_file = isinstance(given, str) and Path(given).suffix[1:2].isalpha()
    if not (is_file or isinstance(given, os.PathLike)):
        return settings, []
    found, warnings = read_outages(settings["outages"], case)
    return settings | {"outages": [outage_of(*entry) for entry in found]}, warnings


def verdict_rows(verdicts: Iterable[Verdict]) -> list[dict[str, Any]]:
    return [
        {
            "id": verdict.outage,
            **dict(zip(("element", "row"), lost_element(verdict.outage), strict=True)),
            **{name: getattr(verdict, name) for name in _COLUMNS[3:-1]},
            "violations": tables.limit_rows(verdict.violations),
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
