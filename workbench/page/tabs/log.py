"""The solver's log, as the command line prints it."""

from html import escape
from typing import Any

import panel as pn

from workbench import words
from workbench.page.scene import Scene
from workbench.page.style import text
from workbench.page.tabs.base import Tab


class LogTab(Tab):
    def build(self) -> Any:
        self._log = text(name="log", margin=8)
        return pn.Column(self._log, scroll=True, sizing_mode="stretch_both")

    def show(self, scene: Scene) -> None:
        if not self.seen.is_new("log", scene.study.case, scene.result, len(scene.records)):
            return
        lines = [words.LOG_HEADER, *(words.log_lines(record.row) for record in scene.records)]
        if scene.result and not scene.is_solving:
            lines += ["", words.status_line(scene.result._outcome), *scene.result.warnings]
        elif not scene.records:
            lines = [*scene.study.case.warnings, "Nothing is solved yet."]
        self._log.text = f"<pre>{escape(chr(10).join(lines))}</pre>"
