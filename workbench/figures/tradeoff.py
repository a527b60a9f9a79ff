"""The objective against the number of moves, beside the unlimited optimum."""

from collections.abc import Callable
from typing import Any

from bokeh.events import Tap
from bokeh.models import (
    BasicTicker,
    BoxAnnotation,
    ColumnDataSource,
    DataRange1d,
    HoverTool,
    Label,
    Line,
    NumeralTickFormatter,
    Range1d,
    Scatter,
    Span,
)

from solver.errors import counted
from solver.moves.curve import Curve
from workbench.figures.style import FONT, draw, small_figure
from workbench.figures.theme import BLUE, GREY, MAGENTA, MUTED
from workbench.text.words import amount


class TradeoffPlot:
    """The numbers of moves that are too few are shaded, and the unlimited optimum is dashed."""

    def __init__(self) -> None:
        y_range = DataRange1d(range_padding=0.15)
        self.plot = plot = small_figure(None, x_range=Range1d(-0.5, 0.5), y_range=y_range)
        plot.xaxis.update(axis_label="Moves", ticker=BasicTicker(min_interval=1))
        plot.yaxis.formatter = NumeralTickFormatter(format="0,0.[0000]")
        self._points = ColumnDataSource({"x": [], "y": [], "words": []}, name="tradeoff_points")
        self._floor = ColumnDataSource({"x": [], "y": []}, name="tradeoff_unlimited")
        self._too_few = BoxAnnotation(right=-0.5, fill_color=MAGENTA, fill_alpha=0.08, line_alpha=0)
        plot.add_layout(self._too_few)
        draw(plot, self._floor, Line(x="x", y="y", line_color=GREY, line_dash="dashed"))
        draw(plot, self._points, Line(x="x", y="y", line_color=BLUE, line_width=2))
        dot = Scatter(x="x", y="y", size=8, fill_color=BLUE, line_color=None)
        plot.add_tools(HoverTool(renderers=[draw(plot, self._points, dot)], tooltips="@words"))
        self._cursor = Span(dimension="height", location=0, line_color=GREY, visible=False)
        words: dict[str, Any] = {"text_font": FONT, "text_font_size": "11px", "x_offset": 3}
        self._unlimited = Label(x=-0.5, y=0, y_offset=1, text="", text_color=MUTED, **words)
        self._infeasible = Label(
            x=-0.5, y=0, text="", text_color=MAGENTA, text_baseline="middle", **words
        )
        for annotation in (self._cursor, self._unlimited, self._infeasible):
            plot.add_layout(annotation)

    def on_tap(self, action: Callable[[int], None]) -> None:
        """`action` is given the number of moves under the pointer."""
        self.plot.on_event(Tap, lambda event: action(round(event.x)))

    def point_at(self, size: int | None) -> None:
        self._cursor.update(visible=size is not None, location=size or 0)

    def show(self, curve: Curve) -> Any:
        """Returns the figure."""
        unit, end = curve.objective_unit, max(len(curve.points), 1) - 0.5
        points = [point for point in curve.points if point.status == "optimal"]
        self._points.data = {
            "x": [point.max_moves for point in points],
            "y": [point.objective for point in points],
            "words": [
                f"{counted(p.max_moves, 'move')}: {amount(p.objective)} {unit}" for p in points
            ],
        }
        floor = curve.found.unlimited_objective
        ends = [] if floor is None else [-0.5, end]
        self._floor.data = {"x": ends, "y": [floor] * len(ends)}
        self._unlimited.update(y=floor or 0, text="Unlimited" * bool(ends))
        heights = [point.objective for point in points] + [floor or 0] * bool(ends) or [0]
        middle = (min(heights) + max(heights)) / 2
        self._infeasible.update(y=middle, text="Too few" * (len(points) < len(curve.points)))
        self._too_few.right = points[0].max_moves - 0.5 if points else end
        self.plot.x_range.end, self.plot.yaxis.axis_label = end, f"Objective ({unit})"
        return self.plot
