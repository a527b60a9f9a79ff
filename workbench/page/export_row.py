"""Downloading the result that the page shows."""

import io
import re
from pathlib import Path

from workbench.page import widgets
from workbench.results import Result

_FORMATS = {
    "Report (.html)": ".html",
    "Excel workbook": ".xlsx",
    "CSV files (.zip)": ".zip",
    "JSON": ".json",
    "Solved case (.m)": ".m",
}


def file_stem(name: str) -> str:
    return re.sub(r"\W+", "_", name)


class ExportRow:
    def __init__(self) -> None:
        self._format = widgets.select("format", "", options=_FORMATS)
        self._button = widgets.download("export", "Export", self._content, 89)
        self._format.param.watch(lambda _: self.offer(self._result), "value")
        self.panel = widgets.row(self._format, self._button, margin=(0, 0, 4, 0))
        self.offer(None)

    def offer(self, result: Result | None) -> None:
        self._result = result
        stem = file_stem(result.case.name) if result else "result"
        self._button.param.update(
            filename=f"{stem}_solved{self._format.value}", disabled=not result
        )

    def _content(self) -> io.BytesIO:
        assert self._result
        return io.BytesIO(self._result._content(Path(self._button.filename)))
