"""The network map: a quiet grey grid with marks on top. Only columns change after it is built."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from bokeh.core.properties import field, value
from bokeh.events import Reset, Tap
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    CustomJS,
    HoverTool,
    Legend,
    LegendItem,
    LinearColorMapper,
    Range1d,
    WheelZoomTool,
)
from bokeh.plotting import figure

from solver.arrays import Complexes
from solver.grid.columns import Branch, Bus
from solver.opf.limits import Limit
from workbench.page.style import FONT, MUTED, one_way, tidy_legend
from workbench.plots.geometry import Geometry, branch_weights
from workbench.plots.marks import GREY, INK, LAYERS, Layer, Marks, mark_columns
from workbench.plots.shading import Shading
from workbench.results import Result

_MOST_MINOR_MARKS = 60
_MOST_LABELS = 320
_CLOSEST_VIEW = 6.0
_MARK_COLUMNS = ("x", "y", "x0", "y0", "x1", "y1", "id", "text")

# Bokeh keeps the aspect only for automatic ranges, which cannot be told where to look.
_FIT = """
const {x: [x], y: [y], width: [width], height: [height]} = view.data
let across, up
try { across = plot.inner_width; up = plot.inner_height } catch { return }
if (!across || !up) return
const unit = Math.max(width / across, height / up) / 2
plot.x_range.setv({start: x - unit * across, end: x + unit * across})
plot.y_range.setv({start: y - unit * up, end: y + unit * up})
"""
_RESIZE = """
let pixels
try { pixels = plot.inner_width / (plot.x_range.end - plot.x_range.start) } catch { return }
const crowded = grid.get_length() > 1000
const between = (low, value, high) => Math.round(2 * Math.min(Math.max(value, low), high)) / 2
buses.size = between(0.5, (crowded ? 0.05 : 0.12) * pixels, 8)
labels.visible = pixels > 32
marks.forEach((glyph, k) => { glyph.size = sizes[k] * between(lowest[k], 0.34 * pixels, 17) })
"""


def _coordinates(points: Complexes, suffix: str = "") -> dict[str, Any]:
    return {f"x{suffix}": np.float32(points.real), f"y{suffix}": np.float32(points.imag)}


def _empty(*columns: str, name: str) -> Any:
    return ColumnDataSource({column: [] for column in columns}, name=name)


class MapView:
    def __init__(self) -> None:
        self._geometry: Geometry | None = None
        self.plot = plot = figure(
            x_range=Range1d(-1, 1),
            y_range=Range1d(-1, 1),
            tools="pan,wheel_zoom,reset,save",
            sizing_mode="stretch_both",
            x_axis_type=None,
            y_axis_type=None,
            outline_line_color=None,
            min_border=4,
            lod_threshold=None,
            name="map",
        )
        plot.toolbar.update(logo=None, active_scroll=plot.select_one(WheelZoomTool))
        self._branches = _empty("x0", "y0", "x1", "y1", "width", "alpha", "shade", name="branches")
        self._buses = _empty("x", "y", "shade", name="buses")
        self._labels = _empty("x", "y", "text", name="labels")
        self._chosen = _empty(*_MARK_COLUMNS, name="chosen")
        self._view, self._whole = (
            ColumnDataSource({"x": [0], "y": [0], "width": [2], "height": [2]}) for _ in range(2)
        )
        self._colours = LinearColorMapper(palette=[GREY], nan_color=GREY, name="shading")
        shade = field("shade", self._colours)
        ends = ("x0", "y0", "x1", "y1")
        lines = plot.segment(
            *ends, source=self._branches, color=shade, line_width="width", line_alpha="alpha"
        )
        buses = plot.scatter("x", "y", source=self._buses, fill_color=shade, line_color=None)
        labels = plot.text(
            source=self._labels,
            x_offset=6,
            y_offset=-4,
            text_font=value(FONT),
            text_font_size="10px",
            text_color=MUTED,
        )
        self._layers = {name: self._add_layer(name, layer) for name, layer in LAYERS.items()}
        plot.scatter("x", "y", source=self._chosen, size=36, fill_color=None, color=INK, width=2)

        self._legend = Legend(items=[], click_policy="hide", location="left", ncols=5)
        tidy_legend(self._legend, label_text_font_size="13px", glyph_height=16, glyph_width=18)
        self._legend.update(inactive_fill_alpha=0.6, margin=4)
        plot.add_layout(self._legend, "below")
        self._scale = ColorBar(color_mapper=self._colours, width=10, visible=False)
        self._scale.update(title_text_font=FONT, title_text_font_style="normal", padding=4)
        plot.add_layout(self._scale, "left")
        markers = [item.renderers[-1] for item in self._layers.values()]
        self._add_tooltips(lines, buses, markers)
        self._follow_zoom(buses, labels, markers)

    def _add_layer(self, name: str, layer: Layer) -> Any:
        source, renderers = _empty(*_MARK_COLUMNS, name=f"marks_{name}"), []
        if layer.line_width:
            style = {"color": layer.colour, "line_width": layer.line_width, "line_cap": "round"}
            renderers.append(self.plot.segment("x0", "y0", "x1", "y1", source=source, **style))
        is_outline = layer.hollow or layer.marker == "x"
        marker = self.plot.scatter(
            source=source,
            marker=layer.marker,
            size=10 * layer.size,
            fill_color="white" if layer.hollow else layer.colour,
            fill_alpha=0.7 if layer.hollow else 1.0,
            line_color=layer.colour if is_outline else "white",
            line_width=(1.2 if layer.minor else 2.0) if is_outline else 0.5,
        )
        return LegendItem(label=value(layer.label), renderers=[*renderers, marker])

    def _add_tooltips(self, lines: Any, buses: Any, markers: list[Any]) -> None:
        quiet = {"visible": False, "limit": 1}
        self._bus_tips = HoverTool(renderers=[buses], attachment="above", **quiet)
        self._branch_tips = HoverTool(
            renderers=[lines], line_policy="interp", attachment="right", **quiet
        )
        mark_tips = HoverTool(renderers=markers, tooltips="@text", attachment="below", **quiet)
        self.plot.add_tools(self._bus_tips, self._branch_tips, mark_tips)

    def _follow_zoom(self, buses: Any, labels: Any, markers: list[Any]) -> None:
        plot = self.plot
        one_way(plot, plot.x_range, plot.y_range, labels, *(m.glyph for m in (buses, *markers)))
        fit = CustomJS(args={"plot": plot, "view": self._view}, code=_FIT)
        self._view.js_on_change("data", fit)
        plot.js_on_event(Reset, CustomJS(args={"plot": plot, "view": self._whole}, code=_FIT))
        resize = CustomJS(
            args={
                "plot": plot,
                "buses": buses.glyph,
                "grid": self._buses,
                "labels": labels,
                "marks": [marker.glyph for marker in markers],
                "sizes": [layer.size for layer in LAYERS.values()],
                # Congested branches are few and matter most, so they stay large from afar.
                "lowest": [10 if layer.line_width > 2 else 6.5 for layer in LAYERS.values()],
            },
            code=_RESIZE,
        )
        plot.x_range.js_on_change("end", resize)
        for side in ("inner_width", "inner_height"):
            plot.js_on_change(side, fit)

    def show_grid(self, geometry: Geometry) -> None:
        self._geometry, case = geometry, geometry.case
        start, end = geometry.branches
        weights, boldness = branch_weights(case), 1.8 if len(case.bus) < 500 else 0.9
        self._widths = np.float32(boldness * (0.55 + 0.7 * np.nan_to_num(weights)))
        self._branches.data = {
            **_coordinates(start, "0"),
            **_coordinates(end, "1"),
            "width": self._widths,
            "shade": np.full(len(case.branch), np.nan, dtype=np.float32),
            "alpha": np.float32(np.where(np.isnan(weights), 0.2, 0.9)),
            "id": np.arange(1, len(case.branch) + 1, dtype=np.int32),
            "from_bus": case.branch[:, Branch.F_BUS].copy(),
            "to_bus": case.branch[:, Branch.T_BUS].copy(),
            "rating": np.float32(case.branch[:, Branch.RATE_A]),
        }
        self._buses.data = {
            **_coordinates(geometry.buses),
            "id": case.bus[:, Bus.BUS_I].copy(),
            "shade": np.full(len(case.bus), np.nan, dtype=np.float32),
            "kv": np.float32(case.bus[:, Bus.BASE_KV]),
            **({"name": list(case.bus_names)} if case.bus_names else {}),
        }
        labelled = slice(None if len(case.bus) <= _MOST_LABELS else 0)
        numbers = [str(number) for number in case.bus_numbers[labelled]]
        self._labels.data = {**_coordinates(geometry.buses[labelled]), "text": numbers}
        self._whole.data = self._frame(geometry.buses, 0.0)
        self.show_values(None)
        self.show_marks({})
        self.focus([])

    def show_values(self, result: Result | None) -> None:
        """What the tooltips say beyond the case's own data."""
        bus = [("Bus", "@id{0}" + " @name" * ("name" in self._buses.data)), ("kV", "@kv{0.[0]}")]
        branch = [
            ("Branch", "@id (@from_bus{0} to @to_bus{0})"),
            ("Rating", "@rating{0,0.[0]} MVA"),
        ]
        if result is not None:
            buses, branches = result.buses, result.branches
            solved = {
                name: np.float32(buses[name]) for name in ("vm_pu", "price_p") if name in buses
            }
            self._buses.data.update(solved)
            self._branches.data.update(flow=np.float32(branches["flow"]))
            bus.append(("Voltage", "@vm_pu{0.0000} pu"))
            if "price_p" in solved:
                bus.append(("Price", f"@price_p{{0,0.[0000]}} {result.objective_unit} per MW"))
            branch.append(("Flow", "@flow{0,0.0} MVA"))
        self._bus_tips.tooltips, self._branch_tips.tooltips = bus, branch

    def show_shading(self, shading: Shading | None) -> None:
        if shading is None and not self._scale.visible:
            return
        self._scale.update(visible=shading is not None, title=shading.unit if shading else "")
        if shading:
            self._colours.update(palette=shading.palette, low=shading.low, high=shading.high)
        for source, name in ((self._buses, "buses"), (self._branches, "branches")):
            plain = np.full(len(source.data["id"]), np.nan)
            source.data["shade"] = np.float32(getattr(shading, name, plain))
        # A colour needs more ink than a grey line does.
        self._branches.data["width"] = self._widths * np.float32(1.8 if shading else 1)

    def on_click(self, action: Callable[[Limit], None]) -> None:
        def clicked(event: Any) -> None:
            assert self._geometry
            element = self._geometry.nearest(complex(event.x, event.y))
            self._chosen.data = mark_columns(self._geometry, [(element, "")])
            action(element)

        self.plot.on_event(Tap, clicked)

    def show_marks(self, marks: Marks) -> None:
        assert self._geometry
        for name, item in self._layers.items():
            marked, layer = marks.get(name, []), LAYERS[name]
            source = item.renderers[0].data_source
            if marked or len(source.data["id"]):
                source.data = mark_columns(self._geometry, marked)
                item.label = value(f"{layer.label} ({len(marked):,})")
            for renderer in item.renderers:
                renderer.visible = not (layer.minor and len(marked) > _MOST_MINOR_MARKS)
        self._legend.items = [self._layers[name] for name in reversed(LAYERS) if marks.get(name)]

    def focus(self, names: Sequence[Limit]) -> None:
        """Rings these elements and zooms to them; with none, shows the whole grid."""
        assert self._geometry
        self._chosen.data = mark_columns(self._geometry, [(name, "") for name in names])
        points = self._geometry.spans(names).ravel() if names else self._geometry.buses
        closest = min(_CLOSEST_VIEW, self._whole.data["height"][0] / 2)
        self._view.data = self._frame(points, closest if names else 0.0)

    @staticmethod
    def _frame(points: Complexes, least: float) -> dict[str, list[float]]:
        frame = {}
        for centre, size, values in (("x", "width", points.real), ("y", "height", points.imag)):
            frame[centre] = [float(values.min() + values.max()) / 2]
            frame[size] = [max(1.04 * float(np.ptp(values)) + 0.7, least)]
        return frame
