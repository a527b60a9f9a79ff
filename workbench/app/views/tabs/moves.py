"""The objective against the number of moves, with a slider, and the moves that the map shows."""

from html import escape
from typing import Any

from solver.errors import counted
from solver.moves.curve import Curve
from workbench.app.state import causes, editing, moving
from workbench.app.views import widgets
from workbench.app.views.panel_fixes import isolated
from workbench.app.views.table import Table
from workbench.app.views.view import View
from workbench.figures.style import text
from workbench.figures.tradeoff import TradeoffPlot

_COLUMNS = ["Move", "Contribution"]
_STALE = '<span class="badge stale">Out of date: find the curve again</span> '
_WIDTH, _LEFT, _RIGHT = 340, 76, 10
"""Of the plot and its borders, in pixels. With them the slider's stops lie over the points."""


class MovesTab(View):
    def build(self) -> Any:
        self._plot = TradeoffPlot()
        self._plot.plot.update(min_border_left=_LEFT, min_border_right=_RIGHT, min_border_top=2)
        self._plot.plot.xaxis.axis_label = None
        self._plot.on_tap(self.does(moving.seek))
        self.plots = [self._plot.plot]
        self._slider = widgets.slider("move-count", self.does(moving.seek))
        self._label = text(sizing_mode=None, width=_LEFT - 8, align="center", margin=(0, 0, 0, 8))
        self._curve = widgets.column(
            widgets.row(self._label, self._slider, styles={}),
            isolated(self._plot.plot, margin=0),
            width=_WIDTH,
            sizing_mode="stretch_height",
        )
        find = self.does(moving.find_curve)
        self._find = widgets.button("find-curve", find, "Find the curve", 108, color="primary")
        self._up_to = widgets.number(
            "up-to", self.does(moving.set_up_to), 1, width=76, placeholder="Up to", align="center"
        )
        self._allow = widgets.button("allow", self.does(editing.apply_fix), "", 150)
        self._leave = widgets.button("leave-curve", self.does(moving.leave), "Back", 52)
        room = {"flex": "1 1 260px", "max-height": "48px", "overflow-y": "auto"}
        self._standing = text(name="moves-state", align="center", styles=room, margin=(0, 0, 0, 4))
        self._table = Table("moves", _COLUMNS, self._clicked, sortable=False)
        tools = widgets.tools(self._find, self._up_to, self._allow, self._leave, self._standing)
        right = widgets.column(tools, self._table.panel)
        return widgets.row(self._curve, right, sizing_mode="stretch_both", styles={})

    def _clicked(self, event: Any) -> None:
        self.page.do(moving.focus, event.row)

    def draw(self) -> None:
        page, case = self.page, self.page.case
        widgets.put(self._find, disabled=page.job is not None)
        widgets.put(self._up_to, value=case.up_to)
        widgets.put(self._leave, visible=case.size is not None)
        is_too_few = case.size is None and case.outcome and case.outcome.few_moves
        fix = causes.chosen_fix(page) if is_too_few else None
        widgets.put(self._allow, visible=fix is not None, label=fix.description if fix else "")
        told = _STALE * case.study.tradeoff_is_stale + escape(moving.standing(page))
        self._standing.text = f'<p class="changes">{told}</p>'
        if self.drawn.is_new("moves", rows := moving.rows(page)):
            self._table.fill(rows)
        widgets.put(self._table.widget, titles={"Move": moving.title(page)})
        self._table.say_if_empty(moving.without_moves(page))
        widgets.put(self._curve, visible=bool(case.curve and case.curve.points))
        if case.curve and case.curve.points:
            self._draw_curve(case.curve)

    def _draw_curve(self, curve: Curve) -> None:
        size, count = self.page.case.size, len(curve.points)
        if self.drawn.is_new("curve", self.page.case.study.tradeoff):
            self._plot.show(curve).yaxis.axis_label = curve.objective_unit
        self._plot.point_at(size)
        half_step = round((_WIDTH - _LEFT - _RIGHT) / count / 2)
        widgets.put(
            self._slider,
            start=0,
            end=max(count - 1, 1),
            value=size or 0,
            margin=(0, _RIGHT + half_step, 0, half_step),
            disabled=not moving.can_seek(self.page),
        )
        self._label.text = f"<b>{'Moves' if size is None else counted(size, 'move')}</b>"
