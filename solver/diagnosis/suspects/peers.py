"""How odd a value is among its peers, in decades of probability.

The peers' values are smoothed into a density. It leaves the row itself out, and takes in the range
that is usual in real grids, so that a small grid has enough to compare with.
"""

from typing import Any

import numpy as np

from solver.arrays import Floats, Indices
from solver.diagnosis.suspects.data import Data, Rows
from solver.diagnosis.suspects.measures import Measure, groups

_PER_DECADE, _DECADES = 20, 12
_BINS = np.arange(2 * _PER_DECADE * _DECADES + 1)
_SPREAD = 0.2
"""In decades: the density falls by 1/e over this distance from a peer."""
_KERNEL = np.exp(-np.abs(_BINS[:, None] - _BINS) / (_SPREAD * _PER_DECADE))
_USUAL_PEERS, _PEERS_OF_OTHER_GROUPS = 3.0, 2.0
"""How many peers the usual range, and all other groups together, count as."""
_SAMPLE_SIZE = 101
_NOUNS = {"bus": ("buses",), "gen": ("units",), "branch": ("lines", "transformers")}


def _bins(values: Floats, measure: Measure) -> Indices:
    logs = np.nan_to_num(measure.stretch * np.log10(values))
    return np.round(_PER_DECADE * (np.clip(logs, -_DECADES, _DECADES) + _DECADES)).astype(np.int64)


def beyond_usual(values: Floats, measure: Measure) -> Floats:
    """In decades."""
    assert measure.usual
    low, high = measure.usual
    return measure.stretch * np.log10(np.maximum(np.maximum(low / values, values / high), 1))


class Peers:
    def __init__(self, data: Data, every: Rows, measure: Measure) -> None:
        self._data, self.measure, self._every = data, measure, every
        self._values = measure.of(data, every)
        self._group = groups(data, every, measure.by_voltage)
        self._known, self._own = ~np.isnan(self._values), _bins(self._values, measure)
        self._names, self._number = np.unique(self._group, return_inverse=True)
        counts = np.zeros((len(self._names), len(_BINS)))
        np.add.at(counts, (self._number[self._known], self._own[self._known]), 1)
        others = counts.sum(axis=0) - counts
        counts += _PEERS_OF_OTHER_GROUPS * others / np.maximum(others.sum(axis=1), 20)[:, None]
        if measure.usual:
            low, high = _bins(np.array(measure.usual, dtype=float), measure)
            counts[:, low : high + 1] += _USUAL_PEERS / (high + 1 - low)
        self._sums, self._totals = counts @ _KERNEL, counts.sum(axis=1)
        self.present = self.oddness(every)
        """Of every row as it is."""

    def oddness(self, rows: Rows) -> Floats:
        """NaN where the measure does not apply."""
        at = np.searchsorted(self._every.rows, rows.rows)
        values = self._values if rows is self._every else self.measure.of(self._data, rows)
        group, bins, counted = self._number[at], _bins(values, self.measure), self._known[at]
        sums = self._sums[group, bins] - counted * _KERNEL[self._own[at], bins]
        others = self._totals[group] - counted
        density = np.maximum(sums, 0) / others + 10**-self.measure.most
        return np.where(np.isnan(values) | (others < 1), np.nan, -np.log10(density))

    def gain(self, rows: Rows) -> Floats:
        """How much less odd they would be with these values."""
        before = self.present[np.searchsorted(self._every.rows, rows.rows)]
        return self.measure.weight * np.nan_to_num(before - self.oddness(rows))

    def picture(self, row: Rows) -> dict[str, Any]:
        """One row among its peers, as `Cause.evidence` holds it."""
        at, table = int(np.searchsorted(self._every.rows, row.rows[0])), row.table
        others = self._known & (self._every.rows != row.rows[0])
        alike = others & (self._group == self._group[at])
        group = (
            f"other {_NOUNS[table][self._group[at] % 2]}"
            + " of its voltage" * self.measure.by_voltage
        )
        if alike.sum() < 3:
            alike, group = (
                others,
                "other branches" if table == "branch" else f"other {_NOUNS[table][0]}",
            )
        sample = np.sort(self._values[alike])
        if len(sample) > _SAMPLE_SIZE:
            sample = np.quantile(sample, np.linspace(0, 1, _SAMPLE_SIZE))
        return {
            "measure": self.measure.name.rstrip(","),
            "value": float(self._values[at]),
            "suggested": float(self.measure.of(self._data, row)[0]),
            "group": group,
            "sample": sample.tolist(),
        }
