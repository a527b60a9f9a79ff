"""Splits the text of a CSV file into rows."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from solver.errors import InputError

DEFUSED = re.compile(r"'*[=+\-@\t\r]")
"""Texts that get a leading apostrophe in CSV files, so that spreadsheets do not compute them."""
LONGEST_CELL = 30_000
_SEPARATORS = ";\t,|"
_DECLARATION = re.compile(r'\A"?sep=([;\t,|])"?[;\t,| ]*$', re.MULTILINE | re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_LINE = re.compile(r"[^\n]*+\n|[^\n]++")
_PART = rf'"((?:[^"]++|"")*+)"|([^"\n]{{{LONGEST_CELL}}})(?=[,;\t])'
_STATEMENT = re.compile(rf"((?:(?:{_PART})[,;\t]?)*+)(?P<rest>[^\n]*+)\n?")
_TITLE_AMONG_OTHERS = re.compile(
    r'\s*+(?:"?MATLAB"?([,;\t|])[,;\t| "]*+\w|[\w "]*+([,;\t|])[ "]*+MATLAB\b)', re.IGNORECASE
)
_SAMPLE = 20_000

NumberedRow = tuple[int, list[str]]


def separator_of(text: str) -> str:
    """The one that splits the most lines alike. Decimal commas are missing from the header."""
    if declared := _DECLARATION.match(text):
        return declared[1]
    # The header of a profile may be longer than the usual sample.
    end = max(_SAMPLE, text.find("\n", _SAMPLE, 100 * _SAMPLE) * 3)
    lines = _QUOTED.sub("", text[:end]).split("\n")
    # The last line may be cut short.
    lines = lines[: min(50, max(1, len(lines) - (len(text) > end)))]

    def agreement(separator: str) -> int:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return max(counts.values(), default=0)

    return max(_SEPARATORS, key=agreement) if any(map(agreement, _SEPARATORS)) else ","


def table_rows(text: str, separator: str, place: str) -> Iterator[NumberedRow]:
    lines = (line[0] for line in _LINE.finditer(text, _start(text)))
    reader, line = csv.reader(lines, delimiter=separator, strict=True, skipinitialspace=True), 1
    try:
        for row in reader:
            yield line, [_undefused(cell) if cell[:1] == "'" else cell for cell in row]
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{place}, line {line}: a quoted text is not closed properly.") from None


def statement_rows(text: str, place: str) -> Iterator[NumberedRow]:
    """One column of MATLAB, in which commas and semicolons separate nothing.

    Only a line that is too long for one cell goes on in the next cells.
    """
    if beside := _TITLE_AMONG_OTHERS.match(text, _start(text)):
        yield from table_rows(text, beside[1] or beside[2], place)
        return
    # Spreadsheets fill all rows to one width with empty cells.
    header = re.search(r'^\W*MATLAB"?([,;\t| ]*)$', text[:_SAMPLE], re.MULTILINE | re.IGNORECASE)
    padding, line = header[1] if header else "", 1
    for match in _STATEMENT.finditer(text, _start(text)):
        parts = re.findall(_PART, match[1])
        cells = [quoted.replace('""', '"') or plain for quoted, plain in parts]
        rest = match["rest"]
        if cells and len(cells[-1]) < LONGEST_CELL and not rest.strip(",;\t| "):
            rest = ""
        yield line, [_undefused(cell) for cell in (*cells, rest.removesuffix(padding))]
        line += match[0].count("\n")


def _start(text: str) -> int:
    return declared.end() if (declared := _DECLARATION.match(text)) else 0


def _undefused(text: str) -> str:
    return text[1:] if text[:1] == "'" and DEFUSED.match(text) else text
