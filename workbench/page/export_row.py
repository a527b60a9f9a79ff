"""Downloading the result that the page shows, or its case."""

import io
import re
from pathlib import Path

from solver.formats.writing import case_bytes
from solver.grid.case import Case
from workbench.page import widgets
from workbench.results import Result

_SOLVED = "_solved"
_FORMATS = {
    "The result": {
        "Report (.html)": f"{_SOLVED}.html",
        "Excel workbook": f"{_SOLVED}.xlsx",
        "CSV files (.zip)": f"{_SOLVED}.zip",
        "JSON": f"{_SOLVED}.json",
        "Solved case (.m)": f"{_SOLVED}.m",
    },
    "The case with its edits": {
        "Case (.m)": ".m",
        "Case (.mat)": ".mat",
        "Case (.xlsx)": ".xlsx",
        "Case (CSV, .zip)": ".zip",
    },
}


def file_stem(name: str) -> str:
    return re.sub(r"\W+", "_", name)


class ExportRow:
    def __init__(self) -> None:
        self._format = widgets.select("format", "", groups=_FORMATS)
        self._button = widgets.download("export", "Export", self._content, 89)
        self._format.param.watch(lambda _: self.offer(self._case, self._result), "value")
        self.panel = widgets.row(self._format, self._button, margin=(0, 0, 4, 0))

    @property
    def _wants_result(self) -> bool:
        return str(self._format.value).startswith(_SOLVED)

    def offer(self, case: Case, result: Result | None) -> None:
        self._case, self._result = case, result
        name = file_stem(case.name) + self._format.value
        self._button.param.update(filename=name, disabled=self._wants_result and not result)

    def _content(self) -> io.BytesIO:
        name = self._button.filename
        if self._wants_result and self._result:
            return io.BytesIO(self._result._content(Path(name)))
        return io.BytesIO(case_bytes(self._case, name))
