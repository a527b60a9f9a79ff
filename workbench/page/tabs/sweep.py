"""The objective over a range of the load or of one limit, and the limits that start to bind."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
from bokeh.models import ColumnDataSource, HoverTool, Line, NumeralTickFormatter, Scatter, VSpan

from solver.errors import InputError
from solver.grid.edits import ALL_LOAD, Target
from workbench.bottlenecks import network_first
from workbench.page import widgets
from workbench.page.scene import Scene
from workbench.page.style import draw, label, small_figure
from workbench.page.table import number_columns, table
from workbench.page.tabs.base import TOOLS_MARGIN, Tab
from workbench.plots.marks import BLUE, MAGENTA, RED
from workbench.studies.sweeps import USUAL_STEPS, Sweep, usual_range
from workbench.words import STATUS_WORDS

_COLUMNS = ["Value", "Status", "Objective", "Starts to bind", "Stops binding"]
_FORMATS = {"Value": "0,0.[0000]", "Objective": "0,0.[00]"}
_PLOTTED = ("value", "objective", "starting", "failed", "text")


class SweepTab(Tab):
    def build(self) -> Any:
        self._over = widgets.select("over", "", options={ALL_LOAD.label: ALL_LOAD}, width=230)
        self._first, self._last = (
            widgets.number(name, "", 0.01, width=92, format="0.[0000]") for name in ("from", "to")
        )
        self._steps = widgets.number("steps", "", 1, value=USUAL_STEPS, width=64)
        self._run = widgets.small_button("run-sweep", "Run the sweep", self._start, 112)
        self._run.color = "primary"
        self._over.param.watch(lambda _: self._suggest(), "value")
        self._table = table(
            "sweep",
            _COLUMNS,
            "To sweep a limit, click it on the map and press Sweep there.",
            **number_columns(_FORMATS),
            widths={"Value": 70, "Status": 86, "Objective": 96},
            sortable=False,
        )
        self._table.on_click(self._clicked)
        self.plots = [self._plot()]
        tools = [self._over, label("from", 28), self._first, label("to", 12), self._last]
        tools += [label("in", 12), self._steps, label("steps", 36), self._run]
        drawing = pn.pane.Bokeh(self.plots[0], width=380, sizing_mode="stretch_height", margin=0)
        return pn.Column(
            widgets.row(*tools, margin=TOOLS_MARGIN),
            pn.Row(drawing, self._table, sizing_mode="stretch_both", styles={"gap": "12px"}),
            sizing_mode="stretch_both",
        )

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

    def show(self, scene: Scene) -> None:
        self._run.disabled = scene.activity is not None
        if self.seen.is_new("target", scene.study.case, scene.sweep_target):
            targets = {target.label: target for target in (ALL_LOAD, scene.sweep_target)}
            self._over.param.update(options=targets, value=scene.sweep_target)
            self._suggest()
        if self.seen.is_new("sweep", scene.study.sweep):
            self._show_sweep(scene.study.sweep or Sweep(ALL_LOAD, "", []))

    def _suggest(self) -> None:
        target: Target = self._over.value
        self._first.value = self._last.value = None
        with suppress(InputError):
            first, last = usual_range(self.controller.scene.study.edited, target)
            for field, value in ((self._first, first), (self._last, last)):
                field.param.update(
                    value=value, step=10.0 ** math.floor(math.log10(last - first) - 1)
                )

    def _show_sweep(self, sweep: Sweep) -> None:
        self._sweep, points = sweep, sweep._readable(most=2)
        status = [STATUS_WORDS[name] for name in points["status"]]
        parts = [
            points["value"],
            status,
            *(points[n] for n in ("objective", "start_binding", "stop_binding")),
        ]
        self._table.value = pd.DataFrame(dict(zip(_COLUMNS, parts, strict=True)))
        value, objective = (points[name].to_numpy(dtype=float) for name in ("value", "objective"))
        congests = [
            any(network_first(n) == 0 for n in new) for new in sweep.points["start_binding"]
        ]
        self._points.data = {
            "value": value,
            "objective": objective,
            "starting": np.where(congests, objective, np.nan),
            "failed": np.where(np.isnan(objective), value, np.nan),
            "text": [f"Starts to bind: {new or 'nothing'}" for new in points["start_binding"]],
        }
        plot, is_empty = self.plots[0], points.empty
        plot.xaxis.axis_label = "" if is_empty else f"{sweep._axis_label};  ◆ a branch congests"
        plot.yaxis.axis_label = sweep.objective_unit

    def _start(self) -> None:
        ends = (self._first.value, self._last.value)
        self.controller.solving.sweep(self._over.value, *ends, self._steps.value)

    def _clicked(self, event: Any) -> None:
        column = "stop_binding" if event.column == _COLUMNS[-1] else "start_binding"
        self.controller.focus(self._sweep.points[column][event.row])
