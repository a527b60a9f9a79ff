"""Colouring the whole grid by one quantity, or by its change from another run."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from solver.arrays import Floats
from solver.families.limits import ELEMENTS
from solver.opf.outcome import Outcome
from solver.series.solving import Played
from workbench.tables.congestion import EffectTables
from workbench.tables.point import Solved
from workbench.text.outages import by_place

LIMITS_ONLY, LMP, WORST = "Limits", "LMP", "Worst N-1 loading"


class Quantity(NamedTuple):
    table: str
    column: str
    title: str
    unit: str
    """Or for a price, what it is per."""
    ramp: str
    """By its name in the map's colours."""
    is_change: bool = False


SHADINGS = {
    LMP: Quantity("buses", "price_p", "LMP", "MW", "price"),
    "Loading": Quantity("branches", "loading", "Loading", "% of rating", "loading"),
    WORST: Quantity("branches", "loading", WORST, "% of rating", "loading"),
    "Voltage": Quantity("buses", "vm_pu", "Voltage", "pu", "price"),
    "Reactive price": Quantity("buses", "price_q", "Reactive price", "MVAr", "price"),
    "Change of flow": Quantity("branches", "flow", "Change of flow", "MVA", "change", True),
    "Change of voltage": Quantity("buses", "vm_pu", "Change of voltage", "pu", "change", True),
    "Change of LMP": Quantity("buses", "price_p", "Change of LMP", "MW", "change", True),
}
_LEAST_SPAN = 1e-4
_FEW_BUSES = 30
_UNCONGESTED_SPAN = 0.25
"""Of the middle LMP, to each side. Losses alone should not look like a bottleneck."""


class Scale(NamedTuple):
    """Each half of the colours has its own slope."""

    low: float
    middle: float
    high: float


class Shading(NamedTuple):
    table: str
    values: Floats
    scale: Scale
    ramp: str
    title: str
    unit: str
    kind: str = ""
    """For the drawing: `lmp`, a bottleneck's `share` of it, a `change`, `worst` or nothing."""
    causes: tuple[str, ...] = ()
    """Of the worst loadings: each branch's outage."""


def price_unit(objective_unit: str, per: str = "MW") -> str:
    money, _, hours = objective_unit.partition("/")
    return f"{money}/{per}h" if hours == "h" else f"{objective_unit}/{per}"


def shading(name: str, point: Solved, before: Solved | None = None) -> Shading | None:
    """None where there is nothing to colour by."""
    if name not in SHADINGS:
        return None
    table, column, title, unit, ramp, is_change = SHADINGS[name]
    frames: list[pd.DataFrame] = [getattr(at, table, ()) for at in (point, before)[: 1 + is_change]]
    if any(column not in frame for frame in frames):
        return None
    values = frames[0][column].to_numpy()
    if is_change:
        earlier = frames[1][column].to_numpy()
        # A branch that is switched in or out gains or loses all its flow.
        values = (
            np.nan_to_num(values) - np.nan_to_num(earlier) if column == "flow" else values - earlier
        )
    if not np.isfinite(values).any():
        return None
    if column.startswith("price"):
        unit = price_unit(point.objective_unit, unit)
    if column == "loading":
        return Shading(table, 100 * values, Scale(0, 50, 100), ramp, title, unit)
    if is_change:
        return Shading(table, values, _around_zero(values), ramp, title, unit, "change")
    least = _UNCONGESTED_SPAN if name == LMP and not _parts_prices(point) else 0.0
    return Shading(table, values, _levels(values, least), ramp, title, unit, "lmp" * (name == LMP))


def worst_shading(outcome: Outcome) -> Shading | None:
    """Each branch's highest loading after any outage, if that is known."""
    worst, case, rows = outcome.worst_loading, outcome.case, outcome.network.branch_rows
    if worst is None or not np.isfinite(worst.loading).any():
        return None
    values, causes = np.full(len(case.branch), np.nan), np.full(len(case.branch), "", dtype=object)
    labels = outcome.problem.labels
    names = {o: by_place(case, o, labels.get(o, "")) for o in set(worst.outages) if o is not None}
    values[rows], causes[rows] = 100 * worst.loading, [names.get(o or 0, "") for o in worst.outages]
    table, _, title, unit, ramp, _ = SHADINGS[WORST]
    return Shading(table, values, Scale(0, 50, 100), ramp, title, unit, "worst", tuple(causes))


def share_shading(point: Solved, effect: EffectTables) -> Shading:
    values, number = effect.buses["share"].to_numpy(), point.bottlenecks.index(effect.bottleneck)
    title, unit = f"LMP due to no. {number + 1}", price_unit(point.objective_unit)
    return Shading("buses", values, _around_zero(values), "price", title, unit, "share")


def _parts_prices(point: Solved) -> bool:
    """A limit on outputs alone moves all LMPs together."""
    names = (each.name for each in point.bottlenecks)
    parts = (part for name in names for part in ELEMENTS[name.element].parts(point.case, name.id))
    return any(kind == "branch" for kind, _ in parts)


def lmp_scale(played: Played) -> Scale | None:
    """One for all its times. The ends are round, so that they seldom move as times fill in."""
    spreads = [point.spread for point in played.points if point.status == "optimal"]
    if not spreads:
        return None
    _, lows, highs, _ = np.transpose(spreads)
    low, high = np.quantile(lows, 0.02, method="lower"), np.quantile(highs, 0.98, method="higher")
    span = max(high - low, _UNCONGESTED_SPAN * abs(high), _LEAST_SPAN)
    step = 10.0 ** np.floor(np.log10(span / 3))
    low, high = step * np.round(low / step), step * np.round((low + span) / step)
    return Scale(float(low) + 0.0, float(low + high) / 2, float(high))


def _around_zero(values: Floats) -> Scale:
    most = np.nanquantile(np.abs(values), 1 - min(0.03, 20 / len(values)), method="higher")
    high = max(float(most), _LEAST_SPAN)
    return Scale(-high, 0.0, high)


def _levels(values: Floats, least_share: float) -> Scale:
    """A few extreme prices would leave all other buses one colour."""
    tail = 0.03 * (len(values) > _FEW_BUSES)
    low, middle, high = np.nanquantile(values, [tail, 0.5, 1 - tail], method="nearest").tolist()
    least = max(0.2 * (high - low), least_share * abs(middle), _LEAST_SPAN)
    return Scale(min(low, middle - least), middle, max(high, middle + least))
