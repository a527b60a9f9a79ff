"""Gives a case the profile in a file or a DataFrame."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

from solver.errors import InputError, some_of
from solver.families.timeline import Timeline
from solver.formats.files import decode, plain_name, refusal, unpacked
from solver.formats.sheets.cells import Cell, Sheet, read_sheets
from solver.formats.sheets.table import key_of
from solver.grid.case import Case
from solver.grid.profile import Profile
from solver.series.change_reader import profile_of_changes
from solver.series.table_reader import header_row, profile_in

_MOST_COLUMNS = 100_000
"""A profile may have some for every bus."""


def is_profile(data: bytes, file_name: str) -> bool:
    """For a file that might also be a case or a side table."""
    name = plain_name(file_name)
    if name.suffix.lower() not in (".csv", ".tsv"):
        return name.match("scenarios_*.m")
    sheet = read_sheets(data, file_name, _MOST_COLUMNS)[0]
    top = header_row(sheet)
    return top is not None and {"bus", "id", "row"}.isdisjoint(map(key_of, sheet.rows[top]))


def with_profile_file(case: Case, data: bytes, file_name: str) -> Case:
    warnings: list[str] = []
    if plain_name(file_name).suffix.lower() == ".m":
        source = decode(unpacked(data, file_name), file_name)
        profile = profile_of_changes(source, file_name, case, warnings)
        try:
            Timeline(case, profile)
        except InputError as error:
            raise refusal(file_name, error) from None
    else:
        sheet = _chosen(read_sheets(data, file_name, _MOST_COLUMNS), file_name, warnings)
        profile = profile_in(sheet, case, warnings)
    return _with_profile(case, profile, warnings)


def with_profile_frame(case: Case, frame: Any) -> Case:
    """The times are in a column or in the index. Messages count rows as a saved file would."""
    is_counted = frame.index.name is None and frame.index.dtype.kind == "i"
    if not is_counted:
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows: list[list[Cell]] = [[str(title) for title in frame.columns]]
    rows += [[float(c) if isinstance(c, Real) else str(c) for c in row] for row in cells]
    if not rows[0]:
        raise InputError("The profile has no columns.")
    sheet = Sheet("", "The profile", rows, list(range(1, len(rows) + 1)))
    warnings: list[str] = []
    return _with_profile(case, profile_in(sheet, case, warnings), warnings)


def _with_profile(case: Case, profile: Profile, warnings: Sequence[str]) -> Case:
    return replace(
        case, profile=profile, warnings=tuple(dict.fromkeys((*case.warnings, *warnings)))
    )


def _chosen(sheets: list[Sheet], file_name: str, warnings: list[str]) -> Sheet:
    filled = [sheet for sheet in sheets if sheet.rows]
    if not filled:
        raise InputError(f"{file_name}: is empty, where a profile is needed.")
    headed = [sheet for sheet in filled if header_row(sheet) is not None]
    first, *others = [s for s in headed if key_of(s.name) == "profile"] or headed or filled[:1]
    if others:
        names = some_of([sheet.name for sheet in (first, *others)])
        raise InputError(f"{file_name}: has several profiles ({names}); name one sheet 'profile'.")
    if unread := [sheet.name for sheet in filled if sheet is not first]:
        warnings.append(
            f"{file_name}: the profile is in '{first.name}'; not read: {some_of(unread)}."
        )
    return first
