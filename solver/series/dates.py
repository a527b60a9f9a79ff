"""Dates and times of day in their usual spellings, as labels like "2011-01-01 17:00"."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from itertools import pairwise
from typing import NamedTuple

from solver.errors import InputError
from solver.grid.names import folded

_MONTHS = (
    *("jan ene gen", "feb fev", "mar mrz maa mrt", "apr avr abr", "may mai mei mag"),
    *("jun juin giu", "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov"),
    "dec dez dic",
)
"""How their names begin in English and in the other languages of western Europe."""
_CLOCK = re.compile(
    r"(?:^|(?<=[ t,_]))(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"|(?= ?[ap]\.?m))(?: ?(?P<half>[ap])\.?m\.?)?(?: ?(?:uhr|h))?"
    r" ?(?P<zone>(?:z|utc|gmt)?(?:[-+]\d\d(?::?\d\d)?)?)(?: ?\(?[a-z/]{2,9}\)?)?$"
)
_DOTTED_CLOCK = re.compile(r"(?<=\d[ t])(\d\d?)\.(\d\d)(?:\.(\d\d))?$")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[ t_:]?(\d\d)(\d\d)?(\d\d)?(z?))?")
_INTERVAL_END = re.compile(r"(?<=:\d\d)(?: [-–] \d.*|[-–]\d\d?:\d\d(?<=^.{11}))$")
_FILLER = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|t$)|\b(?:of|at)\b"
)
_EXCEL_DAYS, _UNIX_SECONDS = (20_000, 80_000), (6e8, 4.2e9)
_LONGEST = 80


class _Spelt(NamedTuple):
    """A date as it is written, which may not exist."""

    year: int
    pair: tuple[int, int]
    """The day and the month, in this order unless `is_open`."""
    is_open: bool
    clock: timedelta = timedelta()
    zone: timezone | None = None

    def moment(self, month_first: bool) -> datetime | None:
        day, month = self.pair[::-1] if self.is_open and month_first else self.pair
        with suppress(ValueError, OverflowError):
            return datetime(self.year, month, day, tzinfo=self.zone) + self.clock
        return None


def standard_times(
    texts: Sequence[str], place: Callable[[int], str], warnings: list[str]
) -> tuple[str, ...]:
    """Dates and times of day get one spelling, and other labels stay as they are.

    `place` names a row, counted from 0, in a message.
    """
    plain = [_INTERVAL_END.sub("", folded(text[:_LONGEST])) for text in texts]
    # Excel stores 24:00 as the first day of its calendar.
    clocks = [_clock(re.sub("^(1900-01-01|1 day,) 0?0:", "24:", text)) for text in plain]
    if all(clock and not clock[0] for clock in clocks):
        return tuple(_clock_label(clock[1]) for clock in clocks if clock)
    spelt = list(map(_spelt, plain))
    dates = [each for each in spelt if each]
    if 2 * len(dates) <= len(texts):
        return tuple(texts)
    readings = [[each and each.moment(first) for each in spelt] for first in (False, True)]
    whole = [[m for m in reading if m] for reading in readings if all(reading)]
    if not whole:
        row = min(readings, key=lambda reading: reading.count(None)).index(None)
        raise InputError(f"{place(row)}: {texts[row][:40]!r} is no date, as the other times are.")
    if len(whole) == 2 and whole[0] != whole[1] and not re.match(r"\d+\.", plain[0]):
        is_american = re.search(r"[ap]\.?m", plain[0])
        whole = sorted(whole[:: -1 if is_american else 1], key=_unevenness)
        row = next(k for k, pair in enumerate(zip(*whole, strict=True)) if pair[0] != pair[1])
        warnings.append(
            f"{place(row)}: {texts[row]!r} is read as {whole[0][row].day} {whole[0][row]:%B %Y}. "
            "If day and month are the other way round, write the dates as in 2024-12-31."
        )
    return tuple(map(_label, whole[0]))


def from_serial_numbers(texts: Sequence[str]) -> Sequence[str]:
    """Dates in place of Excel's count of days or of Unix time, if all the texts are such."""
    if not all(re.fullmatch(r"\d{5,13}([.,]\d*)?", text) for text in texts):
        return texts
    numbers = [float(text.replace(",", ".")) for text in texts]
    for (low, high), start, seconds in (
        (_EXCEL_DAYS, datetime(1899, 12, 30), 86_400),
        (_UNIX_SECONDS, datetime(1970, 1, 1), 1),
    ):
        is_spelt = all((each := _spelt(text)) and each.moment(False) for text in texts)
        if low < min(numbers) <= max(numbers) < high and not is_spelt:
            return [_label(start + timedelta(minutes=round(n * seconds / 60))) for n in numbers]
    return texts


def _unevenness(moments: list[datetime]) -> timedelta:
    """With day and month the wrong way round, a series leaps by months."""
    naive = [moment.replace(tzinfo=None) for moment in moments]
    return sum((abs(later - earlier) for earlier, later in pairwise(naive)), timedelta())


def _clock(text: str) -> tuple[str, timedelta, timezone | None] | None:
    """What stands before the time of day, that time, and its offset from UTC."""
    if not (found := _CLOCK.search(text)):
        return None
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"] == "p")
    offset = re.sub(r"[^\d]", "", found["zone"]).ljust(4, "0")
    shift = timedelta(hours=int(offset[:2]), minutes=int(offset[2:]))
    if hour > 24 or minute > 59 or second > 60 or shift.days:
        return None
    zone = timezone(-shift if "-" in found["zone"] else shift) if found["zone"] else None
    clock = timedelta(hours=hour, minutes=minute, seconds=round(second))
    return text[: found.start()], clock, zone


def _spelt(text: str) -> _Spelt | None:
    if parts := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone_mark = parts.groups("00")
        text = f"{year}-{month}-{day} {hour}:{minute}:{second}{zone_mark.strip('0')}"
    text = _DOTTED_CLOCK.sub(lambda m: ":".join(m.groups("00")), text)
    date, clock, zone = _clock(text) or (text, timedelta(), None)
    words = re.findall(r"\d+|[^\W\d_]+", _FILLER.sub(" ", date))
    numbers = [word for word in words if word.isdecimal()]
    if len(words) != 3 or len(numbers) < 2 or ":" in date:
        return None
    if len(numbers[0]) == 4:
        year, *pair = numbers
    else:
        *pair, year = numbers
    if len(year) not in (2, 4) or max(map(len, pair)) > 2:
        return None
    full_year = int(year) + (len(year) == 2) * (2000 if int(year) < 70 else 1900)
    if len(pair) == 1:
        month_number = _month(next(word for word in words if not word.isdecimal()))
        named = _Spelt(full_year, (int(pair[0]), month_number), False, clock, zone)
        return named if month_number else None
    is_open = len(numbers[0]) != 4
    first, other = map(int, pair if is_open else pair[::-1])
    return _Spelt(full_year, (first, other), is_open, clock, zone)


def _month(word: str) -> int:
    return next((k for k, names in enumerate(_MONTHS, 1) if word.startswith((*names.split(),))), 0)


def _clock_label(clock: timedelta) -> str:
    minutes, seconds = divmod(int(clock.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)


def _label(moment: datetime) -> str:
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")
