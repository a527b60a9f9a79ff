"""Limits in the order that matters, and as rows of a table."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from solver.families.family import Role
from solver.families.limits import FAMILIES, KINDS, Limit, family_of
from solver.opf.tight import TightLimit

_COLUMNS = ["kind", "id", "outage", "value", "limit", "unit", "price"]


def network_first(limit: Limit) -> tuple[int, int]:
    """A sort key. Shadow prices in different units do not compare, so families stay apart."""
    family = family_of(limit)
    return family.role, 0 if family.role == Role.EQUIPMENT else list(FAMILIES).index(family.name)


def ranked(limits: Iterable[TightLimit], state: str) -> list[TightLimit]:
    """By family, and then the highest shadow price or the closest first."""

    def urgency(tight: TightLimit) -> float:
        distance = abs(tight.limit - tight.value) / (abs(tight.limit) or 1)
        return {"binding": -tight.price, "near": distance, "violated": -distance}[state]

    chosen = (tight for tight in limits if tight.state == state)
    return sorted(chosen, key=lambda tight: (network_first(tight.name), urgency(tight)))


def rent(tight: TightLimit) -> float:
    """The congestion rent, in the objective's unit; NaN for a limit that earns none."""
    family, _, outward = KINDS[tight.name.kind]
    is_congested = family.has_rent and tight.state == "binding"
    return tight.price * outward * tight.limit if is_congested else float("nan")


def limit_table(limits: Iterable[TightLimit]) -> pd.DataFrame:
    rows = limit_rows(limits)
    # Left to itself, pandas would turn None into NaN and rows into floats.
    outages = pd.Series([row["outage"] for row in rows], dtype=object)
    return pd.DataFrame(rows, columns=_COLUMNS).assign(outage=outages)


def limit_rows(limits: Iterable[TightLimit]) -> list[dict[str, Any]]:
    return [
        dict(zip(_COLUMNS, (*name, value, limit, family_of(name).unit, price), strict=True))
        for name, _, value, limit, price in limits
    ]
