"""Splits MATLAB source into tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.formats.matlab.values import LARGEST_ARRAY, Cell

MOST_TOKENS = 3_000_000
_TOO_MANY_TOKENS = f"the file has over {MOST_TOKENS:,} symbols outside plain tables"


class MatlabError(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class Table(NamedTuple):
    values: Floats | Cell
    row_lines: list[int]


class Token(NamedTuple):
    kind: str
    """number, name, string, table, newline, eof, or the operator itself."""
    text: str
    line: int
    spaced: bool
    """Whether a space comes before it: inside brackets `1 -2` and `1 - 2` differ."""
    table: Table | None = None


_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]+|[%\#][^\n]*|\.\.\.[^\n]*\n?)
      | (?P<newline>\n)
      | (?P<number>(?:[0-9]+(?:\.(?![*/^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)
      | (?P<name>[A-Za-z][A-Za-z0-9_]*)
      | (?P<operator>\.[*/^']|[=~!<>]=|&&|\|\||[-+*/^=<>&|~!:;,.()\[\]{}'])""",
    re.VERBOSE,
)
_STRINGS = {"'": re.compile(r"'((?:[^'\n]|'')*+)'"), '"': re.compile(r'"((?:[^"\n]|"")*+)"')}
_BLOCK_COMMENT_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_COMMENT = re.compile(r"%[^\n]*")
_PLAIN_TABLE = re.compile(r"((?:[-+.0-9eE \t\n;,]++|Inf|inf|NaN|nan|%[^\n]*+)*+)\]")
_TEXT_LINE = r"[ \t]*+'((?:[^'\n]|'')*+)'[ \t]*+;?[ \t]*+\n"
_TEXT_COLUMN = re.compile(rf"[ \t]*\n(?:{_TEXT_LINE})++[ \t]*\}}")
_VALUE_OR_GAP = {code: " " if chr(code) in " \t\n;," else "0" for code in range(128)}
_EMPTY_CELL = re.compile(r",[ \t]*,")
_ENDS_A_VALUE = {"number", "name", "table", ")", "]", "}", "'"}


def tokenise(source: str) -> Iterator[Token]:
    source = _without_block_comments(source)
    if source.count("=") > MOST_TOKENS:
        raise MatlabError(1, _TOO_MANY_TOKENS)
    position, line, spaced, previous, count = 0, 1, False, "", 0
    while position < len(source):
        count += not spaced
        if count > MOST_TOKENS:
            raise MatlabError(line, _TOO_MANY_TOKENS)
        character = source[position]
        is_transpose = character == "'" and previous in _ENDS_A_VALUE and not spaced
        if character in _STRINGS and not is_transpose:
            match = _STRINGS[character].match(source, position)
            if not match:
                raise MatlabError(line, "a quoted text is not closed")
            token = Token("string", match[1].replace(2 * character, character), line, spaced)
        elif (
            character == "["
            and (match := _PLAIN_TABLE.match(source, position + 1))
            and (table := _plain_table(match[1], line))
        ):
            token = Token("table", "[", line, spaced, table)
        elif character == "{" and (match := _TEXT_COLUMN.match(source, position + 1)):
            texts: Cell = [[text.replace("''", "'")] for text in re.findall(_TEXT_LINE, match[0])]
            token = Token("table", "{", line, spaced, Table(texts, []))
        elif match := _TOKEN.match(source, position):
            kind = match[0] if match.lastgroup == "operator" else str(match.lastgroup)
            token = Token(kind, match[0], line, spaced)
        else:
            raise MatlabError(line, f"unexpected character {character!r}")
        line += source.count("\n", position, match.end())
        position, spaced = match.end(), token.kind == "space"
        if not spaced:
            previous = token.kind
            yield token
    yield Token("eof", "", line - source.endswith("\n"), spaced)


def _without_block_comments(source: str) -> str:
    kept, start, depth = [], 0, 0
    for mark in _BLOCK_COMMENT_MARK.finditer(source):
        if mark[1] == "{":
            if not depth:
                kept.append(source[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                kept.append("\n" * source.count("\n", start, mark.end()))
                start = mark.end()
    if depth:
        raise MatlabError(source.count("\n", 0, start) + 1, "a block comment is not closed")
    return "".join(kept) + source[start:]


def _has_too_many_values(body: str) -> bool:
    if len(body) < 2 * LARGEST_ARRAY:
        return False
    shapes = body.translate(_VALUE_OR_GAP)
    return shapes.count(" 0") > LARGEST_ARRAY


def _plain_table(body: str, first_line: int) -> Table | None:
    """Reads a table of bare numbers in bulk; anything else is left to the parser."""
    body = _COMMENT.sub("", body)
    if _EMPTY_CELL.search(body):
        return None
    if body.count(";") > MOST_TOKENS or _has_too_many_values(body):
        raise MatlabError(first_line, "this table is beyond the limit on the size of an array")
    rows, row_lines = [], []
    for line, text in enumerate(body.replace(",", " ").split("\n"), first_line):
        for row in text.split(";"):
            if row and not row.isspace():
                rows.append(row)
                row_lines.append(line)
    if not rows:
        return Table(np.empty((0, 0)), [])
    try:
        return Table(np.loadtxt(rows, ndmin=2), row_lines)
    except ValueError:
        return None
