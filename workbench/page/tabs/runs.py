"""The runs so far: their curves overlaid, two of them compared, and the code that repeats one."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
from bokeh.layouts import row
from bokeh.models import BasicTicker, ColumnDataSource, MultiLine

from solver.errors import some_of
from workbench.page import widgets
from workbench.page.scene import Scene
from workbench.page.style import draw, isolated, small_figure, text
from workbench.page.table import table
from workbench.page.tabs.base import TOOLS_MARGIN, Tab
from workbench.plots.curves import LOG_FLOOR
from workbench.plots.marks import GREEN, ORANGE, RED, SKY
from workbench.settings import as_flags
from workbench.studies.comparison import Comparison
from workbench.studies.runs import Run
from workbench.words import STATUS_WORDS, amount

_COLUMNS = ["Run", "Edits and settings", "Status", "Objective", "Iter."]
_PLOTS = {"feasibility": "Feasibility", "gap": "Gap"}
# Each reads on both themes.
_COLOURS = ("#1C86C8", RED, GREEN, ORANGE, "#CC79A7", SKY)
_COMPARISON, _PYTHON, _COMMAND = "Compare", "Python", "Command"
_COPY = "navigator.clipboard?.writeText(text.tags[0] ?? '')"


class RunsTab(Tab):
    def build(self) -> Any:
        controller, self._setting = self.controller, False
        self._runs: list[Run] = []
        self._table = table(
            "runs",
            _COLUMNS,
            "Every solve is kept here.",
            formatters={"Edits and settings": {"type": "textarea"}},
            selectable="checkbox",
            sortable=False,
            widths={"Run": 46, "Status": 74, "Objective": 78, "Iter.": 44},
        )
        self._table.param.watch(self._ticked, "selection")
        self._race = widgets.small_button(
            "race", "MCC against predictor-corrector", controller.solving.race, 216
        )
        self._back = widgets.small_button(
            "back-to", "Show run", lambda: controller.go_back_to(controller.scene.compared[-1]), 100
        )
        self._delete = widgets.small_button(
            "delete",
            "Delete ticked",
            lambda: controller.delete_runs(controller.scene.compared),
            104,
        )
        self._side = widgets.one_of("side", [_COMPARISON, _PYTHON, _COMMAND], width=216)
        self._side.param.watch(controller.redraw, "value")
        self._text = text(name="comparison")
        self._copy = widgets.small_button("copy", "Copy", lambda: None, 56)
        self._copy.js_on_click(args={"text": self._text}, code=_COPY)
        self._key = text(name="curves-key", align="center")

        self._curves = ColumnDataSource(_curve_columns([]), name="curves")
        self.plots = [row(*map(self._plot, _PLOTS), sizing_mode="stretch_both")]
        tools = (self._race, self._back, self._delete, self._key, self._side, self._copy)
        body = widgets.row(
            _part(self._table, 42),
            _part(isolated(self.plots[0], margin=0), 32),
            _part(self._text, 26, scroll="y-auto"),
            sizing_mode="stretch_both",
            margin=(0, 8, 0, 0),
        )
        return pn.Column(widgets.row(*tools, margin=TOOLS_MARGIN), body, sizing_mode="stretch_both")

    def _plot(self, measure: str) -> Any:
        plot = small_figure(_PLOTS[measure], y_axis_type="log")
        plot.xaxis.ticker = BasicTicker(min_interval=1, desired_num_ticks=4)
        plot.yaxis.ticker.desired_num_ticks = 4
        lines = MultiLine(xs="iteration", ys=measure, line_color="colour", line_width=2)
        draw(plot, self._curves, lines)
        return plot

    def show(self, scene: Scene) -> None:
        self._race.disabled = scene.activity is not None
        self._setting = True
        if self.seen.is_new("runs", tuple(scene.study.runs)):
            self._runs = scene.study.runs[::-1]
            frame = pd.DataFrame(map(_summary, self._runs), columns=_COLUMNS)
            self._table.param.update(value=frame, selection=[])
        rows = [k for k, run in enumerate(self._runs) if run.number in scene.compared]
        if rows != sorted(self._table.selection):
            self._table.selection = rows
        self._setting = False
        ticked = [self._runs[k] for k in reversed(rows)]
        self._back.disabled = self._delete.disabled = not ticked
        self._back.label = f"Show run {ticked[-1].number}" if ticked else "Show run"
        self._copy.disabled = not ticked or self._side.value == _COMPARISON
        if self.seen.is_new("ticked", tuple(ticked), self._side.value):
            self._curves.data = _curve_columns(ticked)
            self._key.text = _key(ticked)
            self._show_side(scene, ticked)

    def _show_side(self, scene: Scene, ticked: list[Run]) -> None:
        if self._side.value != _COMPARISON and ticked:
            code = (
                ticked[-1].as_python() if self._side.value == _PYTHON else ticked[-1].as_command()
            )
            self._text.update(text=f'<pre class="code">{escape(code)}</pre>', tags=[code])
        elif len(ticked) > 1:
            first, last = ticked[0], ticked[-1]
            lines = _sentences(Comparison(scene.result_of(first), scene.result_of(last)))
            title = f"<p><b>From run {first.number} to run {last.number}</b></p>"
            self._text.text = f'<div class="prose">{title}{"".join(lines)}</div>'
        else:
            self._text.text = '<p class="muted">Tick two runs to compare them.</p>'

    def _ticked(self, event: Any) -> None:
        if not self._setting:
            self.controller.compare(self._runs[row].number for row in event.new)


def _part(content: Any, percent: int, **params: Any) -> Any:
    share = {"flex": f"{percent} 1 0", "width": "0"}
    return pn.Column(content, sizing_mode="stretch_both", styles=share, **params)


def _summary(run: Run) -> list[Any]:
    edits = [f"{target.label} = {amount(value)}" for target, value in reversed(run._edits)]
    changes = [as_flags(run._unusual_settings).replace("--", "")[:80], some_of(edits, 2)]
    told = ", ".join(filter(None, [*changes, "warm start" * run._is_warm])) or "as loaded"
    objective = amount(run.objective) if run.status == "optimal" else ""
    return [run.number, told, STATUS_WORDS[run.status], objective, run.iterations]


def _curve_columns(runs: Sequence[Run]) -> dict[str, Any]:
    return {
        "iteration": [np.arange(1.0, run.iterations + 1) for run in runs],
        "colour": [_COLOURS[k % len(_COLOURS)] for k in range(len(runs))],
        **{name: [np.maximum(run._curves[name], LOG_FLOOR) for run in runs] for name in _PLOTS},
    }


def _key(runs: Sequence[Run]) -> str:
    keys = (
        f'<span style="color: {colour}">━ {run.number} {run.settings["algorithm"]}</span>'
        for run, colour in zip(runs, _COLOURS, strict=False)
    )
    return f'<p class="detail" style="margin: 0 0 0 56px">{" &ensp;".join(keys)}</p>'


def _sentences(found: Comparison) -> list[str]:
    lines = [repr(found)]
    for title, limits in (("Came", found._came), ("Went", found._went)):
        if limits:
            lines.append(f"{title}: {some_of([tight.name for tight in limits], 3)}.")
    for _, moves in found.moves.groupby("quantity", sort=False):
        told = (
            f"{move.element} {move.id} by {float(f'{move.change:.3g}'):+,g}"
            for move in moves.head(3).itertuples()
        )
        lines.append(f"Largest moves in {moves['unit'].iloc[0]}: {', '.join(told)}.")
    return [f"<p>{escape(line)}</p>" for line in lines]
