"""Adds up the evidence for every correction, in decades of the odds that it undoes a slip."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices
from solver.diagnosis.suspects import stored
from solver.diagnosis.suspects.data import Data, Rows
from solver.diagnosis.suspects.ends import Detours, redirected
from solver.diagnosis.suspects.measures import MEASURES
from solver.diagnosis.suspects.peers import Peers
from solver.diagnosis.suspects.relief import Violation, relief
from solver.diagnosis.suspects.slips import SLIPS
from solver.grid.columns import Branch, Gen

_STATUS = {"branch": Branch.BR_STATUS, "gen": Gen.GEN_STATUS}
_MOST_ROWS = 60
"""For each kind of evidence, only the rows with the most of it are looked at."""
_DIGIT_RARITY, _FITTED_RARITY = 1.2, {"branch": 1.5, "bus": 4.0}
"""A fitted value explains much by its nature, and at a bus nearly anything."""
_LEAST_RELIEF, _AMPLE_RELIEF = 1e-3, 4.0
_SOLVED_BEFORE = 1.5
"""A value that was there when the case was solved is less likely to be why it now fails."""


class Suspect(NamedTuple):
    row: Rows
    """As it should probably be."""
    words: str
    score: float
    """From the data alone."""
    odds: float
    """With the evidence of the failure too."""
    oddest: Peers | None
    balance: float
    detour: float
    relief: float | None


def suspects(data: Data, table: str, violation: Violation | None) -> list[Suspect]:
    """The likeliest few corrections of rows of one table."""
    every = data.all(table)
    if not len(every.rows):
        return []
    peers = [Peers(data, every, measure) for measure in MEASURES[table]]
    oddness = np.sum([each.measure.weight * np.nan_to_num(each.present) for each in peers], axis=0)
    proposals = list(_proposals(data, every, oddness, violation))
    new = Rows(table, *(np.concatenate([p[0][k] for p in proposals]) for k in (1, 2)))
    source = np.repeat(np.arange(len(proposals)), [len(p[0].rows) for p in proposals])
    old = data.present(table, new.rows).values
    differs = ~np.isclose(new.values, old, rtol=1e-3, atol=0, equal_nan=True)
    differs[:, :2] = new.values[:, :2] != old[:, :2]
    is_valid = differs.any(axis=1) & (np.isfinite(new.values) | ~differs).all(axis=1)
    if status := _STATUS.get(table):
        is_valid &= new.column(status) > 0
    new, source, differs = new.chosen(is_valid), source[is_valid], differs[is_valid]
    if not len(source):
        return []

    gains = np.array([each.gain(new) for each in peers])
    balance, detour = stored.gain(data, new), np.zeros(len(source))
    if table == "branch" and (moved := differs[:, :2].any(axis=1)).any():
        detour[moved] = Detours(data).gain(new.chosen(moved))
    evidence = gains.sum(axis=0) + balance + detour - np.array([p[2] for p in proposals])[source]
    odds = score = evidence - np.log10(len(every.rows))
    shares = None
    if violation:
        shares = relief(data, violation, new)
        # The failure narrows the choice from all rows to those that could relieve it.
        weights = np.clip(shares, _LEAST_RELIEF, 1)
        # Limits and loads act in proportion. Had one been mistyped, the case would hardly fail by
        # so much less than the slip.
        is_linear = differs[:, Branch.RATE_A] if table == "branch" else np.ones(len(source), bool)
        excess = np.where(is_linear, np.clip(shares / _AMPLE_RELIEF, 1, 30), 1)
        best = np.zeros(len(getattr(data.case, table)))
        np.maximum.at(best, new.rows, weights)
        odds = evidence + np.log10(weights / max(best.sum(), 1) ** 0.5 / excess)
        odds -= _SOLVED_BEFORE * data.was_solved
    return [
        Suspect(
            new.chosen(np.array([k])),
            proposals[source[k]][1],
            float(score[k]),
            float(odds[k]),
            peers[gains[:, k].argmax()] if gains[:, k].max() > 0.3 else None,
            float(balance[k]),
            float(detour[k]),
            None if shares is None else float(shares[k]),
        )
        for k in np.union1d(_top(odds, 12), _top(score, 30))
    ]


def _top(values: Floats, count: int) -> Indices:
    return np.argsort(-np.nan_to_num(values, nan=-np.inf), kind="stable")[:count]


def _proposals(
    data: Data, every: Rows, oddness: Floats, violation: Violation | None
) -> Iterator[tuple[Rows, str, float]]:
    """Corrected rows, with the slip in words and its rarity."""
    buses, signs, wanting = data.buses_of(every), [oddness], [every.rows[:0]]
    if data.holds_solution:
        excess = np.abs(data.imbalance) / stored.noise(data)
        signs += [excess[buses].min(axis=0)]
        wanting += [np.intersect1d(_top(excess, 6), np.flatnonzero(excess > 3))]
    if violation:
        strain = np.abs(violation.prices)
        signs += [
            strain[buses].max(axis=0),
            np.abs(np.diff(violation.prices[buses], axis=0)).sum(axis=0),
        ]
        signs += [
            np.abs(relief(data, violation, every.with_columns(slip.undo(data, every))))
            for slip in SLIPS[every.table]
            if "out of service" in slip.words
        ]
        wanting += [_top(strain, 10), violation.cut_off[:10]]
    rows = every.chosen(np.unique([_top(sign, _MOST_ROWS) for sign in signs]))
    for slip in SLIPS[every.table]:
        yield rows.with_columns(slip.undo(data, rows)), slip.words, slip.rarity
    for each in stored.fitted(data, rows):
        yield each, "has a mistyped value", _FITTED_RARITY[every.table]
    if every.table == "branch":
        for each in redirected(data, every, np.concatenate(wanting), every.rows[_top(oddness, 5)]):
            yield each, "has a wrong digit in a bus number", _DIGIT_RARITY
