"""Splits MATLAB source into tokens."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from solver.formats.matlab import budget
from solver.formats.matlab.values import LARGEST_ARRAY, Matrix, cell_array

MOST_TOKENS = 3_000_000
MOST_ASSIGNMENTS = 250_000
SILENT_COMMANDS = (
    *("disp", "display", "fprintf", "printf", "puts", "warning", "format", "clc", "close"),
    *("more", "echo", "beep", "drawnow", "tic", "toc"),
)
"""They only show something, or change how it is shown."""
CLEARING_COMMANDS = ("clear", "clearvars")
_TOKENS_BEFORE_COUNTING = 20_000
_CHUNK = 2**20


class MatlabError(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


class Table(NamedTuple):
    values: Matrix
    row_lines: list[int]


class Token(NamedTuple):
    kind: str
    """number, name, string, table, newline, eof, or the operator itself."""
    text: str
    line: int
    spaced: bool
    """Whether a space comes before it: inside brackets `1 -2` and `1 - 2` differ."""
    table: Table | None = None


_GAP = r"(?:[^\S\n]++|[%#][^\n]*+|\.\.\.[^\n]*+\n?)*+"
_NUMBER = r"(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?"
# Right after a value, an apostrophe transposes it.
_STRING = r"""(?<![\w)\]}'.])'(?:[^'\n]++|'')*+'|"(?:[^"\n]++|"")*+\""""
_OPERATOR = r"\.[*/^']|[-+*/=~!<>]=|&&|\|\||[-+*/^=<>&|~!:;,.()\[\]{}@]|(?<=[\w)\]}'.])'"
_NAME = r"[A-Za-z][A-Za-z0-9_]*+"
_TOKEN = re.compile(
    rf"{_GAP}(?:(?P<name>{_NAME})|(?P<number>{_NUMBER})|(?P<newline>\n)|(?P<string>{_STRING})"
    rf"|(?P<operator>{_OPERATOR})|(?P<other>.)|(?P<eof>\Z))"
)
_BLOCK_COMMENT_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*$", re.MULTILINE)
_COMMENT = re.compile(r"%[^\n]*")
_MAYBE_NUMBERS = re.compile(r"((?:[-+.0-9eE \t\n;,]++|Inf|inf|NaN|nan|%[^\n]*+)*+)\]")
_NUMBERS = (
    r"(?:[ \t\n;,]++|%[^\n]*+|[-+]?+(?:(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
    r"|Inf|inf|NaN|nan)(?=[ \t\n;,%\]]))*+\]"
)
_TEXT_LINE = r"[ \t]*+'((?:[^'\n]|'')*+)'[ \t]*+;?[ \t]*+\n"
_TEXT_COLUMN = re.compile(rf"[ \t]*\n(?:{_TEXT_LINE})++[ \t]*\}}")
_SYMBOL = re.compile(
    rf"{_GAP}(?:{_NAME}|{_NUMBER}|(?P<assignment>=(?!=))|\[{_NUMBERS}|\{{{_TEXT_COLUMN.pattern}"
    rf"|{_STRING}|{_OPERATOR}|(?s:.)|\Z)"
)
_VALUE_OR_GAP = bytes(b" 0"[chr(code) not in " \t\n;,"] for code in range(256))
_EMPTY_CELL = re.compile(r",[ \t]*+,")
_COMMANDS = {*SILENT_COMMANDS, *CLEARING_COMMANDS}
_WORD = r"""'[^'\n]*+'|"[^"\n]*+"|[^\s;,%#'"]++"""
_WORDS = re.compile(rf"[ \t]++(?![=(]|[-+*/]=|\.\.\.)(?:(?:{_WORD})[ \t]*+){{1,1000}}+")


