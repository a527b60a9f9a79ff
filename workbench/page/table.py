"""Tables in the page's style."""

from typing import Any

import pandas as pd
import panel as pn
from bokeh.models import CustomJS, NumberFormatter, StringFormatter

from workbench.page.style import FONT

_TABLE_CSS = f"""
.tabulator {{ font-family: {FONT}; font-size: 13px !important; border: none !important; }}
.tabulator, .tabulator-header, .tabulator-col, .tabulator-table, .tabulator-row {{
  background: var(--paper) !important; color: var(--ink) !important; }}
.tabulator-col-content {{ padding: 5px 8px !important; color: var(--muted); }}
.tabulator-header {{ border-bottom: 1px solid var(--rule) !important; }}
.tabulator-row {{ cursor: pointer; min-height: 0 !important;
  border-bottom-color: var(--rule) !important; }}
.tabulator-cell {{ padding: 4px 8px !important; border-right: none !important; }}
.tabulator-cell > div {{ overflow: hidden; text-overflow: ellipsis; }}
.tabulator-cell.tabulator-editable {{ color: var(--accent); cursor: text; }}
.tabulator-cell input {{ margin: 0; color: var(--ink); }}
.tabulator-row:hover {{ background: var(--faint) !important; }}
.tabulator-row.tabulator-selected {{ background: var(--tint) !important; }}
.tabulator-col {{ border-right: none !important; }}
.tabulator-col[aria-sort=none] .tabulator-col-sorter {{ display: none !important; }}
.tabulator-col[aria-sort=none] .tabulator-col-title {{ padding-right: 0 !important; }}
.tabulator-placeholder-contents {{ font-size: 14px !important; font-weight: 400 !important;
  color: var(--muted) !important; }}
"""
# Panel drops rows that arrive while it is still building a table, as when a tab has just opened.
_CATCH_UP = """
const view = Bokeh.index.find_one(table)
const catchUp = () =>
  view._building ? setTimeout(catchUp, 50) : view.setData().then(() => view.setSelection())
if (view?._building) catchUp()
"""


class _Table(pn.widgets.Tabulator):  # type: ignore[misc]
    def _get_model(self, *arguments: Any, **keywords: Any) -> Any:
        model = super()._get_model(*arguments, **keywords)
        model.source.js_on_change("data", CustomJS(args={"table": model}, code=_CATCH_UP))
        return model


def number_columns(formats: dict[str, str]) -> dict[str, Any]:
    """A table's parameters for its columns of numbers, from their formats."""
    right = {"text_align": "right", "nan_format": "", "null_format": ""}
    return {
        "formatters": {name: NumberFormatter(format=f, **right) for name, f in formats.items()},
        "header_align": dict.fromkeys(formats, "right"),
    }


def table(name: str, columns: list[str], empty: str = "", **params: Any) -> Any:
    """Cells are plain text. A click on a heading sorts. `empty` stands where there are no rows."""
    # Panel would otherwise go by the types of the first, empty frame.
    params["formatters"] = {name: StringFormatter() for name in columns} | params.get(
        "formatters", {}
    )
    return _Table(
        pd.DataFrame(columns=columns),
        **{
            "css_classes": [name],
            "configuration": {"placeholder": empty},
            "disabled": True,
            "show_index": False,
            "pagination": None,
            "layout": "fit_columns",
            "theme": "simple",
            "sizing_mode": "stretch_both",
            "margin": 0,
            "stylesheets": [_TABLE_CSS],
            **params,
        },
    )
