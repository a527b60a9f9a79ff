"""The map. Bokeh pans, zooms and carries the columns; the modules in `drawing/` paint them."""

import json
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, CustomJS, PanTool, Plot, Range1d, Scatter, WheelZoomTool

from solver.arrays import Complexes
from solver.families.limits import Limit
from solver.grid.case import Case
from solver.opf.outcome import Outcome
from workbench.figures import columns
from workbench.figures.geometry import REAL, Geometry
from workbench.figures.map_colours import map_colours
from workbench.figures.marks import LAYERS, Marks, mark_columns, move_tags, result_marks
from workbench.figures.script import map_script
from workbench.figures.shading import LMP, Shading, shading
from workbench.figures.story import first_effect, story
from workbench.figures.style import FONT, one_way
from workbench.tables.congestion import EffectTables
from workbench.tables.point import Solved

_TABLES = ("buses", "branches", "units", "routes", "ground", "chosen", "tags", "picked", "dragged")
_NOTES = ("look", "story", "shading", "view", "resting")
"""Sources that hold one JSON text."""


def _bare_plot() -> Any:
    ranges = {"x_range": Range1d(-1, 1), "y_range": Range1d(-1, 1)}
    plot = Plot(**ranges, sizing_mode="stretch_both", min_border=0, name="map")
    # Bokeh warns of a plot that has no glyph.
    plot.add_glyph(ColumnDataSource({"x": [], "y": []}), Scatter(), visible=False)
    plot.add_tools(PanTool(), zoom := WheelZoomTool())
    plot.toolbar.active_scroll = zoom
    one_way(plot, plot.x_range, plot.y_range)
    return plot


