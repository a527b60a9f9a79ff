"""The map's layers of marks, their key, and the tags that name the chief ones."""

from collections.abc import Sequence
from typing import Any

from bokeh.core.properties import value
from bokeh.models import ColumnDataSource, Legend, LegendItem, Scatter, Segment, Text

from solver.families.family import Mark
from solver.families.limits import Limit
from workbench.figures.geometry import Geometry
from workbench.figures.marks import LAYERS, Marks, mark_columns
from workbench.figures.style import FONT, draw, tidy_legend
from workbench.figures.theme import INK, PALETTE, PAPER

ENDS = {name: name for name in ("x0", "y0", "x1", "y1")}
MARK_COLUMNS = ("x", "y", *ENDS, "id", "text")
_MOST_MINOR_MARKS = 60
_MOST_TAGS = 3
# Bokeh's own grid has as many columns in any window, and the same gap between them as between rows.
_KEY_CSS = """.bk-grid { display: flex !important; flex-wrap: wrap; gap: 4px 16px !important;
  max-width: var(--key-width, 800px); }"""


def empty_source(*columns: str, name: str) -> Any:
    return ColumnDataSource({column: [] for column in columns}, name=name)


class Layers:
    def __init__(self, plot: Any) -> None:
        self._plot = plot
        self._items = {name: self._add_layer(name, layer) for name, layer in LAYERS.items()}
        self.markers = [item.renderers[-1] for item in self._items.values()]
        self._legend = Legend(
            items=[*reversed(self._items.values())], click_policy="hide", location="left"
        )
        tidy_legend(self._legend, inactive_fill_alpha=0.6, margin=4, stylesheets=[_KEY_CSS])
        self.enlarge(large=False)
        plot.add_layout(self._legend, "below")

        self.tags = empty_source(*MARK_COLUMNS, "right", "down", name="tags")
        font = {"text_font": value(FONT), "text_font_size": "13px", "text_font_style": "bold"}
        place = {"anchor": "center", "x_offset": "right", "y_offset": "down"}
        box = {"background_fill_color": PAPER, "border_line_color": INK, "padding": 3}
        tag = Text(**font, **place, **box, text_color=INK, border_radius=3)
        draw(plot, self.tags, tag).level = "annotation"

    def _add_layer(self, name: str, layer: Mark) -> Any:
        source, renderers = empty_source(*MARK_COLUMNS, name=f"marks_{name}"), []
        colour = PALETTE[layer.colour]
        if layer.line_width:
            stroke = {"line_color": colour, "line_width": layer.line_width}
            renderers.append(draw(self._plot, source, Segment(**ENDS, **stroke, line_cap="round")))
        is_outline = layer.hollow or layer.shape == "x"
        marker = Scatter(
            marker=layer.shape,
            size=10 * layer.size,
            fill_color=PAPER if layer.hollow else colour,
            fill_alpha=0.7 if layer.hollow else 1.0,
            line_color=colour if is_outline else PAPER,
            line_width=(1.2 if layer.minor else 2.0) if is_outline else 0.5,
        )
        renderers.append(draw(self._plot, source, marker))
        return LegendItem(label=value(layer.label), renderers=renderers, visible=False)

    def enlarge(self, large: bool) -> None:
        size, height, width = ("17px", 22, 26) if large else ("13px", 16, 18)
        self._legend.update(label_text_font_size=size, glyph_height=height, glyph_width=width)

    def show(self, geometry: Geometry, marks: Marks, tags: Sequence[tuple[Limit, str]]) -> None:
        for name, item in self._items.items():
            marked, layer = marks.get(name, []), LAYERS[name]
            source = item.renderers[0].data_source
            if marked or len(source.data["id"]):
                source.data = mark_columns(geometry, marked)
                item.label = value(f"{layer.label} ({len(set(source.data['text'])):,})")
            item.visible = len(source.data["id"]) > 0
            is_crowd = layer.minor and len(source.data["id"]) > _MOST_MINOR_MARKS
            for renderer in item.renderers:
                renderer.visible = not is_crowd
        if tags or len(self.tags.data["id"]):
            firsts = [(geometry.parts([name])[0], words) for name, words in tags[:_MOST_TAGS]]
            columns = mark_columns(geometry, firsts)
            # details.js moves them from there, so that they stay in view.
            count = len(columns["id"])
            self.tags.data = columns | {"right": [0] * count, "down": [-32] * count}
