"""Iterations in the grid's own names, cut down to a size that can be kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats, Indices, largest
from solver.families.limits import KINDS, Limit
from solver.grid.outages import Outage, coded_outage, outage_code
from solver.ipm.convergence import Measures
from solver.ipm.trace import Iteration, Snapshot
from solver.opf.labels import KIND_NAMES, Labels
from solver.opf.model import Model

SPREAD_QUANTILES = (0.0, 0.05, 0.5, 0.95, 1.0)
TRACE_COLUMNS = (
    *("iteration", "strategy", "objective", *Measures._fields, "mu"),
    *("primal_step", "dual_step", "primal_blocker", "dual_blocker", "correctors", "backtracks"),
    *("convexification", "regularisation", "solve_error", "largest_multiplier"),
    *("seconds", "factor_seconds", "events"),
)
_MOST_MARKED = 200
_SAMPLE_SIZE = 1000
_COLLAPSED_SLACK = 1e-5


class Marked(NamedTuple):
    """Limits with a number each, largest first. Arrays keep a long run's memory small."""

    kinds: Indices
    ids: NDArray[Any]
    amounts: Floats
    outages: NDArray[Any] = np.empty(0, dtype=np.int64)
    """By `outage_code`; may be empty if all are the base state's."""

    def names(self) -> list[Limit]:
        """One for each amount. A rating that holds at both ends of its branch may come twice."""
        codes = zip_longest(
            self.kinds.tolist(), self.ids.tolist(), self.outages.tolist(), fillvalue=0
        )
        return [Limit(KIND_NAMES[kind], id_, coded_outage(outage)) for kind, id_, outage in codes]

    def limits(self) -> list[Limit]:
        return list(dict.fromkeys(self.names()))


@dataclass(frozen=True, eq=False)
class Record:
    """One iteration of a solve."""

    row: dict[str, Any]
    """Its line of the trace."""
    violated: Marked
    collapsed: Marked
    """Slacks that are all but zero while the point is still infeasible, by their multipliers."""
    unbalanced_buses: Indices
    violation_by_set: dict[str, float]
    spread: Floats
    """Quantiles of s·π over its mean."""


class SlackCloud(NamedTuple):
    """A sample of the last iterate's slacks and multipliers."""

    limits: Marked
    multipliers: Floats


class Recorder:
    def __init__(
        self, model: Model, labels: Labels | None = None, outages: Sequence[Outage] = ()
    ) -> None:
        """An NLP that adds to the model has its own `labels`, whose blocks are its `outages`."""
        self._model, self._labels = model, labels or model.labels
        self._kinds = self._labels.kinds
        ids = [kind.family.ids(model.network) for kind in KINDS.values()]
        self._ids = np.concatenate([each for each in ids if len(each)])
        self._first_ids = np.cumsum([0, *map(len, ids)])
        codes = [0, *map(outage_code, outages or [after.outage for after in model.contingencies])]
        has_text = any(isinstance(code, str) for code in codes)
        self._outages = np.array(codes, dtype=object if has_text else np.int64)[self._labels.blocks]
        self._balance_rows = model.balance_rows

    def record(self, iteration: Iteration, number: int, seconds: float) -> Record:
        now, measures = iteration.snapshot, iteration.measures
        violated = np.flatnonzero(now.margins < -1e-6)
        collapsed = np.flatnonzero(now.slacks < min(_COLLAPSED_SLACK, 1e-3 * measures.feasibility))
        fields = vars(iteration) | measures._asdict()
        fields |= {
            "iteration": number,
            "seconds": seconds,
            "primal_blocker": self._name(iteration.primal_blocker),
            "dual_blocker": self._name(iteration.dual_blocker),
            "events": "; ".join(iteration.events),
        }
        return Record(
            row={name: fields[name] for name in TRACE_COLUMNS},
            violated=self._marked(now.limits[violated], -now.margins[violated]),
            collapsed=self._marked(now.limits[collapsed], now.multipliers[collapsed]),
            unbalanced_buses=self._unbalanced_buses(now),
            violation_by_set=self._violation_by_set(now, violated),
            spread=_spread(now.slacks * now.multipliers),
        )

    def cloud(self, now: Snapshot) -> SlackCloud:
        named = np.flatnonzero(self._kinds[now.limits] >= 0)
        priced = named[_largest_first(now.multipliers[named], _MOST_MARKED)]
        rows = np.union1d(named[:: len(named) // _SAMPLE_SIZE + 1], priced)
        return SlackCloud(self._named(now.limits[rows], now.slacks[rows]), now.multipliers[rows])

    def _name(self, number: int | None) -> Limit | None:
        if number is None or self._kinds[number] < 0:
            return None
        (limit,) = self._named(np.array([number]), np.zeros(1)).names()
        return limit.in_words_of(self._model.network.case)

    def _named(self, numbers: Indices, amounts: Floats) -> Marked:
        kinds = self._kinds[numbers]
        ids = self._ids[self._first_ids[kinds] + self._labels.elements[numbers]]
        return Marked(kinds, ids, amounts, self._outages[numbers])

    def _marked(self, numbers: Indices, amounts: Floats) -> Marked:
        named = np.flatnonzero(self._kinds[numbers] >= 0)
        top = named[_largest_first(amounts[named], _MOST_MARKED)]
        return self._named(numbers[top], amounts[top])

    def _unbalanced_buses(self, now: Snapshot) -> Indices:
        """Those within a tenth of the worst mismatch, in any state."""
        network = self._model.network
        mismatch = np.abs(now.equalities[self._balance_rows])
        mismatch = mismatch.reshape(-1, network.bus_count).max(axis=0)
        worst = np.flatnonzero(mismatch > max(mismatch.max() / 10, 1e-4))
        return network.bus_numbers[worst[_largest_first(mismatch[worst], _MOST_MARKED)]]

    def _violation_by_set(self, now: Snapshot, violated: Indices) -> dict[str, float]:
        # One place more, at the end, takes the rows without a name.
        by_kind = np.zeros(len(KINDS) + 1)
        np.maximum.at(by_kind, self._kinds[now.limits[violated]], -now.margins[violated])
        by_set = {"balance": largest(now.equalities)}
        for kind, amount in zip(KINDS.values(), by_kind.tolist(), strict=False):
            if amount:
                name = kind.family.limit_set
                by_set[name] = max(by_set.get(name, 0.0), amount)
        return by_set


def _largest_first(values: Floats, most: int) -> Indices:
    top = np.argpartition(-values, most)[:most] if len(values) > most else np.arange(len(values))
    return top[np.argsort(-values[top], kind="stable")]


def _spread(products: Floats) -> Floats:
    if not len(products):
        return np.ones(len(SPREAD_QUANTILES))
    sample = np.sort(products[:: len(products) // _SAMPLE_SIZE + 1])
    spread = sample[(np.array(SPREAD_QUANTILES) * (len(sample) - 1)).astype(int)]
    spread[0], spread[-1] = products.min(), products.max()
    return spread / products.mean()
