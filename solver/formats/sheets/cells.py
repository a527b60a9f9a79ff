"""Gets the cells out of workbooks and CSV files, as they stand."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from solver.errors import InputError
from solver.formats import archives
from solver.formats.files import (
    decode,
    plain_name,
    read_bytes,
    require_lines,
    unpacked,
)
from solver.formats.sheets import delimited, layout, workbook_size

MOST_CELLS = 20_000_000
_LEAST_WIDTH = 20
"""A row of a workbook counts as this many cells, even if it is empty."""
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


def read_sheets(data: bytes, file_name: str, widest: int = layout.MOST_COLUMNS) -> list[Sheet]:
    """From a workbook, a zip of CSV files or one CSV file."""
    data = unpacked(data, file_name)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{file_name}: is a locked or old Excel file; save it as a plain .xlsx.")
    if archives.is_zip(data):
        return sheets_of_archive(archives.members(data, file_name), file_name, widest)
    if plain_name(file_name).suffix.lower() in (".xlsx", ".xlsm", ".zip"):
        raise InputError(f"{file_name}: is damaged, or not what its ending says.")
    return _csv_sheets([(file_name, file_name, data)], file_name, widest)


def is_workbook(files: Mapping[str, bytes]) -> bool:
    return "[Content_Types].xml" in files


def sheets_of_archive(
    files: dict[str, bytes], file_name: str, widest: int = layout.MOST_COLUMNS
) -> list[Sheet]:
    if is_workbook(files):
        return _workbook_sheets(files, file_name, widest)
    texts = ((name, f"{file_name}/{name}", files[name]) for name in files if _is_text_table(name))
    return _csv_sheets(texts, file_name, widest)


def read_folder(folder: Path) -> list[Sheet]:
    try:
        paths = sorted(path for path in folder.iterdir() if _is_text_table(path.name))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}.") from None
    if not paths:
        raise InputError(f"{folder}: cannot be read as a case: the folder has no CSV files.")
    if len(paths) > archives.MOST_MEMBERS:
        raise InputError(f"{folder}: holds over the limit of {archives.MOST_MEMBERS:,} CSV files.")
    texts = ((path.name, f"{folder}/{path.name}", read_bytes(path)) for path in paths)
    return _csv_sheets(texts, str(folder), layout.MOST_COLUMNS)


def _is_text_table(name: str) -> bool:
    path = plain_name(name)
    return path.suffix.lower() in (".csv", ".tsv") and not path.name.startswith((".", "~$"))


def _csv_sheets(
    files: Iterable[tuple[str, str, bytes]], container: str, widest: int
) -> list[Sheet]:
    """Each file by its name and place. All are measured before the first is parsed."""
    texts, size, lines, cells = [], 0, 0, 0
    for name, place, packed in files:
        data = unpacked(packed, place, size)
        size += len(data)
        text = decode(data, place)
        separator, count = delimited.separator_of(text), text.count("\n")
        lines, cells = lines + count, cells + count + text.count(separator)
        require_lines(lines, container)
        require_cells(cells, container)
        texts.append((Sheet(plain_name(name).stem, place, [], [], separator), text))
    for sheet, text in texts:
        if len(texts) > 1 and sheet.name.strip().casefold() == layout.STATEMENTS:
            rows = delimited.statement_rows(text, sheet.place)
        else:
            rows = delimited.table_rows(text, str(sheet.separator), sheet.place)
        for line, row in rows:
            _add_row(sheet, line, row, widest)
    return [sheet for sheet, _ in texts]


def _add_row(sheet: Sheet, line: int, row: Sequence[Cell], most: int) -> None:
    if len(row) > most and row[most:].count("") < len(row) - most:
        raise InputError(f"{sheet.place}: has over the limit of {most:,} columns.")
    if any(not isinstance(cell, str) or cell.strip() for cell in row):
        sheet.rows.append(list(row[:most]))
        sheet.lines.append(line)


def require_cells(count: int, place: str) -> None:
    if count > MOST_CELLS:
        raise InputError(f"{place}: has more than the limit of {MOST_CELLS:,} cells.")


def _require_small_workbook(files: Mapping[str, bytes], file_name: str) -> None:
    parts = [content for content in files.values() if b"sheetData" in content]
    if workbook_size.count_tags(files.values(), "sheet") > archives.MOST_MEMBERS:
        raise InputError(f"{file_name}: has over the limit of {archives.MOST_MEMBERS:,} sheets.")
    require_cells(_LEAST_WIDTH * workbook_size.count_tags(parts, "row"), file_name)
    require_cells(workbook_size.count_tags(parts, "c"), file_name)
    cells = 0
    for part in parts:
        previous = 0
        for row, width in workbook_size.row_ends(part):
            cells += max(width, _LEAST_WIDTH) + _LEAST_WIDTH * max(0, row - previous - 1)
            require_cells(cells, file_name)
            previous = row


def _workbook_sheets(files: dict[str, bytes], file_name: str, widest: int) -> list[Sheet]:
    _require_small_workbook(files, file_name)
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
                    # Counted again, since a cell need not say where it stands.
                    cells += max(len(values), _LEAST_WIDTH)
                    require_cells(cells, file_name)
                    _add_row(sheet, line, list(_cells(values)), widest)
                sheets.append(sheet)
    except InputError:
        raise
    except Exception:  # The library passes on whatever its XML parser and its own code raise.
        raise InputError(f"{file_name}: the workbook is damaged; save it again as .xlsx.") from None
    return sheets


def _cells(values: Sequence[object]) -> Iterator[Cell]:
    for value in values:
        if value is None:
            yield ""
        elif isinstance(value, int | float):
            yield float(value)
        else:
            # Excel spells control characters as _x000D_.
            text = str(value)
            yield re.sub("_x(00[01][0-9A-F]|005f)_", lambda code: chr(int(code[1], 16)), text)
