"""The start of a RAW file: its first record, its two titles, and which version it is."""

import re
from typing import NamedTuple

from solver.formats.notes import Notes
from solver.formats.raw import layout
from solver.formats.raw.records import RawError, Record, split

Line = tuple[int, str]
_COMMENTS = ("@!", "/", "!", "#")
_VERSION_IN_COMMENT = re.compile(r"(?:PSS\S{0,6}E[- ]|rawd)(\d\d)", re.IGNORECASE)
_VERSION_30_BUS_FIELDS = 11
_WHOLE_BUS = r"""\d+[\s,]+(?:'.*'|".*")[\s,]+\d\S*?[\s,]+[1-4][\s,]+\S+?[\s,]+\d"""
_SURELY_DATA = re.compile(rf"\s*(?:{_WHOLE_BUS}|GENERAL\s*,.*=|0\s*/\s*END OF)", re.IGNORECASE)
_LIKE_DATA = re.compile(r"\s*(?:\d+\s*(?:[,/'\"]|$)|[A-Z]+\s*,.*=)")


class Heading(NamedTuple):
    case: Record
    version: int
    titles: list[str]
    body: list[Line]
    """The lines that follow, without blank ones and comments."""


def read_heading(text: str, notes: Notes) -> Heading:
    lines = text.split("\n")
    start = next((k for k, line in enumerate(lines) if _has_data(line)), None)
    if start is None:
        raise RawError(1, "the file is empty")
    case = Record(start + 1, split(lines[start], start + 1), layout.positions(33)["case"])
    titles, end = _titles(lines, start + 1, notes)
    body = [(number, line) for number, line in enumerate(lines[end:], end + 1) if _has_data(line)]
    return Heading(case, _version(case, lines[start], body), titles, body)


def _has_data(line: str) -> bool:
    text = line.lstrip()
    return bool(text) and not text.startswith(_COMMENTS)


def _titles(lines: list[str], start: int, notes: Notes) -> tuple[list[str], int]:
    """Also returns where they end. A line of "@!" is a title only if no other is there for it."""
    titles: list[str] = []
    comments: list[str] = []
    end = start
    while end < len(lines) and len(titles) < 2:
        line = lines[end][:200]
        if _SURELY_DATA.match(line) or (end >= start + 2 and _LIKE_DATA.match(line)):
            break
        (comments if line.lstrip().startswith("@!") else titles).append(lines[end].strip())
        end += 1
    if end < min(start + 2, len(lines)):
        notes.add("The file lacks a title line, so its data are taken to start on line", end + 1)
    return titles + comments[: 2 - len(titles)], end


def _version(case: Record, first_line: str, body: list[Line]) -> int:
    version = case.whole("REV")
    if not version and (named := _VERSION_IN_COMMENT.search(first_line)):
        version = int(named[1])
    if not version:
        # Version 30 is the last that need not name itself. Its buses carry their shunts.
        widths = {len(split(line, number)) for number, line in body[:1]}
        version = 30 if widths & {_VERSION_30_BUS_FIELDS - 1, _VERSION_30_BUS_FIELDS} else 33
    if version not in layout.VERSIONS:
        raise case.error(f"this is RAW version {version}; we read 30 to {layout.VERSIONS[-1]}")
    return version
