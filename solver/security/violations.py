"""The limits that the states after outages break, for one state or a stack of them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, repeat
from typing import TypeVar

import numpy as np

from solver.arrays import Floats, Indices, totals
from solver.families.family import OperatingPoint
from solver.families.limits import KINDS, Limit
from solver.grid.outages import Outage
from solver.opf.outcome import Verdict
from solver.opf.tight import Margins, TightLimit

_Row = TypeVar("_Row", Limit, TightLimit)


def verdicts_at(
    at: OperatingPoint,
    margins: Iterable[Margins],
    outages: Sequence[Outage],
    most: int | None,
    tolerance: float,
) -> list[Verdict]:
    """One for each state. It counts all violations, and lists at `most` so many."""
    found = list(_broken(at, margins, tolerance))
    if not found:
        return [Verdict(outage, "secure", 0.0) for outage in outages]
    states, broken, *columns = map(np.concatenate, zip(*found, strict=True))
    counts = np.bincount(states, minlength=len(outages))
    severities = totals(states, -broken, len(outages))
    order = np.lexsort((broken, states))
    if most is not None:
        order = order[np.arange(len(order)) - np.repeat(counts.cumsum() - counts, counts) < most]
    owners, kinds, ids, values, bounds = (each[order].tolist() for each in (states, *columns))
    names: Iterator[Limit] = _each(Limit, kinds, ids, [outages[k] for k in owners])
    if (case := at.network.case).dc_end_names:
        names = (name.in_words_of(case) for name in names)
    limits = _each(TightLimit, names, repeat("violated"), values, bounds, repeat(np.nan))
    return [
        Verdict(
            outage,
            "violated" if count else "secure",
            severity,
            tuple(islice(limits, count if most is None else min(count, most))),
            count,
        )
        for outage, severity, count in zip(
            outages, severities.tolist(), counts.tolist(), strict=True
        )
    ]


def _each(kind: type[_Row], *columns: Iterable[object]) -> Iterator[_Row]:
    """As `map(kind, *columns)`, in half the time. A screening makes tens of thousands."""
    return map(tuple.__new__, repeat(kind), zip(*columns, strict=False))


def _broken(
    at: OperatingPoint, kinds: Iterable[Margins], tolerance: float
) -> Iterator[tuple[Indices | Floats, ...]]:
    """By kind: states, margins, kinds, ids, and then values and limits in the file's units."""
    network, count = at.network, len(np.atleast_2d(at.state.vm))
    for kind, band, values, margins in kinds:
        family, side, _ = KINDS[kind]
        # The states share their taps, shifts and shunts, whose margins have no row for each.
        is_broken = np.broadcast_to(margins, (count, margins.shape[-1])) < -tolerance
        if not is_broken.any():
            continue
        states, elements = np.divmod(np.flatnonzero(is_broken), is_broken.shape[1])
        margin, value, limit = (
            np.broadcast_to(each, is_broken.shape)[states, elements]
            for each in (margins, values, band.side(side))
        )
        units, ids = family.file_units(network)[elements], family.ids(network)[elements]
        names = np.full(len(ids), kind, dtype=object)
        yield states, margin, names, ids.astype(object), units * value, units * limit
