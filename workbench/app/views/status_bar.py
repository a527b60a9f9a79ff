"""The line at the top that says how things stand, and the place for errors."""

from html import escape
from typing import Any

import panel as pn

from solver.errors import counted
from workbench.app.state import causes, status
from workbench.app.views import widgets
from workbench.app.views.panel_fixes import isolated
from workbench.app.views.view import View
from workbench.figures.style import CARD, text


class StatusBar(View):
    def build(self) -> Any:
        self._line = text(name="status", styles={"align-items": "center", "display": "flex"})
        self._error = text(name="message", visible=False)
        self._dark = widgets.button("dark", self.flips("is_dark"), "Dark", 56)
        self._present = widgets.button("present", self.flips("is_presenting"), "Present", 72)
        line = isolated(self._line, margin=0)
        top = widgets.row(line, self._dark, self._present, margin=(6, 14), height=52)
        return pn.Column(top, self._error, sizing_mode="stretch_width", styles=CARD)

    def draw(self) -> None:
        page, case = self.page, self.page.case
        badge, tone, line, detail, binding = map(escape, status.headline(page))
        asides = [counted(count, "edit")] if (count := len(case.study.edits)) else []
        if case.after and case.after.post_outage:
            asides.append(f"Map: after outage {case.after.post_outage.outage}")
        badges = [f'<span class="badge aside">{escape(aside)}</span>' for aside in asides]
        if found := causes.count_line(page):
            badges.append(f'<span class="badge cause">{found}</span>')
        whole, small = line, ""
        if binding:
            whole, small = f"{line} · {binding}", f'<span class="small"> · {binding}</span>'
        if status.is_stale(page):
            tone, badges = (
                "",
                ['<span class="badge stale">Out of date: solve again</span>', *badges],
            )
        self._line.text = (
            f'<div class="line" role="status"><span class="badge {tone}">{badge}</span>'
            f'{"".join(badges)}<span title="{whole}">{line}{small}</span></div>'
            f'<div class="detail" title="{detail}">{detail}</div>'
        )
        message = f'<div class="error" role="alert">{escape(page.error)}</div>'
        self._error.update(text=message, visible=bool(page.error))
        widgets.put(self._dark, label="Light" if page.look.is_dark else "Dark")
        widgets.put(self._present, label="Leave" if page.look.is_presenting else "Present")
