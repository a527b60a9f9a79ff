"""The convergence plots, which fill in while a solve runs."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.layouts import column
from bokeh.models import (
    BasicTicker,
    ColumnDataSource,
    DataRange1d,
    FixedTicker,
    Line,
    NoOverlap,
    NumeralTickFormatter,
    Range1d,
    Scatter,
    Span,
    VStrip,
)

from solver.diagnosis.symptoms import stalls
from solver.ipm.convergence import tolerances
from solver.ipm.options import Options
from solver.opf.record import Record
from workbench.figures.curves import CHARTS, LOG_FLOOR, STALL_ALPHA, STALL_COLOUR, Chart
from workbench.figures.style import draw, small_figure, text
from workbench.figures.theme import INK, MUTED, css_colour

_ON_LOG_AXIS = {curve.column for chart in CHARTS if chart.is_log for curve in chart.curves}
_COLUMNS = ("iteration", *(curve.column for chart in CHARTS for curve in chart.curves))
_LEAST_ITERATIONS_SHOWN = 10
_SHORT_STEP = 1e-2
"""The axis of the step lengths reaches at least so far down."""
_STALL_KEY = (
    f'<span class="stall" style="background: color-mix(in srgb, {css_colour(STALL_COLOUR)} '
    f'{STALL_ALPHA:.0%}, #0000)">stalled</span>'
)


def heading_text(chart: Chart, suffix: str = "", key: str = "") -> str:
    """The key stands beside the title, where it hides no data."""
    keys = (
        f'<span class="key curve" style="color: {css_colour(colour)}">━ {label}</span>'
        for _, label, colour in reversed(chart.curves)
        if label
    )
    return f"<b>{chart.title}{suffix}</b>{key}{''.join(keys)}"


def chart_heading(chart: Chart) -> Any:
    return text(heading_text(chart), "heading", margin=(4, 4, 0, 12), height=17)


def chart_figure(across: Any, up: Any, scale: str = "linear") -> Any:
    borders = {"min_border_left": 44, "min_border_right": 10}
    borders |= {"min_border_top": 4, "min_border_bottom": 2}
    plot = small_figure(None, x_range=across, y_range=up, y_axis_type=scale, **borders)
    plot.xaxis.update(major_label_standoff=2, major_label_policy=NoOverlap(min_distance=8))
    plot.yaxis.ticker.desired_num_ticks = 3
    if scale == "linear":
        plot.yaxis.formatter = NumeralTickFormatter(format="0,0.[000]")
    return plot


def _ticks_down_to(least: float) -> list[float]:
    """From 1, at most four. Bokeh's own ticker would label every other decade."""
    decades = math.ceil(-math.log10(least))
    return sorted(10.0**-power for power in range(0, decades + 1, math.ceil(decades / 3)))


class LivePlots:
    def __init__(self) -> None:
        self._source = ColumnDataSource(self._columns([]), name="trace")
        self._stalls = ColumnDataSource({"x0": [], "x1": []}, name="stalls")
        self._iterations = Range1d(0, _LEAST_ITERATIONS_SHOWN)
        self._bounds: dict[str, Any] = {}
        self._step_ticks = FixedTicker(ticks=_ticks_down_to(_SHORT_STEP))
        self._cursors: list[Any] = []
        headings = [chart_heading(chart) for chart in CHARTS]
        self._step_heading, self._objective_heading = headings[-2:]
        self.charts = [
            column(heading, self._plot(chart), sizing_mode="stretch_both")
            for heading, chart in zip(headings, CHARTS, strict=True)
        ]

    def _plot(self, chart: Chart) -> Any:
        scale = "log" if chart.is_log else "linear"
        plot = chart_figure(self._iterations, DataRange1d(range_padding=0.15), scale)
        plot.xaxis.ticker = BasicTicker(min_interval=1, desired_num_ticks=4)
        shade = {"fill_color": STALL_COLOUR, "fill_alpha": STALL_ALPHA, "line_color": None}
        draw(plot, self._stalls, VStrip(x0="x0", x1="x1", **shade))
        for name, _, colour in chart.curves:
            at = {"x": "iteration", "y": name, "line_color": colour}
            draw(plot, self._source, Line(**at, line_width=2))
            draw(plot, self._source, Scatter(**at, fill_color=colour, size=3.5))
        # A glyph, unlike a span, keeps the axis long enough for a tolerance or for a short step.
        ends = ColumnDataSource({"x": [0, 0], "y": [1, 1e-6 if chart.tolerance else _SHORT_STEP]})
        if chart.is_log:
            draw(plot, ends, Scatter(x="x", y="y", size=0, line_color=None))
        if chart.tolerance:
            line = Span(location=1e-6, line_color=MUTED, line_dash="dashed")
            plot.add_layout(line)
            plot.yaxis.ticker = FixedTicker(ticks=[10.0**power for power in range(-15, 31, 3)])
            self._bounds[chart.tolerance] = line, ends
        elif chart.is_log:
            plot.yaxis.ticker = self._step_ticks
        self._cursors.append(Span(dimension="height", location=0, line_color=INK, visible=False))
        plot.add_layout(self._cursors[-1])
        return plot

    @staticmethod
    def _columns(records: Sequence[Record]) -> dict[str, Any]:
        columns = {}
        for name in _COLUMNS:
            values = np.array([record.row[name] for record in records], dtype=float)
            values[~np.isfinite(values)] = np.nan
            columns[name] = np.maximum(values, LOG_FLOOR) if name in _ON_LOG_AXIS else values
        return columns

    def show(self, records: Sequence[Record], options: Options, objective_unit: str) -> None:
        self._source.data = columns = self._columns(records)
        steps = [columns[curve.column] for curve in CHARTS[-2].curves]
        self._step_ticks.ticks = _ticks_down_to(np.fmin.reduce(steps, None, initial=_SHORT_STEP))
        stalled = stalls(record.row for record in records)
        if stalled or self._stalls.data["x0"]:
            self._stalls.data = {
                "x0": [stretch.start - 0.5 for stretch in stalled],
                "x1": [stretch.stop - 0.5 for stretch in stalled],
            }
        self._step_heading.text = heading_text(CHARTS[-2], key=_STALL_KEY * bool(stalled))
        self._iterations.end = max(len(records) + 0.5, _LEAST_ITERATIONS_SHOWN)
        self._objective_heading.text = heading_text(CHARTS[-1], f" ({objective_unit})")
        for measure, (line, ends) in self._bounds.items():
            if (tolerance := getattr(tolerances(options), measure)) != line.location:
                line.location, ends.data["y"] = tolerance, [1, tolerance]

    def point_at(self, iteration: int | None) -> None:
        for cursor in self._cursors:
            cursor.update(visible=iteration is not None, location=iteration or 0)
