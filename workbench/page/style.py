"""The look of the page. It names no font or file that would have to be fetched."""

from typing import Any

import pandas as pd
import panel as pn
from bokeh.models import Div
from bokeh.plotting import figure

from workbench.plots.marks import BLUE, INK

FONT = "Helvetica, Arial, sans-serif"
MUTED, RULE = "#52606D", "#DDE2E7"
CARD = {"background": "white", "border": f"1px solid {RULE}", "border-radius": "6px"}

TEXT_CSS = f"""
:host {{ font-family: {FONT}; color: {INK}; font-size: 13px; }}
.bk-clearfix {{ display: block !important; width: 100%; }}
h1 {{ font-size: 19px; margin: 0; }}
h2 {{ font-size: 11px; letter-spacing: .07em; text-transform: uppercase; color: {MUTED};
  margin: 0; }}
p {{ margin: 0; }}
pre {{ margin: 0; font-size: 12px; }}
.key {{ float: right; margin-left: 12px; font-size: 12px; }}
.explained {{ height: 36px; display: grid; align-items: center; overflow: hidden;
  line-height: 17px; }}
.muted {{ color: {MUTED}; font-size: 12px; }}
.lead {{ font-size: 15px; font-weight: 500; }}
.line {{ display: flex; align-items: center; gap: 12px; font-size: 17px; white-space: nowrap; }}
.line span:last-child, .detail {{ overflow: hidden; text-overflow: ellipsis; }}
.detail {{ color: {MUTED}; margin-top: 3px; white-space: nowrap; }}
.badge {{ color: white; background: {MUTED}; border-radius: 4px; padding: 2px 10px;
  font-weight: 700; }}
.badge.good {{ background: #00795A; }}
.badge.busy {{ background: {BLUE}; }}
.badge.bad {{ background: #B5007A; }}
.badge.stale {{ background: #FFE9B8; color: #6B4700; font-size: 13px; }}
.error {{ background: #FDECF4; border-left: 4px solid #B5007A; padding: 8px 12px; font-size: 14px;
  overflow-wrap: anywhere; }}
"""
_TABLE_CSS = f"""
.tabulator {{ font-family: {FONT}; font-size: 13px !important; border: none !important; }}
.tabulator-col-content {{ padding: 5px 8px !important; }}
.tabulator-header {{ border-bottom: 1px solid {RULE} !important; color: {MUTED} !important; }}
.tabulator-row {{ cursor: pointer; min-height: 0 !important; }}
.tabulator-cell {{ padding: 4px 8px !important; border-right: none !important; }}
.tabulator-row.tabulator-selected {{ background: #E3F0F8 !important; }}
.tabulator-col {{ border-right: none !important; }}
.tabulator-placeholder-contents {{ font-size: 14px !important; font-weight: 400 !important; }}
"""
TABS_CSS = f"""
.bk-header {{ border-bottom: 1px solid {RULE} !important; }}
.bk-tab {{ font-family: {FONT}; font-size: 14px; padding: 7px 16px; color: {MUTED};
  border: none !important; background: none !important; }}
.bk-tab.bk-active {{ color: {BLUE}; font-weight: 500; box-shadow: inset 0 -2px {BLUE}; }}
"""


def text(html: str = "", **params: Any) -> Any:
    """The caller escapes whatever comes from a user."""
    return pn.pane.HTML(
        html,
        stylesheets=[TEXT_CSS],
        disable_math=True,
        **{"margin": 0, "sizing_mode": "stretch_width", **params},
    )


def live_text(name: str, **params: Any) -> Any:
    """For text that changes during a solve. Panel's pane would walk the whole page each time."""
    defaults = {"margin": 0, "sizing_mode": "stretch_width", "disable_math": True}
    return Div(stylesheets=[TEXT_CSS], css_classes=[name], **defaults | params)


def one_way(*models: Any) -> None:
    """Stops the browser reporting every change of a range or a size, which slows the solver."""
    for model in models:
        model.syncable = False


def table(columns: list[str], **params: Any) -> Any:
    """Cells are plain text. A click on a heading sorts."""
    return pn.widgets.Tabulator(
        pd.DataFrame(columns=columns),
        **{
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


def small_figure(title: str | None, **params: Any) -> Any:
    plot = figure(
        title=title,
        tools="",
        toolbar_location=None,
        sizing_mode="stretch_both",
        outline_line_color=None,
        **params,
    )
    if title:
        plot.title.update(text_font=FONT, text_font_size="13px", text_color=INK, standoff=3)
    for axis in plot.axis:
        axis.update(
            major_label_text_font=FONT,
            major_label_text_font_size="11px",
            major_label_text_color=MUTED,
            axis_line_color=RULE,
            major_tick_line_color=None,
            minor_tick_line_color=None,
            major_tick_out=0,
        )
    one_way(plot, plot.x_range, plot.y_range)
    plot.xgrid.visible = False
    plot.ygrid.grid_line_color = "#EEF1F4"
    return plot


def tidy_legend(legend: Any, **params: Any) -> None:
    legend.update(
        **{
            "orientation": "horizontal",
            "label_text_font": FONT,
            "label_text_font_size": "11px",
            "label_text_color": INK,
            "border_line_color": None,
            "background_fill_alpha": 0.7,
            "glyph_width": 14,
            "glyph_height": 12,
            "label_height": 12,
            "padding": 2,
            "margin": 0,
            "spacing": 8,
            **params,
        }
    )