def tokenise(source: str) -> Iterator[Token]:
    if _has_more_words(source, 0, len(source), budget.MOST_VALUES):
        raise MatlabError(1, f"the file has over {budget.MOST_VALUES:,} values")
    source = _without_block_comments(source)
    position, line, previous, count = 0, 1, "newline", 0
    while (match := _TOKEN.match(source, position)) and (kind := str(match.lastgroup)) != "eof":
        count += 1
        if count == _TOKENS_BEFORE_COUNTING:
            _require_few_symbols(source)
        start, end = match.span(kind)
        if spaced := start > position:
            line += source.count("\n", position, start)
        text, table = match[kind], None
        if kind == "other":
            cause = "a quoted text is not closed" if text in "'\"" else None
            raise MatlabError(line, cause or f"unexpected character {text!r}")
        if kind == "string":
            text = text[1:-1].replace(2 * text[0], text[0])
        elif kind == "operator":
            table, end = _table(source, text, end, line) if text in "[{" else (None, end)
            kind = text if table is None else "table"
        yield Token(kind, text, line, spaced, table)
        is_command = kind == "name" and text in _COMMANDS and previous in ("newline", ";", ",")
        if is_command and (words := _WORDS.match(source, end)):
            yield from _as_arguments(words[0], line)
            end = words.end()
        if kind in ("newline", "table"):
            line += source.count("\n", start, end)
        position, previous = end, kind
    yield Token("eof", "", source.count("\n") + 1 - source.endswith("\n"), True)


def _as_arguments(words: str, line: int) -> Iterator[Token]:
    """`clear a b` means `clear('a', 'b')`."""
    for k, word in enumerate(re.findall(_WORD, words)):
        yield Token("," if k else "(", "", line, False)
        yield Token("string", word.strip("'\""), line, False)
    yield Token(")", "", line, False)


def _require_few_symbols(source: str) -> None:
    """Counting is ten times as fast as making tokens, so a file that is too long fails early."""
    symbols = islice(_SYMBOL.finditer(source), MOST_TOKENS + 1)
    kinds = Counter(map(attrgetter("lastgroup"), symbols))
    if kinds.total() > MOST_TOKENS:
        raise MatlabError(1, f"the file has over {MOST_TOKENS:,} symbols outside plain tables")
    if kinds["assignment"] > MOST_ASSIGNMENTS:
        raise MatlabError(1, f"the file has over {MOST_ASSIGNMENTS:,} assignments")


def _without_block_comments(source: str) -> str:
    if "%{" not in source and "#{" not in source:
        return source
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


def _has_more_words(source: str, start: int, end: int, most: int) -> bool:
    if end - start < 2 * most:
        return False
    pieces = (source[at : min(at + _CHUNK + 1, end)] for at in range(start, end, _CHUNK))
    shapes = (piece.encode("ascii", "replace").translate(_VALUE_OR_GAP) for piece in pieces)
    return sum(shape.count(b"0 ") for shape in shapes) >= most


def _table(source: str, bracket: str, start: int, line: int) -> tuple[Table | None, int]:
    """Reads bare numbers or a column of texts in bulk, and tells where they end."""
    if bracket == "{":
        if not (match := _TEXT_COLUMN.match(source, start)):
            return None, start
        texts = [text.replace("''", "'") for text in re.findall(_TEXT_LINE, match[0])]
        return Table(cell_array(texts, (len(texts), 1)), []), match.end()
    if not (match := _MAYBE_NUMBERS.match(source, start)):
        return None, start
    end = match.end()
    if source.count(";", start, end) > MOST_TOKENS or _has_more_words(
        source, start, end, LARGEST_ARRAY
    ):
        raise MatlabError(line, f"this table has over {LARGEST_ARRAY:,} values, or too many rows")
    rows, row_lines = _rows(_COMMENT.sub("", match[1]), line)
    try:
        return Table(np.loadtxt(rows, ndmin=2) if rows else np.empty((0, 0)), row_lines), end
    except ValueError:
        if re.compile(_NUMBERS).match(source, start):
            require_equal_widths([len(row.split()) for row in rows], row_lines)
        return None, start


def _rows(body: str, first_line: int) -> tuple[list[str], list[int]]:
    if gap := _EMPTY_CELL.search(body):
        line = first_line + body.count("\n", 0, gap.start())
        raise MatlabError(line, "a value is missing between two commas")
    rows, row_lines = [], []
    for line, text in enumerate(body.replace(",", " ").split("\n"), first_line):
        for row in text.split(";"):
            if row and not row.isspace():
                rows.append(row)
                row_lines.append(line)
    return rows, row_lines


def require_equal_widths(widths: list[int], lines: list[int]) -> None:
    if len(set(widths)) > 1:
        usual = Counter(widths).most_common(1)[0][0]
        line, width = next(row for row in zip(lines, widths, strict=True) if row[1] != usual)
        raise MatlabError(line, f"this row has {width} values, the others {usual}")
