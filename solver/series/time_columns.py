"""The times of a profile, from the columns of its table that name no value."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from solver.errors import InputError
from solver.formats.sheets.cells import Sheet
from solver.formats.sheets.table import cell_text, key_of
from solver.series.dates import from_serial_numbers, standard_times

_CALENDAR = ("year", "month", "day")
_DATES = ("date", "day", "datum")
_HOURS = ("hour", "hours", "hr", "h", "he", "hourending", "period", "stunde")
_TIMES = ("time", "times", "timestamp", "datetime", "snapshot", "label", "zeit", "uhrzeit")
TIME_TITLES = (*_CALENDAR, *_DATES, *_HOURS, *_TIMES)
WITH_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")


def cell_at(sheet: Sheet, row: int, column: int) -> str:
    return f"{sheet.at(row)}, column {column + 1}"


def times_in(sheet: Sheet, top: int, others: list[int], warnings: list[str]) -> tuple[str, ...]:
    """Without a column of times, the rows are numbered from 1."""
    rows = sheet.rows[top + 1 :]
    texts = {k: [cell_text(r[k]).strip() if k < len(r) else "" for r in rows] for k in others}
    texts = {k: [re.sub(r"^(\d+)[.,]0+$", r"\1", text) for text in texts[k]] for k in others}
    keys = {k: key_of(WITH_UNIT.sub(r"\1", cell_text(sheet.rows[top][k]))) for k in others}
    filled = [k for k in others if any(texts[k])]
    chosen = _time_columns({k: keys[k] for k in filled})
    for k in (k for k in filled if k not in chosen and keys[k] not in ("", "index", "unnamed0")):
        title = cell_text(sheet.rows[top][k]).strip()[:40]
        is_numeric = all(re.fullmatch(r"[-+\d.,eE]*", text) for text in texts[k])
        if is_numeric and keys[k] not in TIME_TITLES:
            raise InputError(
                f"{cell_at(sheet, top, k)}: {title!r} names no value of a case; write `load`, "
                "or as in `bus.5.load_mw`, or delete the column."
            )
        warnings.append(f"{cell_at(sheet, top, k)}: the column {title!r} is not read.")
    if not chosen:
        return tuple(str(row) for row in range(1, len(rows) + 1))

    def place(row: int) -> str:
        return cell_at(sheet, top + 1 + row, chosen[0])

    for k in chosen:
        for row in (row for row, text in enumerate(texts[k]) if not text):
            # Beside a column of hours, a date is often written only once.
            if k == chosen[-1] or not row:
                raise InputError(f"{cell_at(sheet, top + 1 + row, k)}: the time is empty.")
            texts[k][row] = texts[k][row - 1]
    first, *rest = (texts[k] for k in chosen)
    if len(rest) > 1:
        first, rest = ["-".join(parts) for parts in zip(first, *rest[:2], strict=True)], rest[2:]
    labels = standard_times(
        first if keys[chosen[0]] in _HOURS else from_serial_numbers(first), place, warnings
    )
    if rest:
        labels = standard_times(_joined(labels, standard_times(rest[0], place, [])), place, [])
    return labels


def _time_columns(keys: dict[int, str]) -> list[int]:
    """One; or a date and an hour; or a year, a month, a day and perhaps an hour."""

    def first(*names: str) -> list[int]:
        return [k for k, key in keys.items() if key in names][:1]

    calendar, hour = [k for name in _CALENDAR for k in first(name)], first(*_HOURS, *_TIMES)
    if len(calendar) == len(_CALENDAR):
        return calendar + hour
    if date := first(*_DATES):
        return date + hour
    titled = [k for k, key in keys.items() if re.search("time|date|zeit", key)]
    return first(*_TIMES) or titled[:1] or hour or [k for k in keys if k == 0]


def _joined(days: Sequence[str], hours: Sequence[str]) -> list[str]:
    """Hours that count from 1 are those that end then, and 48 or 96 periods make a day."""
    pairs = list(zip(days, hours, strict=True))
    if not all(re.fullmatch(r"\d{4}-\d\d-\d\d 00:00", day) for day in days):
        return [f"{day} {hour}" for day, hour in pairs]
    if not all(re.fullmatch("[0-9]{1,3}", hour) for hour in hours):
        return [hour if hour.startswith(day[:10]) else f"{day[:10]} {hour}" for day, hour in pairs]
    numbers = list(map(int, hours))
    periods = next((count for count in (24, 48, 96) if max(numbers) <= count * 25 / 24), 288)
    start, step = (
        int(min(numbers) > 0 and (1 in numbers or periods in numbers)),
        timedelta(1) / periods,
    )
    return [
        str(datetime.fromisoformat(day) + (number - start) * step)
        for day, number in zip(days, numbers, strict=True)
    ]
