"""A profile from a table: a column of times, and columns headed like edits."""

import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError, some_of
from solver.families.edits import ALL_LOAD, FIELDS, Target
from solver.families.timeline import LOADS, REGIONS, ProfileError, Timeline, parse_column
from solver.formats.sheets.cells import Cell, Sheet
from solver.formats.sheets.table import MOST_TITLE_ROWS, Table, cell_text, key_of
from solver.grid.case import Case
from solver.grid.names import leading_kind
from solver.grid.profile import Profile
from solver.series.time_columns import TIME_TITLES, WITH_UNIT, cell_at, times_in

_NO_VALUE = ("", "-", "–", "na", "n/a", "#n/a", "null", "none")
_SWITCH = {"true": 1.0, "on": 1.0, "yes": 1.0, "false": 0.0, "off": 0.0, "no": 0.0}
_FIELD_SPELLINGS = "|".join(
    sorted({name.replace("_", "[-_ .]?") for each in FIELDS.values() for name in each}, key=len)[
        ::-1
    ]
)
_LOOSE_TITLE = re.compile(rf"([a-z]+)[-_ .]*(.+?)[-_ .]*({_FIELD_SPELLINGS})", re.IGNORECASE)
_FIELD_NAMES = {key_of(name): name for each in FIELDS.values() for name in each}
_UNIT_CELL = re.compile(r"mw|mvar?|kw|gw|p\.?u\.?|%|.+/mwh|[(\[].*[)\]]", re.IGNORECASE)
_TOTALS = ("total", "totals", "sum", "summe", "mean", "average")
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,'])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
"""With both marks, a number shows which one is decimal."""
_HIGHEST_USUAL_SCALE = 10


def header_row(sheet: Sheet) -> int | None:
    """The early row with the most titles of a profile. A title above it may have one by chance."""
    counts = [
        sum(bool(_as_edit(cell)[0]) + (key_of(cell) in TIME_TITLES) / 2 for cell in row)
        * any(_as_edit(cell)[0] for cell in row)
        for row in sheet.rows[:MOST_TITLE_ROWS]
    ]
    return max(range(len(counts)), key=lambda row: (counts[row], row)) if any(counts) else None


def profile_in(sheet: Sheet, case: Case, warnings: list[str]) -> Profile:
    top = header_row(sheet)
    if top is None:
        found = some_of([repr(cell_text(cell)[:30]) for cell in sheet.rows[0]], 4)
        raise InputError(
            f"{sheet.at(0)}: no column is headed like an edit, such as load, bus.5.load_mw, "
            f"generator.3.pg_max or area.2.load_mw; found {found}."
        )
    sheet = _without_remarks(sheet, top, warnings)
    header = sheet.rows[top]
    if len(sheet.rows) == top + 1:
        raise InputError(f"{sheet.at(top)}: the profile has no rows under its header.")
    named = {k: _column(sheet, top, k, case) for k, cell in enumerate(header) if _as_edit(cell)[0]}
    table = Table(sheet, top, [named[k][0] if k in named else None for k in range(len(header))])
    times = times_in(sheet, top, [k for k in range(len(header)) if k not in named], warnings)
    values = [_numbers(table, title) * factor for title, factor in named.values()]
    profile = Profile(times, tuple(title for title, _ in named.values()), np.transpose(values))
    try:
        Timeline(case, profile)
    except ProfileError as error:
        row = top if error.row is None else top + 1 + error.row
        raise InputError(
            f"{cell_at(sheet, row, list(named)[error.column])}: {error.cause}"
        ) from None
    for title, column in zip(profile.columns, values, strict=True):
        if empty := np.flatnonzero(np.isnan(column)).tolist():
            warnings.append(
                f"{table.at(empty[0])}: empty cells, as here under {title}, leave the case's value."
            )
            break
    if (
        "load" in profile.columns
        and (values[profile.columns.index("load")] > _HIGHEST_USUAL_SCALE).any()
    ):
        warnings.append(
            f"{sheet.at(top)}: the column load multiplies every load, and goes above "
            f"{_HIGHEST_USUAL_SCALE}. Head it load_mw if it is the total, or load (%)."
        )
    return profile


