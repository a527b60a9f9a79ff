"""The suspect values of a case, likeliest first."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.diagnosis.causes import Cause
from solver.diagnosis.suspects.columns import corrections
from solver.diagnosis.suspects.data import TABLES, Data
from solver.diagnosis.suspects.ranking import Suspect, suspects
from solver.diagnosis.suspects.relief import Violation
from solver.diagnosis.suspects.wording import column_cause, row_cause
from solver.grid.case import Case
from solver.threads import one_blas_thread

ALARM = 3.0
"""The score, from the data alone, at which a value is suspect without any failure."""
PLAUSIBLE = 1.0
"""The odds at which a correction is worth a solve, and counts as the cause if that succeeds."""
_GROSS = 1.5
"""What a gross failure says for a slip in a whole column."""
_MOST_LISTED = 10


class Ranked(NamedTuple):
    cause: Cause
    odds: float
    is_alarm: bool

    def is_plausible(self, doubt: float) -> bool:
        return self.is_alarm or self.odds - doubt >= PLAUSIBLE


def ranked(
    case: Case, violation: Violation | None = None, *, is_gross: bool = False
) -> list[Ranked]:
    """Several corrections of one row may follow each other.

    A failure `is_gross` if even the elastic OPF has no solution.
    """
    with np.errstate(all="ignore"), one_blas_thread():
        data = Data(case)
        columns = sorted(corrections(data), key=lambda each: -each.score)[:3]
        found = [
            Ranked(column_cause(data, each), odds, each.score >= ALARM)
            for each in columns
            if (odds := each.score + _GROSS * is_gross) >= PLAUSIBLE
        ]
        # Until a whole column is put right, no row can be judged against it.
        if found and found[0].is_alarm:
            return found
        rows = sorted(_rows(data, violation), key=lambda each: -each.odds)[: 3 * _MOST_LISTED]
        found += [Ranked(row_cause(data, each), each.odds, each.score >= ALARM) for each in rows]
    return sorted(found, key=lambda each: -each.odds)


def _rows(data: Data, violation: Violation | None) -> Iterator[Suspect]:
    for table in TABLES:
        for each in suspects(data, table, violation):
            if each.odds >= PLAUSIBLE or each.score >= ALARM:
                yield each


def alarms(candidates: list[Ranked], beside: Cause | None = None) -> tuple[Cause, ...]:
    """The likeliest correction of each place, apart from those that `beside` covers."""
    listed = [beside] if beside else []
    for each in candidates:
        if each.is_alarm and not any(each.cause.places & other.places for other in listed):
            listed.append(each.cause)
    return tuple(listed[:_MOST_LISTED])


def check(case: Case) -> tuple[Cause, ...]:
    """Without a solve."""
    return alarms(ranked(case))
