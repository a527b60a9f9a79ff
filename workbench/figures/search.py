"""The plots of an iterative SCOPF, which gain a point with each screening."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.layouts import column
from bokeh.models import (
    BasicTicker,
    ColumnDataSource,
    CustomJSTickFormatter,
    HoverTool,
    Line,
    Range1d,
    Scatter,
)

from solver.opf.outcome import Round
from workbench.figures.convergence import chart_figure, chart_heading, heading_text
from workbench.figures.curves import Chart, Curve
from workbench.figures.style import draw
from workbench.figures.theme import INK, MAGENTA, SLATE
from workbench.text.words import amount

_OUTAGES = Chart(
    "Outages", (Curve("insecure", "insecure", MAGENTA), Curve("left_out", "given up", SLATE))
)
_COST = Chart("Objective", (Curve("objective", "", INK),))
_MARGIN = 0.12
_TIP = "After @seconds{0,0.0} s: @insecure insecure, @left_out given up, at @objective{0,0.[00]}"


class SearchPlots:
    def __init__(self) -> None:
        self._source = ColumnDataSource({name: [] for name in Round._fields}, name="rounds")
        self._seconds, self._counts, self._costs = Range1d(0, 1), Range1d(0, 1), Range1d(0, 1)
        self._headings = chart_heading(_OUTAGES), chart_heading(_COST)
        plots = self._plot(_OUTAGES, self._counts), self._plot(_COST, self._costs)
        plots[0].yaxis.ticker.min_interval = 1
        self.charts = [
            column(*pair, sizing_mode="stretch_both")
            for pair in zip(self._headings, plots, strict=True)
        ]

    def _plot(self, chart: Chart, values: Any) -> Any:
        plot = chart_figure(self._seconds, values)
        plot.xaxis.ticker = BasicTicker(desired_num_ticks=4)
        plot.xaxis.formatter = CustomJSTickFormatter(code="return `${+tick.toPrecision(6)} s`")
        points = []
        for name, _, colour in reversed(chart.curves):
            at = {"x": "seconds", "y": name, "line_color": colour}
            draw(plot, self._source, Line(**at, line_width=2))
            points.append(draw(plot, self._source, Scatter(**at, fill_color=colour, size=5)))
        plot.add_tools(HoverTool(renderers=points[-1:], tooltips=_TIP, mode="vline"))
        return plot

    def show(self, rounds: Sequence[Round], objective_unit: str) -> None:
        table = np.array(rounds, dtype=float).reshape(-1, len(Round._fields))
        self._source.data = columns = dict(zip(Round._fields, table.T.copy(), strict=True))
        self._seconds.end = 1.04 * columns["seconds"].max(initial=0) or 1
        most = max(columns["insecure"].max(initial=1), columns["left_out"].max(initial=1))
        self._counts.update(start=-_MARGIN * most, end=(1 + _MARGIN) * most)
        costs = columns["objective"] if rounds else np.zeros(1)
        room = _MARGIN * np.ptp(costs) or max(0.01 * abs(costs[0]), 1)
        self._costs.update(start=costs.min() - room, end=costs.max() + room)
        counts = [f"{columns[c.column][-1]:,.0f} " if rounds else "" for c in _OUTAGES.curves]
        curves = [
            c._replace(label=n + c.label) for n, c in zip(counts, _OUTAGES.curves, strict=True)
        ]
        self._headings[0].text = heading_text(_OUTAGES._replace(curves=tuple(curves)))
        latest = f'<span class="key curve">{amount(costs[-1])}{_rise(costs[0], costs[-1])}</span>'
        self._headings[1].text = heading_text(_COST, f" ({objective_unit})", latest * bool(rounds))


def _rise(first: float, last: float) -> str:
    return f" ({(last - first) / abs(first):+.2%})" if abs(first) > 1e-3 and last != first else ""
