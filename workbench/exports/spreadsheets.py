"""Data frames as an Excel workbook or as a zip of CSV files."""

from collections.abc import Iterator, Mapping

import pandas as pd

from solver.formats.archives import zipped
from solver.formats.sheets.writing import csv_files, workbook_bytes

Tables = Mapping[str, pd.DataFrame]


def workbook(tables: Tables) -> bytes:
    return workbook_bytes({name: _rows(table) for name, table in tables.items()})


def csv_archive(tables: Tables) -> bytes:
    return zipped(csv_files({name: _rows(table) for name, table in tables.items()}))


def _rows(table: pd.DataFrame) -> Iterator[list[object]]:
    yield list(table.columns)
    for row in table.itertuples(index=False):
        yield [_cell(value) for value in row]


def _cell(value: object) -> object:
    if isinstance(value, tuple | list):
        return str(value)
    return None if pd.isna(value) else value
