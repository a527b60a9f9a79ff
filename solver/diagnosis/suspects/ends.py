"""A branch with a wrong digit in the number of one of its buses."""

from collections.abc import Iterator

import numpy as np

from solver.arrays import Floats, Indices
from solver.diagnosis.suspects.data import Data, Rows
from solver.grid.columns import Branch

_FAR = 7
"""In branches. A branch seldom joins buses that are otherwise so far apart."""


def redirected(data: Data, rows: Rows, wanting: Indices, odd: Indices) -> Iterator[Rows]:
    """With one digit changed, so that they reach a bus in `wanting`, or leave one of `odd` rows."""
    numbers, wanted = data.case.bus_numbers[data.live], data.case.bus_numbers[wanting]
    places = 10 ** np.arange(len(str(np.abs(numbers).max())))
    is_odd = np.isin(rows.rows, odd)
    for end, other in ((Branch.F_BUS, Branch.T_BUS), (Branch.T_BUS, Branch.F_BUS)):
        typed = rows.column(end).astype(np.int64)[:, None, None]
        meant = typed + places[:, None] * (np.arange(10) - typed // places[:, None] % 10)
        meant = meant.reshape(len(typed), -1)
        fits = np.isin(meant, wanted) | is_odd[:, None] & np.isin(meant, numbers)
        fits &= (meant != typed[:, 0]) & (meant != rows.column(other)[:, None])
        which, variant = np.nonzero(fits)
        yield rows.chosen(which).with_columns({end: meant[which, variant]})


class Detours:
    def __init__(self, data: Data) -> None:
        self._data, self._neighbours = data, [list[tuple[int, int]]() for _ in data.kv]
        for row, (start, end) in enumerate(data.case.branch_bus_rows.T.tolist()):
            if data.closed[row]:
                self._neighbours[start].append((end, row))
                self._neighbours[end].append((start, row))

    def gain(self, rows: Rows) -> Floats:
        """In decades: how much better the new ends suit the grid and the table's order."""
        old = self._data.present("branch", rows.rows)
        return self._oddness(old) - self._oddness(rows)

    def _oddness(self, rows: Rows) -> Floats:
        """Against two buses that are drawn at random."""
        data, buses = self._data, self._data.buses_of(rows).T.tolist()
        known = {
            key: self._surprise(*key)
            for key in {(r, *b) for r, b in zip(rows.rows.tolist(), buses, strict=True)}
        }
        found = np.array([known[r, *b] for r, b in zip(rows.rows.tolist(), buses, strict=True)])
        numbers = data.case.branch[:, [Branch.F_BUS, Branch.T_BUS]]
        ends = rows.values[:, [Branch.F_BUS, Branch.T_BUS]]
        # Tables often list a bus's branches together, and neighbours often have numbers alike.
        beside = np.clip(np.add.outer(rows.rows, np.array([-1, 1])), 0, len(numbers) - 1)
        shares_bus = (numbers[beside][..., None] == ends[:, None, None]).any(axis=(2, 3))
        shares_bus &= beside != rows.rows[:, None]
        usual = (numbers[1:, :, None] == numbers[:-1, None]).any(axis=(1, 2)).mean()
        gaps = np.sort(np.abs(numbers[:, 0] - numbers[:, 1]))
        wider = len(gaps) - np.searchsorted(gaps, np.abs(ends[:, 0] - ends[:, 1]))
        return found - usual * shares_bus.sum(axis=1) - np.log10((wider + 1) / len(gaps))

    def _surprise(self, row: int, start: int, end: int) -> float:
        """The fewer buses lie as near as the end, without this branch, the likelier it is."""
        seen, frontier = {start}, {start}
        for _ in range(_FAR):
            frontier = {b for near in frontier for b, via in self._neighbours[near] if via != row}
            frontier -= seen
            seen |= frontier
            if end in seen:
                return float(np.log10(len(seen)))
        # A bus that has no other branch needs this one.
        has_other = all(any(via != row for _, via in self._neighbours[b]) for b in (start, end))
        return float(np.log10(len(self._neighbours))) if has_other and frontier else 0.0
