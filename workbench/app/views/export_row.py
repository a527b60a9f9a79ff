"""Downloading the result that the page shows, or its case."""

from functools import partial
from typing import Any

from workbench.app.state import opening
from workbench.app.state.opening import SOLVED
from workbench.app.views import widgets
from workbench.app.views.view import View

_FORMATS = {
    "The result": {
        "Report (.html)": f"{SOLVED}.html",
        "Excel workbook": f"{SOLVED}.xlsx",
        "CSV files (.zip)": f"{SOLVED}.zip",
        "JSON": f"{SOLVED}.json",
        "Solved case (.m)": f"{SOLVED}.m",
    },
    "The case with its edits": {
        "Case (.m)": ".m",
        "Case (.mat)": ".mat",
        "Case (.xlsx)": ".xlsx",
        "Case (CSV, .zip)": ".zip",
    },
}


class ExportRow(View):
    def build(self) -> Any:
        self._button = widgets.download(
            "export", partial(opening.exported, self.page), "Export", 89
        )
        choice = widgets.select("format", self.sets("export"), groups=_FORMATS)
        return widgets.row(choice, self._button, margin=(0, 0, 4, 0))

    def draw(self) -> None:
        name = opening.file_name(self.page, self.page.look.export)
        widgets.put(self._button, filename=name, disabled=not opening.can_export(self.page))
