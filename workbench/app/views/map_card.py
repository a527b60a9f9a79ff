"""The map, with its bar and its key."""

from html import escape
from typing import Any

import numpy as np

from solver.families.limits import Limit
from solver.opf.record import Record
from workbench.app.state import causes, selecting, status
from workbench.app.views import widgets
from workbench.app.views.map_bar import MapBar
from workbench.app.views.panel_fixes import isolated
from workbench.app.views.view import View
from workbench.figures.colour_key import scale_html
from workbench.figures.contour import contour
from workbench.figures.geometry import Geometry
from workbench.figures.map import Canvas
from workbench.figures.marks import (
    cause_marks,
    cause_tags,
    change_marks,
    iteration_marks,
    outage_marks,
    result_marks,
)
from workbench.figures.shading import SHADINGS, shading
from workbench.figures.style import CARD, text

_OVERLAY = {"position": "absolute", "right": "40px", "z-index": "4", "pointer-events": "none"}
_HINT = _OVERLAY | {"top": "46px", "max-width": "calc(100% - 56px)"}


class MapCard(View):
    def build(self) -> Any:
        self.canvas, self._bar = Canvas(), MapBar(self.page)
        self.canvas.on_click(self.does(selecting.pick))
        self.plots = [self.canvas.plot]
        self._hint = text(name="hint", sizing_mode=None, styles=_HINT)
        self._key = text(name="colour-key", sizing_mode=None, styles=_OVERLAY | {"bottom": "58px"})
        styles = CARD | {"min-width": "0", "flex": "1 1 0", "width": "0"}
        plot = isolated(self.canvas.plot, margin=2)
        return widgets.column(self._bar.panel, plot, self._hint, self._key, styles=styles)

    def draw(self) -> None:
        page, case, look, canvas = self.page, self.page.case, self.page.look, self.canvas
        self._bar.draw()
        canvas.enlarge(look.is_presenting)
        grid, is_near = selecting.drawn_grid(page), bool(look.centre and look.hops)
        if self.drawn.is_new("grid", grid):
            canvas.show_grid(grid)
        record, blocker = selecting.replayed(page), selecting.blocker(page)
        self._move(record, blocker, is_near)
        if self.drawn.is_new(
            "rings", grid, ringed := (case.element,) if case.element else look.focus
        ):
            canvas.ring(ringed)
        self._draw_colours(grid)
        self._draw_marks(grid, record, blocker)
        if record:
            caption = escape(status.step_line(record, page.records))
            self._hint.text = f'<p class="caption">{caption}</p>'
        else:
            self._hint.text = f'<p class="muted">{self._advice()}</p>'

    def _draw_marks(self, grid: Geometry, record: Record | None, blocker: Limit | None) -> None:
        page, case, canvas = self.page, self.page.case, self.canvas
        relaxations = status.report(page).relaxations if case.has_failed else ()
        # A tag covers part of the grid, so it stays only while the diagnosis is being read.
        found = causes.listed(page)
        chosen = causes.chosen(page) if page.look.tab == "Diagnosis" else None
        if not self.drawn.is_new("marks", grid, case.solved, relaxations, record, found, chosen):
            return
        if record:
            canvas.show_marks(iteration_marks(record), [(blocker, str(blocker))] if blocker else [])
            return
        marks = result_marks(case.outcome) if case.outcome else {}
        if case.after and case.after.post_outage:
            marks = outage_marks(case.after.post_outage)
        marks |= change_marks(relaxations) | cause_marks(case.study.edited, found)
        canvas.show_marks(marks, cause_tags(case.study.edited, chosen))

    def _move(self, record: Record | None, blocker: Limit | None, is_near: bool) -> None:
        """To what was asked for last. After a replay the map goes back to the last focus."""
        look = self.page.look
        is_asked = self.drawn.is_new("focus", look.focus_count) and look.focus_count
        is_next_step = self.drawn.is_new("step", record)
        is_over = self.drawn.is_new("replaying", record is None) and record is None
        if is_near:
            return
        if is_next_step and blocker:
            self.canvas.go_to([blocker], 0)
        elif is_asked or is_over:
            self.canvas.go_to(look.focus, 0)

    def _draw_colours(self, grid: Geometry) -> None:
        case, name, has_contour = self.page.case, self.page.look.shading, self.page.look.contour
        point, is_change = case.solved, name in SHADINGS and SHADINGS[name].is_change
        drawn = case.after.case if case.after else case.study.edited
        baseline = case.baseline if is_change and point and not case.after else None
        if not self.drawn.is_new("colours", grid, drawn, point, name, baseline, has_contour):
            return
        before, against = None, ""
        if baseline:
            before, against = case.whole(baseline).solved, f", against run {baseline.number}"
        elif is_change and case.after and case.shown:
            before, against = case.shown.solved, ", against the base state"
        colours = shading(name, point, before) if point else None
        field = contour(grid, colours) if colours and has_contour else None
        if colours:
            colours = colours._replace(unit=colours.unit + against)
        if colours and field and SHADINGS[name].table == "buses":
            # Lines in the colour of the field behind them could not be seen.
            colours = colours._replace(branches=np.full(len(drawn.branch), np.nan))
        self.canvas.show_state(drawn, point, colours)
        self._key.text = scale_html(colours)
        self.canvas.show_contour(field, dark=self.page.look.is_dark)

    def _advice(self) -> str:
        page, case, name = self.page, self.page.case, self.page.look.shading
        if "layout" in page.jobs:
            return "Laying the grid out…"
        if name in SHADINGS and not self._key.text and not page.activity.is_solving:
            if case.after:
                return "LMPs belong to the base state."
            is_change = SHADINGS[name].is_change and case.shown
            return "This needs an earlier optimum." if is_change else "This needs an optimum."
        is_new_here = not case.element and len(case.study.runs) < 2
        return "Click a bus or a branch to read or change it." if is_new_here else ""