def _without_remarks(sheet: Sheet, top: int, warnings: list[str]) -> Sheet:
    """Without comments, a row of units, totals, and the header again where files were joined."""
    rows, header = dict(zip(sheet.lines, sheet.rows, strict=True)), sheet.rows[top]
    for row, (line, cells) in enumerate(list(rows.items())[top + 1 :], top + 1):
        texts = [cell_text(cell).strip() for cell in cells]
        if cells == header or re.match("#(?![nN]/)|```", texts[0]):
            del rows[line]
        elif row == top + 1 and _are_units(header, texts):
            rows[sheet.lines[top]] = [
                f"{title} ({unit.strip('()[]')})" if unit and _as_edit(title)[0] else title
                for title, unit in zip_longest(header, texts[: len(header)], fillvalue="")
            ]
            del rows[line]
        elif row > top + 2 and key_of(texts[0]) in _TOTALS and row >= len(sheet.rows) - 4:
            warnings.append(f"{sheet.at(row)}: the row {texts[0]!r} is no time, and is not read.")
            del rows[line]
    return replace(sheet, rows=list(rows.values()), lines=list(rows))


def _are_units(header: list[Cell], texts: list[str]) -> bool:
    under = [text for title, text in zip(header, texts, strict=False) if _as_edit(title)[0]]
    has_no_time = len(under) < len(header) and not any(map(key_of, texts))
    is_told = has_no_time or any(map(_UNIT_CELL.fullmatch, under))
    return is_told and not any(re.search(r"\d", text) for text in under)


def _as_edit(cell: Cell) -> tuple[str, str]:
    """The title as an edit spells it, and the unit in brackets after it. Empty if it is none."""
    title, unit = " ".join(cell_text(cell)[:400].split()), ""
    if parts := WITH_UNIT.fullmatch(title):
        title, unit = parts[1], parts[2].strip()
    key = key_of(title)
    if key == "load" and key_of(unit) in ("mw", "mvar"):
        key += key_of(unit)
    whole = {"load": "load", "loadscale": "load", "basemva": "base_mva"}
    if name := (whole | {key_of(name): name for name in LOADS}).get(key):
        return name, unit
    if parts := _LOOSE_TITLE.fullmatch(title):
        element = leading_kind(f"{parts[1]} 1")[0] or parts[1].lower()
        if element in (*FIELDS, *REGIONS):
            id_ = re.sub(r"^(\d+)[ _](\d+)$", r"\1-\2", parts[2])
            return f"{element}.{id_}.{_FIELD_NAMES[key_of(parts[3])]}", unit
    # A mistyped one is still a column of the profile, and gets its own message.
    return (title if re.fullmatch(r"[a-zA-Z]+\..+\.\w+", title) else ""), unit


def _column(sheet: Sheet, top: int, column: int, case: Case) -> tuple[str, float]:
    """Its title with the element's number, and what its values are multiplied by."""
    title, unit = _as_edit(sheet.rows[top][column])
    try:
        target = parse_column(title, case)
    except InputError as error:
        raise InputError(f"{cell_at(sheet, top, column)}: {error}") from None
    if target == ALL_LOAD and unit == "%":
        return str(target), 0.01
    own = case.in_currency(target.unit) if isinstance(target, Target) else target.unit
    if key_of(unit) not in (
        key_of(own),
        "",
        *["pu", "factor"] * (not own),
        *["deg"] * (own == "°"),
    ):
        wanted = f"in {own}" if own else "a plain number"
        raise InputError(
            f"{cell_at(sheet, top, column)}: {target} must be {wanted}, not in {unit}."
        )
    return str(target), 1.0


def _numbers(table: Table, title: str) -> Floats:
    def number(row: int, cell: Cell) -> float:
        text = cell.strip().casefold() if isinstance(cell, str) else "0"
        if text in _NO_VALUE:
            return np.nan
        if title.endswith(".in_service") and text in _SWITCH:
            return _SWITCH[text]
        if title == "load" and text.endswith("%") and "%" not in table.title(title):
            return number(row, text[:-1]) / 100
        if grouped := _GROUPED.fullmatch(text):
            return float(text.replace(grouped[1], "").replace(",", "."))
        try:
            return table.number(row, title, cell)
        except InputError as error:
            place = table.at(row)
            cause = str(error).removeprefix(place)
            raise InputError(f"{place}, column {table.columns[title] + 1}{cause}") from None

    try:
        return table.numbers(title, np.nan)
    except InputError:
        return np.array([number(row, cell) for row, cell in enumerate(table.cells(title))])
