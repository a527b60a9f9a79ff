"""Downloading the result that the page shows, or its case."""

import io
import re
from pathlib import Path

from solver.formats.writing import case_bytes
from workbench.page import widgets
from workbench.page.report import report_html
from workbench.page.scene import Scene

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
        self._format.param.watch(lambda _: self.offer(self._scene), "value")
        self.panel = widgets.row(self._format, self._button, margin=(0, 0, 4, 0))

    @property
    def _wants_result(self) -> bool:
        return str(self._format.value).startswith(_SOLVED)

    def offer(self, scene: Scene) -> None:
        self._scene, has_result = scene, scene.result is not None and not scene.is_solving
        name = file_stem(scene.study.case.name) + self._format.value
        self._button.param.update(filename=name, disabled=self._wants_result and not has_result)

    def _content(self) -> io.BytesIO:
        scene, name = self._scene, self._button.filename
        if not (self._wants_result and scene.result):
            return io.BytesIO(case_bytes(scene.study.edited, name))
        if name.endswith(".html"):
            return io.BytesIO(report_html(scene.result, scene.report, scene.result_edits).encode())
        return io.BytesIO(scene.result._content(Path(name)))
