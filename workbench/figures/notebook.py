"""A finished run as HoloViews objects, for notebooks."""

import math
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from solver.diagnosis.symptoms import stalls
from solver.ipm.convergence import tolerances
from solver.ipm.options import Options
from solver.opf.outcome import Outcome
from solver.series.solving import Played
from workbench.figures.curves import CHARTS, LOG_FLOOR, STALL_ALPHA, STALL_COLOUR
from workbench.figures.geometry import Geometry
from workbench.figures.map import Canvas
from workbench.figures.marks import LAYERS, mark_columns, result_marks
from workbench.figures.series import by_fuel
from workbench.figures.theme import BLUE, GREY
from workbench.tables.series import point_table, recurring
from workbench.text.congestion import per
from workbench.text.series import short_times, subject
from workbench.text.words import status_line

_STRIPS = 8
_ENDS = ["x0", "y0", "x1", "y1"]
# Software WebGL, which HoloViews would use, hangs on a large grid.
_CANVAS = {"plot.output_backend": "canvas"}
# Bokeh would write a cost of 100,000 as 1.000e+5.
_IN_FULL = _CANVAS | {"yaxis.formatter.use_scientific": False}


def _load_bokeh() -> None:
    if "bokeh" not in hv.Store.loaded_backends():
        hv.extension("bokeh", logo=False, inline=True)


def network_plot(outcome: Outcome) -> Any:
    """Bokeh shows the map itself. The elements hold its data, for programs and other backends."""
    _load_bokeh()
    geometry, marks = Geometry(outcome.case), result_marks(outcome)

    def draw_map(plot: Any, _: Any) -> None:
        # A figure holds one map, although a hook runs again with each frame of a HoloMap.
        if not plot.state.select_one({"name": "buses"}):
            canvas = Canvas(plot.state)
            canvas.show_grid(geometry)
            canvas.show_result(outcome, {})

    start, end = geometry.branches
    # By these labels, maps side by side zoom together only if they show the same grid.
    axes = [(name, f"{name} of {outcome.case.name}") for name in _ENDS]
    grid = hv.Segments((start.real, start.imag, end.real, end.imag), axes)
    size = {"frame_width": 860, "frame_height": 600}
    unseen = {"visible": False, "show_legend": False, "backend": "bokeh"}
    parts = [grid.opts(hooks=[draw_map], xaxis=None, yaxis=None, **size, **unseen)]
    for name, layer in LAYERS.items():
        if marks.get(name) and not layer.minor:
            columns = pd.DataFrame(mark_columns(geometry, marks[name]))
            if layer.line_width:
                parts.append(hv.Segments(columns, _ENDS, []).opts(**unseen))
            points = hv.Points(columns, ["x", "y"], ["text"], label=layer.label)
            parts.append(points.opts(**unseen))
    return hv.Overlay(parts).opts(title=status_line(outcome), backend_opts=_CANVAS)


def convergence_plot(trace: pd.DataFrame, options: Options) -> Any:
    _load_bokeh()
    panels, stalled = [], stalls(trace.to_dict("records"))
    shade = {"color": STALL_COLOUR, "alpha": STALL_ALPHA, "line_width": 0}
    for chart in CHARTS:
        is_log, parts = chart.is_log, []
        for column, label, colour in chart.curves:
            values = trace[column].clip(lower=LOG_FLOOR) if is_log else trace[column]
            curve = hv.Curve((trace["iteration"], values), "iteration", chart.title, label=label)
            parts.append(curve.opts(color=colour, logy=is_log))
        if chart.tolerance:
            tolerance = hv.HLine(getattr(tolerances(options), chart.tolerance))
            parts.append(tolerance.opts(color=GREY, line_dash="dashed", line_width=1))
        parts += [hv.VSpan(s.start - 0.5, s.stop - 0.5).opts(**shade) for s in stalled]
        look = {
            "width": 420,
            "height": 240,
            "legend_position": "bottom_left",
            "backend_opts": _CANVAS if is_log else _IN_FULL,
        }
        panels.append(hv.Overlay(parts).opts(**look))
    return hv.Layout(panels).cols(2).opts(shared_axes=False)


def sweep_plot(points: pd.DataFrame, axis_label: str, objective_unit: str) -> Any:
    _load_bokeh()
    value, objective = ("value", axis_label), ("objective", f"Objective ({objective_unit})")
    changes = [("start_binding", "Starts to bind"), ("stop_binding", "Stops binding")]
    curve = hv.Curve(points, [value], [objective]).opts(color=BLUE)
    dots = hv.Scatter(points, [value], [objective, *changes]).opts(
        color=BLUE, size=7, tools=["hover"]
    )
    return (curve * dots).opts(width=560, height=300, backend_opts=_IN_FULL)


def tradeoff_plot(points: pd.DataFrame, unlimited: float | None, objective_unit: str) -> Any:
    _load_bokeh()
    axes = [("max_moves", "Moves")], [("objective", f"Objective ({objective_unit})")]
    dots = hv.Scatter(points, *axes).opts(color=BLUE, size=7, tools=["hover"])
    parts = [hv.Curve(points, *axes).opts(color=BLUE), dots]
    if unlimited is not None:
        floor = hv.Curve(points.assign(objective=unlimited), *axes, label="Unlimited")
        parts.append(floor.opts(color=GREY, line_dash="dashed"))
    whole = _IN_FULL | {"xaxis.ticker.min_interval": 1}
    ends = -0.5, len(points) - 0.5
    return hv.Overlay(parts).opts(width=560, height=300, xlim=ends, backend_opts=whole)


def series_plot(played: Played) -> Any:
    _load_bokeh()
    points = point_table(played).rename_axis("row").reset_index()
    times = short_times(played.plan.times)
    ticks = [(row, times[row]) for row in range(0, len(times), math.ceil(len(times) / 6))]
    look = {"width": 760, "height": 240, "xticks": ticks, "xlabel": "", "backend_opts": _CANVAS}
    # In steps, so that a time without an optimum is a gap. A stack needs distinct places.
    edges = np.add.outer(np.arange(len(times)), [-0.499, 0.499]).ravel()
    fuels = [
        hv.Area((edges, np.nan_to_num(mw).repeat(2)), "row", "Generation (MW)", label=label).opts(
            color=colour, line_color=None
        )
        for label, (colour, mw) in by_fuel(played, dark=False).items()
    ]
    price = f"LMP ({per(played.plan.objective_unit, 'MW')})"
    band = hv.Area(points, "row", [("price_min", price), "price_max"]).opts(
        color=BLUE, alpha=0.25, line_color=None
    )
    mean = hv.Curve(points, "row", ("price_mean", price)).opts(color=BLUE)
    found = recurring(played)[:_STRIPS][::-1]
    cells = [(row, subject(b), b.prices.get(row, np.nan)) for b in found for row in points["row"]]
    strip = hv.HeatMap(cells, ["row", "Bottleneck"], "Shadow price").opts(
        cmap="Reds", clim=(0, None), ylabel="", tools=["hover"]
    )
    stack = hv.Area.stack(hv.Overlay(fuels)).opts(legend_position="right")
    parts = [stack, band * mean, *[strip] * bool(found)]
    return hv.Layout([part.opts(**look) for part in parts]).cols(1)
