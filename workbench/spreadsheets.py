"""Tables as an Excel workbook or as CSV files. A text never turns into a formula."""

import io
import zipfile
from collections.abc import Mapping

import pandas as pd
from xlsxwriter import Workbook

Tables = Mapping[str, pd.DataFrame]
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _cell(value: object) -> object:
    if isinstance(value, float) and value in (float("inf"), float("-inf")):
        return "Inf" if value > 0 else "-Inf"
    if isinstance(value, tuple):
        return str(value)
    return None if pd.isna(value) else value


def workbook(tables: Tables) -> bytes:
    buffer = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with Workbook(buffer, options) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            # Even without that option, XlsxWriter reads "{=…}" as an array formula.
            sheet.add_write_handler(str, lambda sheet, *arguments: sheet.write_string(*arguments))
            sheet.write_row(0, 0, table.columns, bold)
            for number, row in enumerate(table.itertuples(index=False), 1):
                sheet.write_row(number, 0, map(_cell, row))
            sheet.set_column(0, len(table.columns), 15)
            sheet.freeze_panes(1, 0)
    return buffer.getvalue()


def csv_archive(tables: Tables) -> bytes:
    """A zip with a file for each table. Spreadsheets take a leading apostrophe to mean text."""

    def defused(value: object) -> object:
        return (
            f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value
        )

    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, table in tables.items():
            # Without the byte-order mark, Excel assumes a legacy code page.
            archive.writestr(
                f"{name}.csv", table.map(defused).to_csv(index=False).encode("utf-8-sig")
            )
    return buffer.getvalue()
