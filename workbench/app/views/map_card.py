"""The map, with its bar and its key."""

from html import escape
from typing import Any

from solver.families.limits import Limit
from solver.opf.record import Record
from workbench.app.state import causes, mapping, moving, playing, selecting, status
from workbench.app.state.page import TASKS
from workbench.app.views import widgets
from workbench.app.views.map_bar import MapBar
from workbench.app.views.panel_fixes import isolated
from workbench.app.views.view import View
from workbench.figures.geometry import Geometry
from workbench.figures.map import Canvas
from workbench.figures.marks import (
    cause_marks,
    cause_tags,
    change_marks,
    dead_tags,
    given_up_marks,
    iteration_marks,
    move_marks,
    move_tags,
    outage_marks,
    paid_marks,
    result_marks,
    worst_marks,
)
from workbench.figures.shading import LMP, SHADINGS, WORST, Scale
from workbench.figures.style import CARD, text

_HINT = {"position": "absolute", "top": "46px", "right": "54px", "z-index": "4"}
_HINT |= {"max-width": "calc(100% - 64px)", "pointer-events": "none"}


class MapCard(View):
    def build(self) -> Any:
        self.canvas, self._bar = Canvas(), MapBar(self.page)
        self.canvas.on_click(self.does(selecting.click))
        self.canvas.on_drag(self.does(mapping.drag))
        self._scales: dict[tuple[str, str], Scale] = {}
        self._has_colours = False
        self._hint = text(name="hint", sizing_mode=None, styles=_HINT)
        styles = CARD | {"min-width": "0", "flex": "1 1 0", "width": "0"}
        plot = isolated(self.canvas.plot, margin=2)
        return widgets.column(self._bar.panel, plot, self._hint, styles=styles)

    def draw(self) -> None:
        page, case, look, canvas = self.page, self.page.case, self.page.look, self.canvas
        self._bar.draw()
        # While the solver works, the flows are those of the last run, and the cores are needed.
        canvas.rest(page.job is not None)
        canvas.set_look(dark=look.is_dark, large=look.is_presenting, contour=look.contour)
        grid, is_near = selecting.drawn_grid(page), bool(look.centre and look.hops)
        if self.drawn.is_new("grid", grid, moves := mapping.moves(page)):
            canvas.show_grid(grid, moves)
        record, blocker = selecting.replayed(page), selecting.blocker(page)
        self._move(record, blocker, is_near)
        if self.drawn.is_new(
            "rings", grid, ringed := (case.element,) if case.element else look.focus
        ):
            canvas.ring(ringed)
        self._draw_colours(grid, is_replay=record is not None)
        self._draw_marks(grid, record, blocker)
        caption = escape(status.step_line(record, page.records)) if record else self._advice()
        self._hint.text = caption and f'<p class="caption">{caption}</p>'

    def _draw_marks(self, grid: Geometry, record: Record | None, blocker: Limit | None) -> None:
        page, case, canvas = self.page, self.page.case, self.canvas
        relaxations = status.report(page).relaxations if case.has_failed else ()
        # A tag covers part of the grid, so it stays only while the diagnosis is being read.
        found = causes.listed(page)
        chosen = causes.chosen(page) if page.look.tab == "Diagnosis" else None
        tab = page.look.tab if page.look.tab in TASKS["Outages"] else ""
        is_worst = page.look.shading == WORST and self._has_colours
        basis = relaxations, record, found, chosen, case.analysis, tab, is_worst, case.size
        if not self.drawn.is_new("marks", grid, case.solved, *basis):
            return
        if record:
            canvas.show_marks(iteration_marks(record), [(blocker, str(blocker))] if blocker else [])
            return
        marks = result_marks(case.outcome) if case.outcome else {}
        tags, moves = cause_tags(case.study.edited, chosen), moving.listed(page)
        if not case.after:
            marks |= move_marks(case.study.edited, moves)
            tags += move_tags(case.study.edited, moves)
        if case.after and (after := case.after.post_outage):
            marks, tags = outage_marks(after), tags + dead_tags(after)
        elif case.analysis and is_worst:
            marks = worst_marks(case.analysis)
        elif case.outcome and tab == "Paid for":
            marks |= paid_marks(case.outcome)
        elif case.analysis and tab == "Outages":
            marks |= given_up_marks(case.analysis)
        marks |= change_marks(relaxations) | cause_marks(case.study.edited, found)
        canvas.show_marks(marks, tags)

    def _move(self, record: Record | None, blocker: Limit | None, is_near: bool) -> None:
        """To what was asked for last. After a replay the map goes back to the last focus."""
        look = self.page.look
        is_asked = self.drawn.is_new("focus", look.focus_count) and look.focus_count
        is_next_step = self.drawn.is_new("step", record)
        is_over = self.drawn.is_new("replaying", record is None) and record is None
        if is_near:
            return
        if is_next_step and blocker:
            self.canvas.go_to([blocker])
        elif is_asked or is_over:
            self.canvas.go_to(look.focus)

    def _draw_colours(self, grid: Geometry, *, is_replay: bool) -> None:
        case, look = self.page.case, self.page.look
        # A time has its own loads, and a move may open a branch.
        has_own_case = case.time is not None or (case.outcome and case.outcome.few_moves)
        own = case.after or (case.solved if has_own_case else None)
        drawn, holds = own.case if own else case.study.edited, mapping.holds_scale(self.page)
        is_change = look.shading in SHADINGS and SHADINGS[look.shading].is_change
        basis = look.shading, is_change and case.baseline, mapping.chosen_bottleneck(self.page)
        over_time = case.time is not None and (case.played, playing.is_playing(self.page))
        key = case.solved, basis, holds, over_time, look.shading == WORST and case.analysis
        if not self.drawn.is_new("colours", grid, drawn, is_replay, *key):
            return
        if is_replay:
            # The result's flows and voltages would be taken for those of the iteration.
            self.canvas.show_state(drawn, None)
            return
        colours, effect = mapping.colouring(self.page)
        if self.drawn.is_new("scales", case) or not holds:
            self._scales = {}
        if colours:
            quantity = colours.title.partition(" from ")[0], colours.unit
            colours = colours._replace(scale=self._scales.setdefault(quantity, colours.scale))
        self._has_colours = colours is not None
        self.canvas.show_state(drawn, case.solved, colours, effect, case.optimum)

    def _advice(self) -> str:
        page, case, name = self.page, self.page.case, self.page.look.shading
        if "layout" in page.jobs:
            return "Laying the grid out…"
        if name == LMP or name not in SHADINGS or self._has_colours or page.activity.is_solving:
            return ""
        if name == WORST:
            return "Screen the outages first: Screen all, under Outages."
        if case.after:
            return "LMPs belong to the base state."
        is_change = SHADINGS[name].is_change and case.shown
        return "This needs an earlier optimum." if is_change else "This needs an optimum."
