"""A series as tables: its times, its generation, and its bottlenecks over all times."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from solver.arrays import Floats
from solver.congestion.bottlenecks import corridor
from solver.families.limits import Limit, family_of
from solver.series.solving import Played


class Recurring(NamedTuple):
    """A bottleneck over all the times of a series."""

    names: tuple[Limit, ...]
    """One limit, or those of parallel circuits."""
    hours: float
    rent: float
    """In the objective's unit times hours; NaN for a limit that earns none."""
    prices: dict[int, float]
    """Its shadow price in each row where it binds."""

    @property
    def peak(self) -> int:
        """The row of its highest shadow price."""
        return max(self.prices, key=self.prices.__getitem__)


def recurring(played: Played, *, joins_circuits: bool = True) -> list[Recurring]:
    """The highest rent first, and then the most hours."""
    keys: dict[Limit, object] = {}
    groups: dict[object, dict[int, list[tuple[float, float]]]] = {}
    for row, point in enumerate(played.points):
        for name, price, rent in point.congested:
            if name not in keys:
                keys[name] = corridor(played.plan.case, name) if joins_circuits else name
            groups.setdefault(keys[name], {}).setdefault(row, []).append((price, rent))
    names: dict[object, list[Limit]] = {}
    for name, key in keys.items():
        names.setdefault(key, []).append(name)
    found = []
    for key, rows in groups.items():
        hours = played.plan.durations[list(rows)]
        rents = [sum(rent for _, rent in circuits) for circuits in rows.values()]
        prices = {row: sum(p for p, _ in each) / len(each) for row, each in rows.items()}
        ordered = tuple(sorted(names[key], key=lambda name: name.id))
        found.append(Recurring(ordered, float(hours.sum()), float(hours @ rents), prices))
    return sorted(found, key=lambda b: (np.isnan(b.rent), -np.nan_to_num(b.rent), -b.hours))


def bottleneck_table(played: Played) -> pd.DataFrame:
    found, times = recurring(played, joins_circuits=False), played.plan.times
    rows = [
        (*b.names[0], b.hours, b.rent, b.prices[b.peak], family_of(b.names[0]).unit, times[b.peak])
        for b in found
    ]
    columns = ["kind", "id", "outage", "hours", "rent", "peak_price", "unit", "peak_time"]
    # Left to itself, pandas would turn None into NaN and rows into floats.
    outages = pd.Series([each.names[0].outage for each in found], dtype=object)
    return pd.DataFrame(rows, columns=columns).assign(outage=outages)


def point_table(played: Played) -> pd.DataFrame:
    points = played.points
    own = ("status", "objective", "iterations", "binding")
    return pd.DataFrame(
        {
            "time": played.plan.times,
            **{name: [getattr(point, name) for point in points] for name in own},
            "hours": played.plan.durations,
            "load_mw": [point.load_mw for point in points],
            "price_min": [point.spread[0] for point in points],
            "price_mean": [point.mean_price for point in points],
            "price_max": [point.spread[-1] for point in points],
            "rent": [
                np.nansum([each.rent for each in p.congested]) if p.status == "optimal" else np.nan
                for p in points
            ],
        }
    )


def generation(played: Played) -> Floats:
    """In MW, shaped (times, sources)."""
    unknown = (np.nan,) * len(played.plan.sources.names)
    return np.array([point.generation or unknown for point in played.points])


def generation_table(played: Played) -> pd.DataFrame:
    index = pd.Index(played.plan.times, name="time")
    return pd.DataFrame(generation(played), index, list(played.plan.sources.names))


def total_objective(played: Played) -> float:
    """Over the optimal times, each for its hours."""
    return float(np.nansum(played.plan.durations * [point.objective for point in played.points]))
