"""Tables in the page's style."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import NumberFormatter, StringFormatter

from solver.arrays import Floats
from workbench.app.views import widgets
from workbench.app.views.panel_fixes import Tabulator
from workbench.figures.style import FONT, text

_TABLE_CSS = f"""
.tabulator {{ font-family: {FONT}; font-size: 13px !important; border: none !important; }}
.tabulator, .tabulator-header, .tabulator-col, .tabulator-table, .tabulator-row {{
  background: var(--paper) !important; color: var(--ink) !important; }}
.tabulator-col-content {{ padding: 5px 8px !important; color: var(--muted); }}
.tabulator-header {{ flex: none; border-bottom: 1px solid var(--rule) !important; }}
/* Tabulator would keep the heights that it measured while the table was hidden or narrow. */
.tabulator {{ display: flex; flex-direction: column; }}
.tabulator-headers, .tabulator-col, .tabulator-col-resize-handle {{ height: auto !important; }}
.tabulator-tableholder {{ flex: 1 1 0; min-height: 0 !important; max-height: none !important; }}
.tabulator-row {{ cursor: pointer; min-height: 0 !important;
  border-bottom-color: var(--rule) !important; }}
.tabulator-cell {{ padding: 4px 8px !important; border-right: none !important; }}
.tabulator-cell, .tabulator-col-title {{ white-space: normal !important; overflow-wrap: anywhere; }}
.tabulator-cell.tabulator-editable {{ color: var(--accent); cursor: text; }}
.tabulator-cell input {{ margin: 0; color: var(--ink); }}
.tabulator-row .tabulator-col-resize-handle {{ display: none !important; }}
.tabulator-row:hover {{ background: var(--faint) !important; }}
.tabulator-row.tabulator-selected {{ background: var(--tint) !important; }}
.tabulator-col {{ border-right: none !important; }}
.tabulator-col[aria-sort=none] .tabulator-col-sorter {{ display: none !important; }}
.tabulator-col[aria-sort=none] .tabulator-col-title {{ padding-right: 0 !important; }}
"""
_OVER_THE_ROWS = {"position": "absolute", "top": "55%", "width": "100%", "z-index": "1"}


class Table:
    """Cells are plain text, and a click on a heading sorts. `formats` are those of the numbers.

    Nothing is cut short: text wraps, and `rounded` columns lose decimals as their numbers grow.
    """

    def __init__(
        self,
        name: str,
        columns: Sequence[str],
        on_click: Callable[[Any], None] | None = None,
        formats: Mapping[str, str] = {},
        wrapped: Sequence[str] = (),
        rounded: Sequence[str] = (),
        **params: Any,
    ) -> None:
        right = {"text_align": "right", "nan_format": "", "null_format": ""}
        # Panel would otherwise go by the types of the first, empty frame.
        formatters: dict[str, Any] = {title: StringFormatter() for title in columns}
        formatters |= {title: NumberFormatter(format=f, **right) for title, f in formats.items()}
        formatters |= {title: {"type": "textarea"} for title in wrapped}
        style = {"theme": "simple", "layout": "fit_columns", "stylesheets": [_TABLE_CSS]}
        self.widget = Tabulator(
            pd.DataFrame(columns=columns),
            **{"disabled": True, "show_index": False, "pagination": None, **style, **params},
            formatters=formatters,
            header_align=dict.fromkeys(formats, "right"),
            sizing_mode="stretch_both",
            margin=0,
        )
        if on_click:
            self.widget.on_click(on_click)
        self._columns, self._numbers = list(columns), list(rounded)
        self._note = text(name="table-note", styles=_OVER_THE_ROWS, visible=False)
        self.panel = widgets.column(self.widget, self._note, css_classes=[name])

    def fill(self, rows: Any) -> None:
        frame = pd.DataFrame(rows, columns=self._columns)
        for title in self._numbers:
            frame[title] = _rounded(frame[title].to_numpy(dtype=float))
        self.widget.param.update(value=frame, selection=[])

    def select(self, rows: Iterable[int]) -> None:
        if (rows := list(rows)) != sorted(self.widget.selection):
            widgets.put(self.widget, selection=rows)

    def say_if_empty(self, sentence: str) -> None:
        is_empty = self.widget.value.empty
        self._note.update(
            text=f'<p class="note">{escape(sentence)}</p>' * is_empty, visible=is_empty
        )


def _rounded(values: Floats) -> Floats:
    """To five digits, but never into the whole part."""
    size = np.nan_to_num(np.abs(values), nan=1, posinf=1)
    scale = 10.0 ** np.clip(4 - np.floor(np.log10(np.maximum(size, 1e-9))), 0, None)
    return np.round(values * scale) / scale
