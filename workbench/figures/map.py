"""The drawing: a quiet grey grid with marks on top. Only columns change after it is built."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh.core.properties import field, value
from bokeh.events import Tap
from bokeh.models import (
    HoverTool,
    ImageRGBA,
    LinearColorMapper,
    Range1d,
    Scatter,
    Segment,
    Text,
    WheelZoomTool,
)
from bokeh.plotting import figure

from solver.arrays import Complexes
from solver.families.limits import Limit
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus
from workbench.figures.contour import Contour
from workbench.figures.geometry import Geometry, branch_weights
from workbench.figures.layers import ENDS, MARK_COLUMNS, Layers, empty_source
from workbench.figures.marks import Marks, mark_columns
from workbench.figures.shading import Shading
from workbench.figures.style import FONT, draw
from workbench.figures.theme import GREY, INK, MUTED, PAPER, SLATE, tinted
from workbench.figures.zoom import Zoom
from workbench.tables.point import Solved

_CROWD = 500


def _coordinates(points: Complexes, suffix: str = "") -> dict[str, Any]:
    return {f"x{suffix}": np.float32(points.real), f"y{suffix}": np.float32(points.imag)}


class Canvas:
    geometry: Geometry

    def __init__(self) -> None:
        self.plot = plot = figure(
            x_range=Range1d(-1, 1),
            y_range=Range1d(-1, 1),
            tools="pan,wheel_zoom,reset,save",
            sizing_mode="stretch_both",
            x_axis_type=None,
            y_axis_type=None,
            outline_line_color=None,
            border_fill_color=PAPER,
            min_border=4,
            # Room for two rows of legend, so that its coming and going moves nothing.
            min_border_bottom=54,
            lod_threshold=None,
            name="map",
        )
        plot.toolbar.update(logo=None, active_scroll=plot.select_one(WheelZoomTool))
        self._contour = empty_source(*Contour._fields, name="contour")
        self._branches = empty_source(*ENDS, "width", "alpha", "shade", name="branches")
        self._buses = empty_source("x", "y", "shade", name="buses")
        self._chosen = empty_source(*MARK_COLUMNS, name="chosen")
        self._colours = LinearColorMapper(palette=[GREY], nan_color=GREY, name="shading")

        shade = field("shade", self._colours)
        draw(plot, self._contour, ImageRGBA(**{name: name for name in Contour._fields}))
        stroke = {"line_color": shade, "line_width": "width", "line_alpha": "alpha"}
        lines = draw(plot, self._branches, Segment(**ENDS, **stroke))
        buses = draw(plot, self._buses, Scatter(fill_color=shade, line_color=None))
        self._layers = Layers(plot)
        details = self._add_details()
        draw(plot, self._chosen, Scatter(size=36, fill_color=None, line_color=INK, line_width=2))

        markers = self._layers.markers
        self._add_tooltips(lines, buses, markers)
        sources = {"buses": self._buses, "branches": self._branches, **details}
        sources["tags"] = self._layers.tags
        self._zoom = Zoom(plot, buses, [marker.glyph for marker in markers], sources)

    def _add_details(self) -> dict[str, Any]:
        labels = empty_source("x", "y", "text", name="labels")
        arrows = empty_source("x", "y", "angle", "size", "text", name="arrows")
        shape = {"marker": "triangle", "angle": "angle", "size": "size"}
        draw(self.plot, arrows, Scatter(**shape, fill_color=MUTED, line_color=None))
        font = {"text_font": value(FONT), "text_font_size": "11px", "x_offset": 6, "y_offset": -4}
        self._texts = [
            draw(self.plot, arrows, Text(**font, text_color=MUTED, text_font_style="italic")).glyph,
            draw(self.plot, labels, Text(**font, text_color=INK)).glyph,
        ]
        return {"labels": labels, "arrows": arrows}

    def _add_tooltips(self, lines: Any, buses: Any, markers: list[Any]) -> None:
        quiet = {"visible": False, "limit": 1}
        self._bus_tips = HoverTool(renderers=[buses], attachment="above", **quiet)
        self._branch_tips = HoverTool(
            renderers=[lines], line_policy="interp", attachment="right", **quiet
        )
        mark_tips = HoverTool(renderers=markers, tooltips="@text", attachment="below", **quiet)
        self.plot.add_tools(self._bus_tips, self._branch_tips, mark_tips)

    def enlarge(self, large: bool) -> None:
        """For the back of a room."""
        self._layers.enlarge(large)
        for glyph in self._texts:
            glyph.text_font_size = "13px" if large else "11px"

    def show_grid(self, geometry: Geometry, inset: int = 0) -> None:
        """Bare: the case, values, shading and marks follow. The view stays if the buses do."""
        is_moved = not hasattr(self, "geometry") or geometry.buses is not self.geometry.buses
        self.geometry, case = geometry, geometry.case
        start, end = geometry.branches
        unknown = np.full(len(case.branch), np.nan, dtype=np.float32)
        self._branches.data = {
            **_coordinates(start, "0"),
            **_coordinates(end, "1"),
            **self._strokes(case),
            "shade": unknown,
            "id": np.arange(1, len(case.branch) + 1, dtype=np.int32),
            "from_bus": case.branch[:, Branch.F_BUS].copy(),
            "to_bus": case.branch[:, Branch.T_BUS].copy(),
        }
        self._buses.data = {
            **_coordinates(geometry.buses),
            "id": case.bus[:, Bus.BUS_I].copy(),
            "shade": np.full(len(case.bus), np.nan, dtype=np.float32),
            "kv": np.float32(case.bus[:, Bus.BASE_KV]),
            **({"name": list(case.bus_names)} if case.bus_names else {}),
        }
        if is_moved:
            self._zoom.show_all(geometry.buses, inset)

    def _strokes(self, case: Case) -> dict[str, Any]:
        weights, boldness = branch_weights(case), 1.8 if self.geometry.shown.sum() < _CROWD else 0.9
        self._widths = np.float32(boldness * (0.55 + 0.7 * np.nan_to_num(weights)))
        return {
            "width": self._widths,
            "alpha": np.float32(np.where(np.isnan(weights), 0.2, 0.9)),
            "rating": np.float32(case.branch[:, Branch.RATE_A]),
        }

    def show_state(self, case: Case, point: Solved | None, shading: Shading | None) -> None:
        """What is in service, what tooltips and arrows say, and the colours."""
        branches, buses = self._strokes(case), {}
        bus_tips = [("Bus", "@id{0}" + " @name" * bool(case.bus_names)), ("kV", "@kv{0.[0]}")]
        branch_tips = [
            ("Branch", "@id (@from_bus{0} to @to_bus{0})"),
            ("Rating", "@rating{0,0.[0]} MVA"),
        ]
        if point is not None:
            solved = point.buses
            buses = {
                name: np.float32(solved[name]) for name in ("vm_pu", "price_p") if name in solved
            }
            branches["flow"] = np.float32(point.branches["flow"])
            branches["mw"] = np.float32(point.branches["p_from_mw"])
            bus_tips.append(("Voltage", "@vm_pu{0.0000} pu"))
            if "price_p" in buses:
                bus_tips.append(("LMP", f"@price_p{{0,0.[0000]}} {point.objective_unit} per MW"))
            branch_tips.append(("Flow", "@flow{0,0.0} MVA"))
        elif "mw" in self._branches.data:
            branches["mw"] = np.zeros(len(case.branch), dtype=np.float32)
        self._bus_tips.tooltips, self._branch_tips.tooltips = bus_tips, branch_tips

        if shading:
            self._colours.update(palette=shading.palette, low=shading.low, high=shading.high)
        if shading and np.isfinite(shading.branches).any():
            # A colour needs more ink than a grey line does.
            branches["width"] = self._widths * np.float32(1.8)
        elif shading and self.geometry.shown.sum() >= _CROWD:
            # So many lines would hide the contour behind them.
            branches["alpha"] *= np.float32(0.45)
        for source, name, columns in (
            (self._buses, "buses", buses),
            (self._branches, "branches", branches),
        ):
            plain = np.full(len(source.data["id"]), np.nan)
            columns["shade"] = np.float32(getattr(shading, name, plain))
            _send_changed(source, columns)

    def show_contour(self, contour: Contour | None, *, dark: bool) -> None:
        self._colours.nan_color = tinted(SLATE if contour else GREY, dark)
        if contour or self._contour.data["image"]:
            parts = contour._asdict() if contour else {}
            self._contour.data = {n: [parts[n]] if parts else [] for n in Contour._fields}

    def show_marks(self, marks: Marks, tags: Sequence[tuple[Limit, str]] = ()) -> None:
        """A tag is a few words that stand beside an element at any zoom."""
        self._layers.show(self.geometry, marks, tags)

    def on_click(self, action: Callable[[Limit], None]) -> None:
        self.plot.on_event(Tap, lambda tap: action(self.geometry.nearest(complex(tap.x, tap.y))))

    def ring(self, names: Sequence[Limit]) -> None:
        if names or len(self._chosen.data["id"]):
            self._chosen.data = mark_columns(self.geometry, [(name, "") for name in names])

    def go_to(self, names: Sequence[Limit], inset: int) -> None:
        """If none of them is drawn, shows all that is. `inset` pixels on the left are covered."""
        points = self.geometry.spans(self.geometry.parts(names)).ravel()
        if np.isfinite(points).any():
            self._zoom.go_to(points, inset)
        else:
            self._zoom.show_all(self.geometry.buses, inset)


def _send_changed(source: Any, columns: dict[str, Any]) -> None:
    old = source.data
    changed = {
        name: values
        for name, values in columns.items()
        if name not in old or not np.array_equal(old[name], values, equal_nan=True)
    }
    if changed:
        source.data.update(changed)
