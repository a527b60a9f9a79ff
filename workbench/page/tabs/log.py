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
        result = None if scene.is_solving else scene.result
        notes = result.warnings if result else scene.study.case.warnings
        lines = [f"Note: {note}" for note in notes]
        if scene.records:
            lines += [words.LOG_HEADER, *(words.log_lines(r.row) for r in scene.records)]
        if result or not scene.records:
            lines.append(words.status_line(result._outcome) if result else "Nothing is solved yet.")
        self._log.text = f'<pre style="white-space: pre-wrap">{escape(chr(10).join(lines))}</pre>'
