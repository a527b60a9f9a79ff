"""A line of a RAW file as fields."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from solver.formats.sheets.cells import MOST_CELLS

# An apostrophe does not close a text if a word follows it, or a quote that opens nothing:
# 'O'Neill' and 'Smiths' Mill' are one name each.
_FIELD = re.compile(
    r"""\s*+
    (?: '(.*?)' (?![^',/]*+'\s*+(?:[,/]|$)) | "(.*?)" | ([^\s,/]*+) )
    (?=[\s,/]|$) \s*+ (,?)""",
    re.VERBOSE,
)
_PLAIN_FIELD = r""" *+(?:'[^',]*+'|[^\s,/'"]++) *+"""
_PLAIN = re.compile(f"{_PLAIN_FIELD}(?:,{_PLAIN_FIELD})*+")
_ENDLESS = 1e20
LONGEST_LINE = 2000
_LONG_LINE = re.compile(rf"\n[^\n]{{{LONGEST_LINE + 1},{2 * LONGEST_LINE}}}")


class RawError(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def check_size(text: str) -> None:
    """Finds what is past a limit before time and memory go into the rest."""
    if text.count(",") > MOST_CELLS:
        raise RawError(1, f"the file has more than the limit of {MOST_CELLS:,} fields")
    number, position = 1, 0
    for match in _LONG_LINE.finditer(text):
        number, position = number + text.count("\n", position, match.end()), match.end()
        # Comments and titles may have any length.
        if (
            number > 4
            and "/" not in match[0]
            and not match[0].lstrip().startswith(("@!", "!", "#"))
        ):
            split(match[0], number)


def split(text: str, line: int) -> list[str]:
    """Commas or blanks separate the fields, and a slash starts a comment."""
    if len(text) <= LONGEST_LINE and _PLAIN.fullmatch(text):
        return [field.strip().strip("'") for field in text.split(",")]
    fields, position, text = [], 0, text.rstrip()
    while position < len(text):
        if position > LONGEST_LINE:
            raise RawError(line, f"the line is longer than {LONGEST_LINE:,} characters")
        match = _FIELD.match(text, position, position + LONGEST_LINE)
        assert match
        single, double, bare, comma = match.groups()
        if bare == "" and not comma:
            break
        if bare and bare[0] in "'\"":
            raise RawError(line, "a quoted text is not closed")
        fields.append(bare or (single or "").replace("''", "'") or double or "")
        position = match.end()
    return fields


class Record(NamedTuple):
    line: int
    fields: list[str]
    positions: Mapping[str, int]

    def text(self, name: str, default: str = "") -> str:
        return self.text_at(self.positions.get(name, len(self.fields))) or default

    def text_at(self, position: int) -> str:
        return self.fields[position].strip() if position < len(self.fields) else ""

    def number(self, name: str, default: float | None = 0.0) -> float:
        """A blank field has the format's default. None stands for a field that has none."""
        return self.number_at(self.positions.get(name, len(self.fields)), name, default)

    def number_at(self, position: int, name: str, default: float | None = 0.0) -> float:
        text = self.text_at(position)
        if not text and default is not None:
            return default
        try:
            value = float(text.replace("D", "E").replace("d", "e").replace("_", " _"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            found = repr(text[:40]) if text else "blank"
            raise self.error(f"{name} is {found}, where a number is needed")
        return value

    def limit(self, name: str, default: float = 0.0) -> float:
        """Some writers give the largest number that they have for "no limit"."""
        value = self.number(name, default)
        return math.copysign(math.inf, value) if abs(value) >= _ENDLESS else value

    def whole(self, name: str, default: int | None = 0) -> int:
        value = self.number(name, default)
        if not (float(value).is_integer() and abs(value) < 1e15):
            raise self.error(f"{name} is {value:g}, not a whole number")
        return int(value)

    def code(self, name: str, default: int, choices: range) -> int:
        value = self.whole(name, default)
        if value not in choices:
            raise self.error(f"{name} is {value}; it can be {choices[0]} to {choices[-1]}")
        return value

    def is_on(self, name: str) -> bool:
        return bool(self.code(name, 1, range(2)))

    def positive(self, name: str, default: float | None) -> float:
        value = self.number(name, default)
        if value <= 0:
            raise self.error(f"{name} is {value:g}, and must be above 0")
        return value

    def error(self, cause: str) -> RawError:
        return RawError(self.line, cause)
