"""What was found about outages, as tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from solver.grid.network import Network
from solver.grid.outages import Outage, lost_elements
from solver.opf.outcome import Outcome, Round, Verdict, WorstLoading
from workbench.tables.limits import limit_rows

_LEAST_PRICE_SHARE = 1e-5
_FACTS = ["status", "severity", "price", "violation_count"]
_COLUMNS = ["id", "element", "row", *_FACTS, "worst", "lost_load_mw", "label"]


def verdict_rows(verdicts: Iterable[Verdict], labels: Mapping[Outage, str]) -> list[dict[str, Any]]:
    return [
        {
            "id": verdict.outage,
            **dict(zip(("element", "row"), _element(verdict.outage), strict=True)),
            **{name: getattr(verdict, name) for name in (*_FACTS, "lost_load_mw")},
            "label": labels.get(verdict.outage, ""),
            "violations": limit_rows(verdict.violations),
        }
        for verdict in verdicts
    ]


def _element(outage: Outage) -> tuple[str, int | None]:
    first, *others = lost_elements(outage)
    return ("several", None) if others else first


def verdict_table(verdicts: tuple[Verdict, ...], labels: Mapping[Outage, str]) -> pd.DataFrame:
    """`worst` names each outage's largest violation."""
    rows = verdict_rows((verdict._replace(violations=()) for verdict in verdicts), labels)
    for row, verdict in zip(rows, verdicts, strict=True):
        names = (str(tight.name._replace(outage=None)) for tight in verdict.violations)
        row["worst"] = next(names, "")
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.astype({"row": "Int64"}) if table["row"].isna().any() else table


def paid_for(outcome: Outcome) -> list[Verdict]:
    """The outages that have a shadow price worth telling, the dearest first."""
    least = _LEAST_PRICE_SHARE * max((verdict.price for verdict in outcome.verdicts), default=0)
    return sorted((v for v in outcome.verdicts if v.price > least), key=lambda v: -v.price)


def worst_loading_table(network: Network, worst: WorstLoading | None) -> pd.DataFrame:
    """Of the rated branches in service, the highest first."""
    from_bus, to_bus = network.bus_numbers[[network.from_bus, network.to_bus]]
    index = pd.Index(network.branch_rows + 1, name="branch")
    table = pd.DataFrame({"from_bus": from_bus, "to_bus": to_bus}, index).assign(
        loading=worst.loading if worst else float("nan"),
        outage=pd.Series(worst.outages if worst else None, index, dtype=object),
    )
    return table.dropna(subset="loading").sort_values("loading", ascending=False, kind="stable")


def round_table(rounds: Iterable[Round]) -> pd.DataFrame:
    table = pd.DataFrame(rounds, columns=Round._fields)
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="round"))


def security_tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    """Beside the verdicts. They are empty where a run has nothing to tell."""
    security = outcome.security
    return {
        "worst_loading": worst_loading_table(outcome.network, outcome.worst_loading),
        "rounds": round_table(security.rounds if security else ()),
    }
