"""The runs so far: their curves overlaid, two of them compared, and the code that repeats one."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import panel as pn
from bokeh.layouts import row
from bokeh.models import BasicTicker, ColumnDataSource, MultiLine

from solver.errors import some_of
from workbench.app.state import editing, solving
from workbench.app.state.page import Page
from workbench.app.views import widgets
from workbench.app.views.panel_fixes import isolated
from workbench.app.views.table import Table
from workbench.app.views.view import View
from workbench.figures.curves import LOG_FLOOR
from workbench.figures.style import draw, small_figure, text
from workbench.figures.theme import GREEN, ORANGE, PINK, RED, SKY
from workbench.study.runs import Run
from workbench.tables.changes import Changes
from workbench.text.words import STATUS_WORDS, amount, changes_line

_COLUMNS = ["Run", "Edits and settings", "Status", "Objective", "Iter."]
_PLOTS = {"feasibility": "Feasibility", "gap": "Gap"}
# Each reads on both themes.
_COLOURS = ("#1C86C8", RED, GREEN, ORANGE, PINK, SKY)
_COMPARISON, _CURVES, _PYTHON, _COMMAND = "Compare", "Curves", "Python", "Command"
_MOST_CODE = 4000
_COPY = "navigator.clipboard?.writeText(text.tags[0] ?? '')"


class RunsTab(View):
    def build(self) -> Any:
        widths = {"Run": 46, "Status": 80, "Objective": 80, "Iter.": 46}
        self._table = Table(
            "runs",
            _COLUMNS,
            wrapped=_COLUMNS[1:2],
            selectable="checkbox",
            sortable=False,
            widths=widths,
        )
        widgets.on_change(self._table.widget, self._ticked, "selection")
        race = self.does(_race)
        self._race = widgets.button("race", race, "MCC against predictor-corrector", 212)
        self._back = widgets.button("back-to", self.does(editing.show_ticked_run), "Show run", 92)
        self._delete = widgets.button(
            "delete", self.does(editing.delete_ticked_runs), "Delete ticked", 100
        )
        options = [_COMPARISON, _CURVES, _PYTHON, _COMMAND]
        self._side = widgets.one_of("beside", self.sets("beside_runs"), options=options, width=270)
        self._text, self._key = text(name="comparison"), text(name="curves-key", align="center")
        self._copy = widgets.button("copy", lambda: None, "Copy", 56, height=26)
        self._copy.js_on_click(args={"text": self._text}, code=_COPY)
        self._curves = ColumnDataSource(_curve_columns([]), name="curves")
        self.plots = [row(*map(self._plot, _PLOTS), sizing_mode="stretch_both")]
        # What lies beside the table has the tab's whole height, so that it needs no scrolling.
        left = widgets.column(
            widgets.tools(self._race, self._back, self._delete), self._table.panel
        )
        self._plots = isolated(self.plots[0], margin=0)
        self._words = widgets.column(self._text, scroll="y-auto", styles={"min-height": "0"})
        choices = widgets.row(self._side, self._key, self._copy, margin=(3, 0, 2, 0))
        right = widgets.column(choices, self._words, self._plots)
        parts = _part(left, 48), _part(right, 52)
        return widgets.row(*parts, sizing_mode="stretch_both", margin=(0, 8, 0, 0))

    def _plot(self, measure: str) -> Any:
        plot = small_figure(_PLOTS[measure], y_axis_type="log")
        plot.xaxis.ticker = BasicTicker(min_interval=1, desired_num_ticks=4)
        plot.yaxis.ticker.desired_num_ticks = 4
        lines = MultiLine(xs="iteration", ys=measure, line_color="colour", line_width=2)
        draw(plot, self._curves, lines)
        return plot

    def draw(self) -> None:
        case, side = self.page.case, self.page.look.beside_runs
        if self.drawn.is_new("runs", *case.study.runs):
            self._runs = case.study.runs[::-1]
            self._table.fill(map(_summary, self._runs))
        self._table.say_if_empty("Every solve is kept here.")
        self._table.select(k for k, run in enumerate(self._runs) if run.number in case.compared)
        ticked = [run for run in case.study.runs if run.number in case.compared]
        widgets.put(self._race, disabled=bool(self.page.job))
        widgets.put(self._delete, disabled=not ticked)
        widgets.put(self._side, value=side)
        widgets.put(self._copy, disabled=not ticked, visible=side in (_PYTHON, _COMMAND))
        widgets.put(self._plots, visible=side == _CURVES)
        widgets.put(self._words, visible=side != _CURVES)
        label = f"Show run {ticked[-1].number}" if ticked else "Show run"
        widgets.put(self._back, disabled=not ticked, label=label)
        if not self.drawn.is_new("ticked", side, *ticked):
            return
        self._key.text = ""
        if side == _CURVES:
            self._curves.data, self._key.text = _curve_columns(ticked), _key(ticked)
        elif side != _COMPARISON and ticked:
            code = ticked[-1].as_python() if side == _PYTHON else ticked[-1].as_command()
            shown = code[:_MOST_CODE] + "… (Copy takes all of it)" * (len(code) > _MOST_CODE)
            self._text.update(text=f'<pre class="code">{escape(shown)}</pre>', tags=[code])
        elif len(ticked) > 1:
            first, last = (case.whole(run).result.outcome for run in (ticked[0], ticked[-1]))
            self._key.text = f"<b>From run {ticked[0].number} to run {ticked[-1].number}</b>"
            told = "".join(_sentences(Changes(first, last)))
            self._text.text = f'<div class="changes">{told}</div>'
        else:
            self._text.text = '<p class="muted">Tick two runs to compare them.</p>'

    def _ticked(self, rows: list[int]) -> None:
        self.page.do(editing.compare, [run.number for k, run in enumerate(self._runs) if k in rows])


def _race(page: Page) -> None:
    solving.solve(page, solving.RIVALS)
    page.set(beside_runs=_CURVES)


def _part(content: Any, percent: int) -> Any:
    share = {"flex": f"{percent} 1 0", "width": "0", "min-height": "0"}
    return pn.Column(content, sizing_mode="stretch_both", styles=share)


def _summary(run: Run) -> list[Any]:
    objective = amount(run.objective) if run.status == "optimal" else ""
    return [run.number, run.description, STATUS_WORDS[run.status], objective, run.iterations]


def _curve_columns(runs: Sequence[Run]) -> dict[str, Any]:
    columns = ("iteration", *_PLOTS)
    curves = {
        n: [np.maximum(run.convergence[n].to_numpy(), LOG_FLOOR) for run in runs] for n in columns
    }
    return curves | {"colour": [_COLOURS[k % len(_COLOURS)] for k in range(len(runs))]}


def _key(runs: Sequence[Run]) -> str:
    keys = (
        f'<span style="color: {colour}">━ {run.number} {run.settings["algorithm"]}</span>'
        for run, colour in zip(runs, _COLOURS, strict=False)
    )
    return f'<p class="detail">{" &ensp;".join(keys)}</p>'


def _sentences(found: Changes) -> list[str]:
    lines = [changes_line(found)]
    for title, limits in (("Came", found.came), ("Went", found.went)):
        if limits:
            lines.append(f"{title}: {some_of([tight.name for tight in limits], 2)}.")
    for _, moves in found.moves.groupby("quantity", sort=False):
        told = (
            f"{move.id} by {float(f'{move.change:.3g}'):+,g}" for move in moves.head(3).itertuples()
        )
        element, unit = moves[["element", "unit"]].iloc[0]
        lines.append(f"Largest moves in {unit}: {element} {', '.join(told)}.")
    return [f"<p>{escape(line)}</p>" for line in lines]
