"""What the labels of a profile's rows mean: how long each row lasts, and which one is asked for."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from numbers import Integral

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError, some_of
from solver.series.dates import standard_times

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_SUNDAY, _SPRING_MONTHS = 6, (3, 4, 9, 10)


def durations(times: Sequence[str]) -> Floats:
    """In hours. A row lasts until the next date or time of day; with other labels, for one hour.

    The last row lasts as long as the one before, and so does a row before a break of over a day.
    """
    moments = _moments(times)
    # An hour that is repeated when the clocks go back lasts as long as its twin.
    ordered = sorted(set(moments))
    if len(ordered) < 2:
        return np.ones(len(times))
    steps: list[timedelta] = []
    for start, end in pairwise(ordered):
        step, before = end - start, steps[-1] if steps else None
        if before and (before < _DAY < step or (step == before + _HOUR and _clocks_go_on(start))):
            step = before
        steps.append(step)
    lasts = dict(zip(ordered, [*steps, steps[-1]], strict=True))
    return np.array([lasts[moment] / _HOUR for moment in moments])


def _clocks_go_on(start: datetime) -> bool:
    is_that_night = start.weekday() == _SUNDAY and start.month in _SPRING_MONTHS and start.hour < 3
    return is_that_night and start.tzinfo is None


def _moments(times: Sequence[str]) -> list[datetime]:
    """None at all, unless every label is a date, or every one a time of day."""
    with suppress(InputError, ValueError):
        labels = standard_times(times, str, [])
        if all(re.fullmatch(r"\d\d(:[0-5]\d){1,2}", label) for label in labels):
            return _over_midnight(labels)
        if all(re.match(r"\d{4}-\d\d-\d\d ", label) for label in labels):
            moments = list(map(datetime.fromisoformat, labels))
            if any(moment.tzinfo for moment in moments):
                return [moment.replace(tzinfo=moment.tzinfo or UTC) for moment in moments]
            return moments
    return []


def _over_midnight(clocks: Sequence[str]) -> list[datetime]:
    day = datetime(2001, 1, 1)
    moments: list[datetime] = []
    for clock in clocks:
        parts = zip(map(int, clock.split(":")), (3600, 60, 1), strict=False)
        since = timedelta(seconds=sum(count * seconds for count, seconds in parts))
        if moments and day + since < moments[-1] - _DAY / 4:
            day += _DAY
        moments.append(day + since)
    return moments


def row_at(times: Sequence[str], time: object) -> int:
    """A number is a row from 0. A text is a label, or the end of just one, such as "17:00"."""
    if isinstance(time, Integral) and not isinstance(time, bool):
        if not -len(times) <= int(time) < len(times):
            raise InputError(f"The profile has the rows 0 to {len(times) - 1:,}, not {time}.")
        return int(time) % len(times)
    text = str(time).strip()
    if text in times:
        return times.index(text)
    labels, wanted = times, text
    with suppress(InputError):
        labels, (wanted,) = standard_times(times, str, []), standard_times([text], str, [])
    rows = [row for row, label in enumerate(labels) if f" {label}".endswith(f" {wanted}")]
    if not rows and re.fullmatch("[0-9]{1,2}", text):
        rows = [row for row, label in enumerate(labels) if label[-5:] == f"{text:0>2}:00"]
    if len({labels[row] for row in rows}) > 1:
        raise InputError(f"{text!r} could be {some_of([times[r] for r in rows], 3)}. Name one.")
    if not rows:
        raise InputError(
            f"The profile has no time {text!r}; it runs from {times[0]} to {times[-1]}."
        )
    return rows[0]
