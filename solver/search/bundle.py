"""The cuts of a search. A limit keeps its earlier ones for as long as they bind.

Together they follow the curvature of a margin, and its kinks where a unit reaches a limit.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy import sparse

from solver.arrays import Floats, Indices
from solver.grid.outages import Outage
from solver.search.critical import STRAIN, CutMargins
from solver.search.cut_problem import Rows

_MOST_IDLE_ROUNDS = 3
_REACH = 5.0
"""In lengths of the last move. Cuts from further away would hold the search off the optimum."""


@dataclass(eq=False)
class Cut:
    """A linear model of one margin after one outage."""

    outage: Outage
    limit: int
    margin: float
    """What it predicts at the latest dispatch."""
    columns: Indices
    slopes: Floats
    """The few that matter most."""
    rest: Floats | None = None
    """All the other slopes, if the cut may have a price."""
    price: float = 0.0
    idle_rounds: int = _MOST_IDLE_ROUNDS
    distance: float = 0.0
    """That the controls have moved since it was made."""


class Bundle:
    def __init__(self) -> None:
        self._cuts: dict[tuple[Outage, int], list[Cut]] = {}
        """By outage and limit, the newest first."""
        self._guards: dict[Outage, list[Cut]] = {}
        self._last_move = 0.0

    def __iter__(self) -> Iterator[Cut]:
        return chain(*self._cuts.values(), *self._guards.values())

    def prices(self) -> dict[Outage, dict[int, float]]:
        """Of the limits that bind."""
        found: dict[Outage, dict[int, float]] = {}
        for (outage, limit), cuts in self._cuts.items():
            if price := sum(cut.price for cut in cuts):
                found.setdefault(outage, {})[limit] = price
        return found

    def shortfall(self, margins: CutMargins) -> float:
        """By how much the true margins fall short of those predicted, at their prices.

        Errors within the tolerance of a screening do not count.
        """
        errors = (
            (price, min(cut.margin for cut in cuts) - margins[outage][limit])
            for (outage, limit), cuts in self._cuts.items()
            if (price := sum(cut.price for cut in cuts)) and limit in margins.get(outage, ())
        )
        return sum(price * (error - np.clip(error, -STRAIN, STRAIN)) for price, error in errors)

    def is_due(self, outage: Outage, limit: int, margin: float) -> bool:
        """Whether the limit needs new slopes: it has none, is broken, or binds."""
        cuts = self._cuts.get((outage, limit))
        return not cuts or margin < -STRAIN or any(cut.price for cut in cuts)

    def renew(
        self, margins: CutMargins, fresh: Iterable[Cut], guards: dict[Outage, list[Cut]]
    ) -> None:
        """Of the earlier cuts, only those of the limits in `margins` stay."""
        self._guards = guards
        known = self._cuts
        self._cuts = {(o, k): known[o, k] for o in margins for k in margins[o] if (o, k) in known}
        for cut in fresh:
            cuts = self._cuts.setdefault((cut.outage, cut.limit), [])
            if cuts:
                cut.price, cuts[0].price = cuts[0].price, 0.0
            cuts.insert(0, cut)
        for (outage, limit), cuts in self._cuts.items():
            reach = _REACH * self._last_move
            cuts[1:] = [
                c for c in cuts[1:] if c.idle_rounds < _MOST_IDLE_ROUNDS and c.distance <= reach
            ]
            cuts[0].margin = true = margins[outage][limit]
            # An earlier cut must not exclude a dispatch that meets the limit.
            for cut in cuts[1:]:
                cut.margin = true + abs(cut.margin - true)

    def rows(self, size: int) -> tuple[list[Outage], Rows]:
        """The rest of the slopes, at the last prices, goes into the objective."""
        cuts, numbers = list(self), dict[Outage, int]()
        owners = [numbers.setdefault(cut.outage, len(numbers)) for cut in cuts]
        slopes = np.concatenate([np.empty(0), *(cut.slopes for cut in cuts)])
        columns = np.concatenate([np.empty(0, np.int64), *(cut.columns for cut in cuts)])
        rows = np.repeat(np.arange(len(cuts)), [len(cut.slopes) for cut in cuts])
        rests = (cut.price * cut.rest for cut in cuts if cut.price and cut.rest is not None)
        return list(numbers), Rows(
            np.array(owners, np.int64),
            np.array([cut.limit for cut in cuts], np.int64),
            np.array([cut.margin for cut in cuts]),
            np.array([cut.price for cut in cuts]),
            sparse.coo_array((slopes, (rows, columns)), (len(cuts), size)),
            -sum(rests, np.zeros(size)),
        )

    def move(self, move: Floats, length: float, prices: Floats) -> float:
        """Returns what the rest of the slopes adds to the margins, at their prices."""
        added, self._last_move = 0.0, length
        for cut, price in zip(self, prices.tolist(), strict=True):
            rest = 0.0 if cut.rest is None else float(cut.rest @ move)
            cut.margin += float(cut.slopes @ move[cut.columns]) + rest
            cut.price, cut.idle_rounds = price, 0 if price else cut.idle_rounds + 1
            cut.distance += length
            added += price * rest
            if cut.idle_rounds >= _MOST_IDLE_ROUNDS:
                cut.rest = None
        return added
