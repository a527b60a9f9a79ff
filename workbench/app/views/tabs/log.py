"""The solver's log, as the command line prints it."""

from html import escape
from typing import Any

from workbench.app.state import status
from workbench.app.views import widgets
from workbench.app.views.view import View
from workbench.figures.style import text
from workbench.text import words


class LogTab(View):
    def build(self) -> Any:
        self._log = text(name="log", margin=8)
        return widgets.column(self._log, scroll=True)

    def draw(self) -> None:
        case, records = self.page.case, self.page.records
        outcome = None if self.page.activity.is_solving else case.outcome
        if not self.drawn.is_new("log", notes := status.notes(self.page), outcome, records):
            return
        lines = [f"Note: {note}" for note in notes]
        if records:
            lines += [words.LOG_HEADER, *(words.log_lines(record.row) for record in records)]
        if outcome or not records:
            lines.append(words.status_line(outcome) if outcome else "Nothing is solved yet.")
        self._log.text = f'<pre style="white-space: pre-wrap">{escape(chr(10).join(lines))}</pre>'