class Canvas:
    geometry: Geometry

    def __init__(self, plot: Any = None) -> None:
        """It draws beneath whatever `plot` has of its own."""
        self.plot = plot or _bare_plot()
        self.plot.update(toolbar_location=None, outline_line_color=None)
        self.plot.update(background_fill_color=None, border_fill_color=None)
        names = (*_TABLES, *_NOTES, *(f"marks_{name}" for name in LAYERS))
        self._sources = {name: ColumnDataSource({"id": []}, name=name) for name in names}
        self._requests = count()
        self._sources["ground"].data = {"x": [], "y": []}
        start = CustomJS(
            args={"plot": self.plot, "sources": self._sources}, code=map_script(), module=False
        )
        self.plot.js_on_change("inner_width", start)
        self.set_look()
        self.rest(False)

    def _note(self, name: str, content: object) -> None:
        data = {"json": [json.dumps(content, allow_nan=False)]}
        if self._sources[name].data != data:
            self._sources[name].data = data

    def set_look(self, *, dark: bool = False, large: bool = False, contour: bool = True) -> None:
        """`large` is for the back of a room."""
        layers = [{"name": name, **layer._asdict()} for name, layer in LAYERS.items()]
        look = {"large": large, "contour": contour, "font": FONT, "layers": layers}
        self._note("look", look | {"colours": map_colours(dark)})

    def rest(self, is_resting: bool) -> None:
        """Stops the moving flow for a while, whatever the viewer has asked for."""
        self._note("resting", is_resting)

    def show_grid(self, geometry: Geometry, moves: Mapping[int, complex] | None = None) -> None:
        """The state and the marks follow. The view stays if the layout does."""
        old, self.geometry = getattr(self, "geometry", None), geometry
        placed = columns.coordinates(geometry.with_moves(moves or {}))
        if old is not None and geometry.buses is old.buses:
            _send_changed(self._sources["buses"], placed)
            return
        self._sources["buses"].data = placed | columns.bus_columns(geometry.case, None)
        self._sources["branches"].data = columns.branch_columns(geometry.case, None)
        self._sources["units"].data = columns.unit_columns(geometry.case, None)
        rows, points = geometry.routes(ground := geometry.ground())
        self._sources["routes"].data = {"row": np.int32(rows), **columns.coordinates(points)}
        outlines = (ground.land, ground.coast, ground.borders) if ground else ()
        parts = [columns.coordinates(_joined(lines)) for lines in outlines]
        self._sources["ground"].data = {axis: [part[axis] for part in parts] for axis in "xy"}
        self.go_to(())

    def show_state(
        self,
        case: Case,
        point: Solved | None,
        colours: Shading | None = None,
        effect: EffectTables | None = None,
        optimum: Solved | None = None,
    ) -> None:
        """Sends only the columns that differ, so another point of the same grid costs little."""
        tables = {
            "buses": columns.bus_columns(case, point),
            "branches": columns.branch_columns(case, point),
            "units": columns.unit_columns(case, point),
        }
        if colours:
            tables[colours.table]["shade"][: len(colours.values)] = colours.values
        told = story(self.geometry, point, effect, optimum) | {"case": case.name}
        if colours and colours.kind == "worst":
            # The gauges and labels go with the colours, and the base state's story stands back.
            tables["branches"]["loading"] = tables["branches"]["shade"] / 100
            told["bottlenecks"] = []
        for name, table in tables.items():
            _send_changed(self._sources[name], table)
        self._note("shading", colours and colours._asdict() | {"values": None})
        self._note("story", told)

    def show_marks(self, marks: Marks, tags: Sequence[tuple[Limit, str]] = ()) -> None:
        """A tag is a few words that stand beside an element at any zoom."""
        for name in LAYERS:
            self._mark(f"marks_{name}", marks.get(name, []))
        firsts = [(self.geometry.parts([name])[0], words) for name, words in tags]
        self._mark("tags", firsts)

    def show_result(
        self, outcome: Outcome, marks: Marks, tags: Sequence[tuple[Limit, str]] = ()
    ) -> None:
        """As the page first shows it, with these marks beside the result's own."""
        point = Solved.of(outcome)
        moves = outcome.few_moves.moves if outcome.few_moves else ()
        # The arrows of a bottleneck's units would be taken for moves.
        effect = None if outcome.few_moves else first_effect(point)
        self.show_state(point.case, point, shading(LMP, point), effect)
        self.show_marks(result_marks(outcome) | marks, [*tags, *move_tags(outcome.case, moves)])

    def ring(self, names: Sequence[Limit]) -> None:
        self._mark("chosen", [(name, "") for name in names])

    def _mark(self, name: str, marked: list[tuple[Limit, str]]) -> None:
        if marked or len(self._sources[name].data["id"]):
            self._sources[name].data = mark_columns(self.geometry, marked)

    def go_to(self, names: Sequence[Limit]) -> None:
        """If none of them is drawn, shows all that is."""
        # The same place again must count as a change, since the user may have panned away.
        view = {"parts": self.geometry.rows(names), "request": next(self._requests)}
        self._note("view", view | {"is_to_scale": self.geometry.layout == REAL})

    def on_click(self, action: Callable[[Limit | None], None]) -> None:
        """A click on nothing gives None."""
        self._on("picked", lambda kind, id_: action(Limit(kind, id_) if kind else None))

    def on_drag(self, action: Callable[[int, complex], None]) -> None:
        """`action` is given a bus's number and its new place."""
        self._on("dragged", lambda bus, x, y: action(int(bus), complex(x, y)))

    def _on(self, name: str, action: Callable[..., None]) -> None:
        def changed(attr: str, old: Any, new: Any) -> None:
            action(*json.loads(new["json"][0])["told"])

        self._sources[name].on_change("data", changed)


def _joined(lines: Sequence[Complexes]) -> Complexes:
    """With NaN between one line and the next."""
    gap = [complex(np.nan, np.nan)]
    return np.concatenate([gap, *(part for line in lines for part in (line, gap))])


def _send_changed(source: Any, table: Mapping[str, Any]) -> None:
    old = source.data
    changed = {
        name: values
        for name, values in table.items()
        if name not in old
        or not np.array_equal(old[name], values, equal_nan=values.dtype.kind == "f")
    }
    if changed:
        source.data.update(changed)
