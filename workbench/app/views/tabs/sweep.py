"""The objective over a range of the load or of one limit, and the limits that start to bind."""

import math
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import (
    ColumnDataSource,
    HoverTool,
    Line,
    NumeralTickFormatter,
    PlainText,
    Scatter,
    VSpan,
)

from solver.families.edits import ALL_LOAD
from solver.families.family import Role
from solver.families.limits import family_of
from workbench.api.sweeps import Sweep
from workbench.app.state import selecting, solving, status
from workbench.app.views import widgets
from workbench.app.views.table import Table
from workbench.app.views.view import View
from workbench.figures.style import draw, label, small_figure, text
from workbench.figures.theme import BLUE, MAGENTA, RED
from workbench.tables.sweeps import readable
from workbench.text.words import STATUS_WORDS

_COLUMNS = ["Value", "Status", "Objective", "Starts to bind", "Stops binding"]
_FORMATS = {"Value": "0,0.[000000]", "Objective": "0,0.[00]"}
_PLOTTED = ("value", "objective", "starting", "failed", "text")


_STALE = '<span class="badge stale">Out of date: sweep again</span>'


class SweepTab(View):
    def build(self) -> Any:
        def number(css: str, name: str, step: float, **params: Any) -> Any:
            return widgets.number(css, self.sets(name, selecting.fill_sweep), step, **params)

        self._over = widgets.select("over", self.does(selecting.offer_sweep), width=230)
        self._first = number("from", "first", 0.01, width=92, format="0.[000000]")
        self._last = number("to", "last", 0.01, width=92, format="0.[000000]")
        self._steps = number("steps", "steps", 1, width=64)
        self._run = widgets.button(
            "run-sweep", self.does(solving.sweep), "Run the sweep", 112, color="primary"
        )
        self._stale = text(name="sweep-state", align="center", sizing_mode=None)
        widths = {"Value": 84, "Status": 86, "Objective": 96}
        self._table = Table(
            "sweep",
            _COLUMNS,
            self._clicked,
            _FORMATS,
            rounded=["Objective"],
            widths=widths,
            sortable=False,
        )
        self.plots = [self._plot()]
        tools = [self._over, label("from", 28), self._first, label("to", 12), self._last]
        tools += [label("in", 12), self._steps, label("steps", 36), self._run, self._stale]
        plot = pn.pane.Bokeh(self.plots[0], width=340, sizing_mode="stretch_height", margin=0)
        body = widgets.row(plot, self._table.panel, sizing_mode="stretch_both")
        return widgets.column(widgets.tools(*tools), body)

    def _plot(self) -> Any:
        self._points = points = ColumnDataSource({name: [] for name in _PLOTTED}, name="sweep")
        plot = small_figure(None, min_border_left=60, min_border_top=6)
        plot.yaxis.formatter = NumeralTickFormatter(format="0,0.[000]")
        draw(plot, points, VSpan(x="failed", line_color=MAGENTA, line_dash="dotted"))
        draw(plot, points, Line(x="value", y="objective", line_color=BLUE, line_width=2))
        dot = {"x": "value", "line_color": None}
        dots = draw(plot, points, Scatter(**dot, y="objective", fill_color=BLUE, size=7))
        draw(plot, points, Scatter(**dot, y="starting", fill_color=RED, marker="diamond", size=14))
        plot.add_tools(HoverTool(renderers=[dots], tooltips="@text", limit=1))
        return plot

    def draw(self) -> None:
        form, study = self.page.case.sweep, self.page.case.study
        widgets.put(
            self._over, options={t.label: t for t in (ALL_LOAD, form.over)}, value=form.over
        )
        span = abs((form.last or 0) - (form.first or 0)) or 1
        step = 10.0 ** math.floor(math.log10(span) - 1)
        widgets.put(self._first, value=form.first, step=step)
        widgets.put(self._last, value=form.last, step=step)
        widgets.put(self._steps, value=form.steps)
        widgets.put(self._run, disabled=bool(self.page.job))
        self._stale.text = _STALE * study.sweep_is_stale
        if self.drawn.is_new("sweep", study.sweep):
            self._draw_sweep(study.sweep or Sweep(ALL_LOAD, "", []))
        self._table.say_if_empty(status.without_sweep(self.page))

    def _draw_sweep(self, sweep: Sweep) -> None:
        self._sweep, points = sweep, readable(sweep.points, most=2)
        shown = points.drop(columns=["iterations", "binding"]).replace({"status": STATUS_WORDS})
        self._table.fill(shown.set_axis(_COLUMNS, axis=1))
        value, objective = (points[name].to_numpy(dtype=float) for name in ("value", "objective"))
        roles = ({family_of(limit).role for limit in new} for new in sweep.points["start_binding"])
        self._points.data = {
            "value": value,
            "objective": objective,
            "starting": np.where([Role.CONGESTION in new for new in roles], objective, np.nan),
            "failed": np.where(np.isnan(objective), value, np.nan),
            "text": [f"Starts to bind: {new or 'nothing'}" for new in points["start_binding"]],
        }
        about = "" if points.empty else f"{sweep.outcome.axis_label};  ◆ congestion starts"
        # Bokeh would take a name between dollar signs for a formula.
        self.plots[0].xaxis.axis_label = PlainText(about)
        self.plots[0].yaxis.axis_label = sweep.objective_unit

    def _clicked(self, event: Any) -> None:
        column = "stop_binding" if event.column == _COLUMNS[-1] else "start_binding"
        self.page.do(selecting.focus, self._sweep.points[column][event.row])
