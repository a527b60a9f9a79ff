"""Gets the cells out of workbooks and CSV files, as they stand."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from solver.errors import InputError
from solver.formats import archives
from solver.formats.files import (
    MOST_LINES,
    decode,
    plain_name,
    read_bytes,
    require_file_size,
    unpacked,
)

MOST_CELLS = 20_000_000
DEFUSED = re.compile(r"'*[=+\-@\t\r]")
"""Texts that get a leading apostrophe in CSV files, so that spreadsheets do not compute them."""
_SEPARATORS = ";\t,|"
_QUOTED = re.compile(r'"[^"]*"')
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Cell = str | float
"""An empty cell is an empty text."""


@dataclass(frozen=True)
class Sheet:
    name: str
    place: str
    """How messages name it."""
    rows: list[list[Cell]]
    """Without empty rows."""
    lines: list[int]
    separator: str | None = None
    """None in a workbook."""

    def at(self, row: int) -> str:
        return f"{self.place}, {'line' if self.separator else 'row'} {self.lines[row]}"


def read_sheets(data: bytes, file_name: str) -> list[Sheet]:
    """From a workbook, a zip of CSV files or one CSV file."""
    data = unpacked(data, file_name)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{file_name}: is a locked or old Excel file; save it as a plain .xlsx.")
    if archives.is_zip(data):
        return sheets_of_archive(archives.members(data, file_name), file_name)
    if plain_name(file_name).suffix.lower() in (".xlsx", ".xlsm", ".zip"):
        raise InputError(f"{file_name}: is damaged, or not what its ending says.")
    return [_csv_sheet(data, plain_name(file_name).stem, file_name)]


def is_workbook(files: Mapping[str, bytes]) -> bool:
    return "[Content_Types].xml" in files


def sheets_of_archive(files: dict[str, bytes], file_name: str) -> list[Sheet]:
    if is_workbook(files):
        return _workbook_sheets(files, file_name)
    texts = ((name, data) for name, data in files.items() if _is_text_table(name))
    return _csv_sheets(texts, file_name)


def read_folder(folder: Path) -> list[Sheet]:
    try:
        paths = sorted(path for path in folder.iterdir() if _is_text_table(path.name))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}.") from None
    if not paths:
        raise InputError(f"{folder}: cannot be read as a case: the folder has no CSV files.")
    return _csv_sheets(((path.name, read_bytes(path)) for path in paths), str(folder))


def _is_text_table(name: str) -> bool:
    path = plain_name(name)
    return path.suffix.lower() in (".csv", ".tsv") and not path.name.startswith((".", "~$"))


def _csv_sheets(files: Iterable[tuple[str, bytes]], container: str) -> list[Sheet]:
    sheets, size = [], 0
    for name, packed in files:
        place = f"{container}/{name}"
        data = unpacked(packed, place)
        size += len(data)
        require_file_size(size, container)
        sheets.append(_csv_sheet(data, plain_name(PurePosixPath(name).name).stem, place))
        require_cells(sum(len(row) for sheet in sheets for row in sheet.rows), container)
    return sheets


def require_cells(count: int, place: str) -> None:
    if count > MOST_CELLS:
        raise InputError(f"{place}: has more than the limit of {MOST_CELLS:,} cells.")


def _csv_sheet(data: bytes, name: str, place: str) -> Sheet:
    text = decode(data, place)
    if declared := re.match(r'"?sep=([;\t,|])"?[;\t,| ]*$', text, re.MULTILINE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    require_cells(text.count(separator), place)
    reader = csv.reader(io.StringIO(text), delimiter=separator, strict=True, skipinitialspace=True)
    sheet, line = Sheet(name, place, [], [], separator), 1
    try:
        for row in reader:
            if "".join(row).strip():
                sheet.rows.append([_undefused(cell) if cell[:1] == "'" else cell for cell in row])
                sheet.lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(f"{place}, line {line}: a quoted text is not closed properly.") from None
    return sheet


def _undefused(text: str) -> str:
    return text[1:] if DEFUSED.match(text) else text


def _separator(text: str) -> str:
    """The one that splits the most lines alike. Decimal commas are missing from the header."""
    lines = _QUOTED.sub("", text[:20_000]).split("\n")[:50]

    def agreement(separator: str) -> int:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        return max(counts.values(), default=0)

    return max(_SEPARATORS, key=agreement) if any(map(agreement, _SEPARATORS)) else ","


def _workbook_sheets(files: dict[str, bytes], file_name: str) -> list[Sheet]:
    import openpyxl

    # The library would drop the escape of an underscore, and so change what follows it.
    files = {name: content.replace(b"_x005F_", b"_x005f_") for name, content in files.items()}
    # Packed anew, so that the library meets only what has passed the limits.
    checked = io.BytesIO(archives.zipped(files, zipfile.ZIP_STORED))
    sheets, cells = [], 0
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(checked, read_only=True, data_only=True, keep_links=False)
            for page in book.worksheets:
                sheet = Sheet(page.title, f"{file_name}, sheet '{page.title}'", [], [])
                page.reset_dimensions()
                for line, values in enumerate(page.iter_rows(values_only=True), 1):
                    cells += max(len(values), MOST_CELLS // MOST_LINES)
                    require_cells(cells, file_name)
                    row = list(_cells(values))
                    if any(not isinstance(cell, str) or cell.strip() for cell in row):
                        sheet.rows.append(row)
                        sheet.lines.append(line)
                sheets.append(sheet)
    except InputError:
        raise
    except Exception:  # The library passes on whatever its XML parser and its own code raise.
        raise InputError(f"{file_name}: the workbook is damaged; save it again as .xlsx.") from None
    return sheets


def _cells(values: Sequence[object]) -> Iterator[Cell]:
    for value in values:
        if isinstance(value, int | float):
            yield float(value)
        else:
            # Excel spells control characters as _x000D_.
            text = "" if value is None else str(value)
            yield re.sub("_x(00[01][0-9A-F]|005f)_", lambda code: chr(int(code[1], 16)), text)
