"""Measures a workbook in its XML, which is many times as fast as reading it."""

import re
from collections.abc import Iterable, Iterator
from functools import cache

_ROW_END = re.compile(rb"</(?:\w{1,20}:)?row>")
_REFERENCE = re.compile(rb' r="([A-Z]{1,3})(\d{1,12})"')


def count_tags(parts: Iterable[bytes], tag: str) -> int:
    count = 0
    for part in parts:
        # The elements have the prefix of the root, if it has one.
        root = re.search(rb"<(\w{1,20}:)?\w", part[:1000])
        opening = b"<" + ((root and root[1]) or b"") + tag.encode()
        if opening in part:
            count += sum(part.count(opening + end) for end in (b" ", b">", b"/"))
    return count


def row_ends(part: bytes) -> Iterator[tuple[int, int]]:
    """The row and the column of each row's last cell. Empty cells before it are not stored."""
    start = row = 0
    for end in _ROW_END.finditer(part):
        if found := _REFERENCE.match(part, max(start, part.rfind(b' r="', start, end.start()))):
            row, column = int(found[2]), _column_number(found[1])
        else:
            row, column = row + 1, part.count(b"<c", start, end.start())
        yield row, column
        start = end.end()


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
