"""Where the map looks, and what follows from its zoom. All of it happens in the browser."""

from importlib.resources import files
from itertools import count
from typing import Any

import numpy as np
from bokeh.events import Reset
from bokeh.models import ColumnDataSource, CustomJS

from solver.arrays import Complexes
from workbench.figures.marks import LAYERS
from workbench.figures.style import one_way

_CLOSEST_VIEW = 6.0
_REQUESTS = count()
# Bokeh keeps the aspect only for automatic ranges, which cannot be told where to look.
_FIT = """
const {x: [x], y: [y], width: [width], height: [height], inset: [inset]} = view.data
let across, up
try { across = plot.inner_width; up = plot.inner_height } catch { return }
if (!across || !up) return
Bokeh.index.find_one(plot)?.el.style.setProperty("--key-width", `${across}px`)
const covered = Math.min(inset, across / 2), free = across - covered
const unit = Math.max(width / free, height / up) / 2
plot.x_range.setv({start: x - unit * (free + 2 * covered), end: x + unit * free})
plot.y_range.setv({start: y - unit * up, end: y + unit * up})
"""
_RESIZE = """
let pixels
try { pixels = plot.inner_width / (plot.x_range.end - plot.x_range.start) } catch { return }
const crowded = grid.get_length() > 1000
const between = (low, value, high) => Math.round(2 * Math.min(Math.max(value, low), high)) / 2
const size = between(0.5, (crowded ? 0.07 : 0.12) * pixels, 9)
// Specks that hide under their branches would take a third of the time to draw.
buses.visible = size > 1 || !crowded
buses.glyph.size = size
const screen = Math.max(plot.inner_height / 560, 1)
marks.forEach((glyph, k) => {
  glyph.size = sizes[k] * between(screen * lowest[k], 0.34 * pixels, screen * 16)
})
"""


class Zoom:
    def __init__(self, plot: Any, buses: Any, markers: list[Any], sources: dict[str, Any]) -> None:
        """`buses` is a renderer and `markers` are glyphs; details.js names the `sources`."""
        self._view, self._whole = (
            ColumnDataSource(_frame(np.zeros(1, complex), 2.0, 0)) for _ in range(2)
        )
        one_way(plot, plot.x_range, plot.y_range, buses, buses.glyph, *markers)
        one_way(sources["labels"], sources["arrows"])
        fit = CustomJS(args={"plot": plot, "view": self._view}, code=_FIT)
        self._view.js_on_change("data", fit)
        plot.js_on_event(Reset, CustomJS(args={"plot": plot, "view": self._whole}, code=_FIT))
        for side in ("inner_width", "inner_height"):
            plot.js_on_change(side, fit)
        resize = CustomJS(
            args={
                "plot": plot,
                "buses": buses,
                "grid": sources["buses"],
                "marks": markers,
                "sizes": [layer.size for layer in LAYERS.values()],
                # Congested branches are few and matter most, so they stay large from afar.
                "lowest": [10 if layer.line_width > 2 else 6.5 for layer in LAYERS.values()],
            },
            code=_RESIZE,
        )
        script = (files(__package__) / "details.js").read_text(encoding="utf-8")
        details = CustomJS(
            args={"plot": plot, "view": self._view, **sources}, code=script, module=True
        )
        plot.x_range.js_on_change("end", resize, details)
        plot.y_range.js_on_change("end", details)
        for name in ("branches", "tags"):
            sources[name].js_on_change("data", details)

    def show_all(self, points: Complexes, inset: int) -> None:
        self._whole.data = _frame(points, 0.0, inset)
        self._view.data = _frame(points, 0.0, inset)

    def go_to(self, points: Complexes, inset: int) -> None:
        closest = min(_CLOSEST_VIEW, self._whole.data["height"][0] / 2)
        self._view.data = _frame(points, closest, inset)


def _frame(points: Complexes, least: float, inset: int) -> dict[str, list[float]]:
    frame, points = {}, points[np.isfinite(points)]
    for centre, size, values in (("x", "width", points.real), ("y", "height", points.imag)):
        frame[centre] = [float(values.min() + values.max()) / 2]
        frame[size] = [max(1.04 * float(np.ptp(values)) + 0.7, least)]
    # The same frame again must count as a change, since the user may have panned away.
    return frame | {"inset": [inset], "request": [float(next(_REQUESTS))]}
