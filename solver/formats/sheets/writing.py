"""Writes rows as a workbook or as CSV files. A text never turns into a formula."""

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence

from solver.errors import InputError
from solver.formats.sheets.delimited import DEFUSED

Rows = Iterable[Sequence[object]]
"""The first is the header. None is an empty cell."""


class _Exact(float):
    """XlsxWriter formats 16 digits, and some numbers need 17 to read back the same."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0").upper()


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if isinstance(cell, float):
                        cell = _Exact(cell) if math.isfinite(cell) else _word_for(cell)
                    write = sheet.write_string if isinstance(cell, str) else sheet.write
                    if cell is not None and write(line, column, cell, None if line else bold):
                        raise InputError(f"Row {line + 1} of '{name}' does not fit in a workbook.")
                if not line:
                    sheet.set_column(0, len(row), 15)
            sheet.freeze_panes(1, 0)
    return buffer.getvalue()


def _word_for(number: float) -> str:
    return str(number).replace("inf", "Inf").replace("nan", "NaN")


def csv_files(sheets: Mapping[str, Rows]) -> dict[str, bytes]:
    return {f"{name}.csv": _csv_bytes(rows) for name, rows in sheets.items()}


def _csv_bytes(rows: Rows) -> bytes:
    text = io.StringIO()
    plain, quoting = csv.writer(text), csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    for row in rows:
        # Blanks that start a cell count only within quotes.
        is_indented = any(isinstance(cell, str) and cell.startswith(" ") for cell in row)
        (quoting if is_indented else plain).writerow(map(_defused, row))
    # Without the byte-order mark, Excel assumes a legacy code page.
    return text.getvalue().encode("utf-8-sig")


def _defused(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and DEFUSED.match(cell) else cell
