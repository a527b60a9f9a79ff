"""The bar at the top: Solve, how things stand, and errors. In Present it is the headline."""

from html import escape
from typing import Any

import panel as pn

from solver.errors import counted
from workbench.app.state import causes, editing, solving, status, story
from workbench.app.views import widgets
from workbench.app.views.keys import listen_after
from workbench.app.views.view import View
from workbench.figures.style import CARD, text

_FILLING = {"flex": "1 1 0", "width": "0", "min-width": "0"}


class StatusBar(View):
    def build(self) -> Any:
        large: dict[str, Any] = {"color": "primary", "height": 38, "styles": {"font-size": "16px"}}
        self._solve = widgets.button("solve", self.does(solving.solve), "Solve", 84, **large)
        self._stop = widgets.button("stop", self.does(solving.stop), "Stop", 52, height=38)
        self._line = text(name="status", align="center", styles=_FILLING, margin=(0, 0, 0, 6))
        self._notes = widgets.button("notes", lambda: self.sets("tab")("Log"), "", 72)
        self._dark = widgets.button("dark", self.flips("is_dark"), "Dark", 54)
        self._present = widgets.button("present", self.flips("is_presenting"), "Present", 72)
        listen_after(self._present)
        self._story = text(name="story", align="center", styles=_FILLING)
        fix = self.does(editing.apply_fix)
        self._apply = widgets.button("apply-fix", fix, "Apply", 84, **large)
        self._error = text(name="message", visible=False)
        parts = self._solve, self._stop, self._line, self._notes, self._dark, self._present
        top = widgets.row(*parts, margin=(4, 8), min_height=44)
        self._told = widgets.row(self._story, self._apply, margin=(0, 8, 8, 12), visible=False)
        return pn.Column(top, self._told, self._error, sizing_mode="stretch_width", styles=CARD)

    def draw(self) -> None:
        page, look = self.page, self.page.look
        self._line.text = self._status()
        message = f'<div class="error" role="alert">{escape(page.error)}</div>'
        self._error.update(text=message, visible=bool(page.error))
        widgets.put(self._solve, disabled=page.job is not None)
        widgets.put(self._stop, disabled=not page.jobs.keys() & {"main", "series"})
        count = len(status.notes(page))
        widgets.put(
            self._notes, label=counted(count, "note"), visible=count > 0 and not look.is_presenting
        )
        widgets.put(self._dark, label="Light" if look.is_dark else "Dark")
        widgets.put(self._present, label="Leave" if look.is_presenting else "Present")
        widgets.put(self._told, visible=look.is_presenting)
        if look.is_presenting:
            self._draw_story()

    def _status(self) -> str:
        page, is_presenting = self.page, self.page.look.is_presenting
        badge, tone, line, detail = map(escape, status.headline(page))
        first, second = [f"<span>{line}</span>"], []
        if status.is_stale(page):
            tone = ""
            first.append(
                _badge(
                    "stale", f"Out of date: {'solve' if page.case.time is None else 'play'} again"
                )
            )
        elif change := story.cost_change(page):
            first.append(f'<span class="change {change.direction}">{escape(change.words)}</span>')
        if is_presenting:
            second.append(f'<b class="case-name">{escape(story.title(page))}</b>')
        second += [_badge("aside", aside) for aside in story.asides(page)]
        if found := causes.count_line(page):
            second.append(_badge("cause", found))
        rows = [
            f'<div class="first"><span class="badge {tone}">{badge}</span> {" ".join(first)}</div>',
            f'<div class="second">{" ".join(second)} {detail * (not is_presenting)}</div>',
        ]
        if is_presenting:
            return f'<div class="line large" role="status">{rows[1]} {rows[0]}</div>'
        return f'<div class="line" role="status">{" ".join(rows)}</div>'

    def _draw_story(self) -> None:
        """The last words stay during a solve, so that the map keeps its size."""
        page, is_solving = self.page, self.page.activity.is_solving
        fix = causes.chosen_fix(page)
        widgets.put(self._apply, visible=fix is not None, disabled=page.job is not None)
        self._story.styles = _FILLING | {"opacity": "0.35" if is_solving else "1"}
        if not is_solving:
            offer = f" <b>Fix: {escape(fix.description)}.</b>" if fix else ""
            self._story.text = f'<p class="told">{escape(story.in_words(page))}{offer}</p>'


def _badge(kind: str, words: str) -> str:
    return f'<span class="badge {kind}">{escape(words)}</span>'
