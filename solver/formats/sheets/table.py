"""Finds the header in a sheet, and reads its columns by name."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.errors import InputError
from solver.formats.sheets.cells import Cell, Sheet

Titles = Mapping[str, Sequence[str]]
"""The name of each column, and its other spellings."""
MOST_TITLE_ROWS = 30
_NUMBER = re.compile(r"[-+]?(?:(?:\d+[.,]?\d*+|[.,]\d++)(?:e[-+]?\d++)?|inf|infinity|nan)", re.I)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPING_SPACE = re.compile(r"(?<=\d)[\xa0\u202f](?=\d{3}(?!\d))")
_LONGEST_NUMBER = 400
_TEXT_COLUMNS = ("NAME", "interface")


def key_of(title: Cell) -> str:
    """What is left of a title without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", cell_text(title).casefold())


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def headers_in(sheet: Sheet, titles: Titles) -> list[list[str | None]]:
    """For each early row, the columns that its cells would name."""
    names = {key_of(title): name for name, others in titles.items() for title in (name, *others)}
    return [[names.get(key_of(cell)) for cell in row] for row in sheet.rows[:MOST_TITLE_ROWS]]


def find_table(sheet: Sheet, titles: Titles, least: int) -> "Table | None":
    """The table under the early row that has the most of these titles, and `least` or more."""
    headers = headers_in(sheet, titles)
    counts = [len(set(header) - {None}) for header in headers]
    if max(counts, default=0) < least:
        return None
    row = counts.index(max(counts))
    return Table(sheet, row, headers[row])


def _is_plain(cells: list[Cell]) -> bool:
    """Whether they can be converted all at once, with no doubt about what a sign means."""
    return not "".join(map(str, cells)).strip("0123456789.+-eE")


class Table:
    def __init__(self, sheet: Sheet, header_row: int, names: Sequence[str | None]) -> None:
        self.sheet, self._first = sheet, header_row + 1
        self._rows = sheet.rows[self._first :]
        self.height = len(self._rows)
        self.columns = {name: column for column, name in enumerate(names) if name}
        header = sheet.rows[header_row] if header_row >= 0 else [name or "" for name in names]
        self._titles = {
            name: cell_text(header[column]).strip()[:40]
            for name, column in self.columns.items()
            if key_of(header[column]) != key_of(name)
        }
        self.unknown = [
            cell_text(title).strip()
            for title, name in zip(header, names, strict=True)
            if not name and key_of(title)
        ]
        for column, name in enumerate(names):
            if name and self.columns[name] != column:
                raise InputError(f"{sheet.at(header_row)}: there are two columns for {name}.")
        width = max((k + 1 for k, title in enumerate(header) if key_of(title)), default=0)
        for row, cells in enumerate(self._rows):
            # Workbooks leave out the empty cells that end a row.
            short = len(cells) < width and sheet.separator
            if short or any(cell_text(cell).strip() for cell in cells[len(header) :]):
                raise self.error(row, f"this row has {len(cells)} cells, the header {width}")

    def at(self, row: int | None) -> str:
        return self.sheet.place if row is None else self.sheet.at(self._first + row)

    def error(self, row: int | None, cause: str) -> InputError:
        return InputError(f"{self.at(row)}: {cause}.")

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self.columns]:
            raise self.error(-1, f"the header has no column {', '.join(missing)}")

    def cells(self, name: str) -> list[Cell]:
        column = self.columns.get(name)
        return [
            row[column] if column is not None and column < len(row) else "" for row in self._rows
        ]

    def texts(self, name: str) -> list[str]:
        return [cell_text(cell) for cell in self.cells(name)]

    def empty(self, name: str) -> Mask:
        cells = self.cells(name)
        return np.array([isinstance(cell, str) and not cell.strip() for cell in cells], dtype=bool)

    def numbers(self, name: str, empty: float | None = None) -> Floats:
        """`empty` stands for empty cells, which are refused without it."""
        cells = self.cells(name)
        if self.sheet.separator and self._decimal_mark == "." and _is_plain(cells):
            with suppress(ValueError):
                return np.array(cells, dtype=float)
        return np.array([self.number(row, name, cell, empty) for row, cell in enumerate(cells)])

    def whole_numbers(self, name: str) -> Indices:
        numbers = self.numbers(name)
        for row in np.flatnonzero(~(np.abs(numbers) <= 2**53) | (numbers != np.floor(numbers))):
            raise self.error(int(row), f"{name} is {numbers[row]:g}, not a whole number")
        return numbers.astype(np.int64)

    def title(self, name: str) -> str:
        """As the file spells it."""
        return self._titles.get(name, name)

    def number(self, row: int, name: str, cell: Cell, empty: float | None = None) -> float:
        if not isinstance(cell, str):
            return cell
        text = _GROUPING_SPACE.sub("", cell.strip().replace("−", "-"))
        if not text and empty is not None:
            return empty
        if len(text) > _LONGEST_NUMBER or not _NUMBER.fullmatch(text):
            found = repr(text[:40]) if text else "empty"
            raise self.error(row, f"{self.title(name)} is {found}, where a number is needed")
        if ("," in text or "." in text) and self._decimal_mark not in text:
            raise self.error(
                row,
                f"{name} is {text[:40]!r}, which is ambiguous here; write all numbers with one "
                "decimal mark and without thousands separators",
            )
        return float(text.replace(",", "."))

    @cached_property
    def _decimal_mark(self) -> str:
        """That of the first number which cannot be a count of thousands, else the usual one."""
        columns = [self.columns[name] for name in self.columns if name not in _TEXT_COLUMNS]
        for row in self._rows:
            for cell in (row[column] for column in columns if column < len(row)):
                text = cell.strip()[:_LONGEST_NUMBER] if isinstance(cell, str) else ""
                mark = re.search("[.,]", text)
                if mark and _NUMBER.fullmatch(text) and not _MAYBE_THOUSANDS.fullmatch(text):
                    return mark[0]
        return "," if self.sheet.separator == ";" else "."
