"""The limits that hold a result back, and those that soon may."""

import pandas as pd

from solver.opf.limits import Limit, quantity_of
from solver.opf.tight import TightLimit
from workbench import tables
from workbench.results import Result

_NETWORK_ORDER = {"flow": 0, "angle": 1, "vm": 2}


def network_first(limit: Limit) -> int:
    """A sort key. Nearly every unit sits at one of its own limits, which says little."""
    return _NETWORK_ORDER.get(quantity_of(limit.kind), len(_NETWORK_ORDER))


def ranked(limits: list[TightLimit], state: str) -> list[TightLimit]:
    """By kind, since prices in different units do not compare; then dearest or closest first."""

    def urgency(tight: TightLimit) -> float:
        distance = abs(tight.limit - tight.value) / (abs(tight.limit) or 1)
        return {"binding": -tight.price, "near": distance, "violated": -distance}[state]

    chosen = (tight for tight in limits if tight.state == state)
    return sorted(chosen, key=lambda tight: (network_first(tight.name), urgency(tight)))


def rent(tight: TightLimit) -> float:
    """A congested branch's price times its rating, in the objective's unit."""
    is_congested = tight.name.kind == "flow" and tight.state == "binding"
    return tight.price * tight.limit if is_congested else float("nan")


def bottlenecks(result: Result) -> pd.DataFrame:
    """The binding limits of an optimum with their congestion rent, then the nearly binding ones."""
    limits = result._tight.limits if result.status == "optimal" else []
    listed = [*ranked(limits, "binding"), *ranked(limits, "near")]
    frame = tables.limit_table(listed)
    return frame.assign(state=[t.state for t in listed], rent=[rent(t) for t in listed])
