"""The look of texts and plots. It names no font or file that would have to be fetched."""

from typing import Any

from bokeh.models import Div, NoOverlap
from bokeh.plotting import figure

from workbench.figures.theme import BLUE, FAINT, INK, MAGENTA, MUTED, PAPER, RULE

FONT = "Helvetica, Arial, sans-serif"
CARD = {"background": "var(--paper)", "border": "1px solid var(--rule)", "border-radius": "6px"}

TEXT_CSS = f"""
:host {{ font-family: {FONT} !important; color: var(--ink); font-size: 13px; }}
.bk-clearfix {{ display: block !important; width: 100%; }}
h1 {{ font-size: 18px; margin: 0; white-space: nowrap; }}
h2 {{ font-size: calc(11px * var(--zoom, 1)); letter-spacing: .07em; text-transform: uppercase;
  color: var(--muted); margin: 0; }}
p {{ margin: 0; }}
pre {{ margin: 0; font-size: 12px; }}
.code {{ white-space: pre-wrap; overflow-wrap: anywhere; user-select: all; }}
.key {{ float: right; margin-left: 12px; font-size: 12px; }}
.stall {{ margin-left: 8px; padding: 1px 6px; font-size: 12px; }}
.caption {{ padding: 4px 10px; border: 1px solid var(--rule); border-radius: 4px;
  font-size: calc(14px * var(--zoom, 1)); background: var(--paper); }}
.peers {{ display: block; width: 100%; max-width: 420px; }}
.prose {{ font-size: calc(13px * var(--zoom, 1)); overflow-wrap: anywhere; }}
.prose p {{ margin-bottom: 4px; line-height: 1.35; }}
.muted {{ color: var(--muted); font-size: 12px; }}
.note {{ color: var(--muted); font-size: 14px; text-align: center; }}
.lead {{ font-size: 15px; font-weight: 500; max-height: 5.8em; overflow-y: auto; }}
.changes {{ font-size: 12.5px; line-height: 1.25; }}
.key.muted {{ font-size: calc(12px * var(--zoom, 1)); line-height: 1.2; }}
.remarks p {{ margin: 3px 0 0; }}
.curve {{ display: var(--keys, block); }}
.first {{ display: flex; flex-wrap: wrap; align-items: baseline; gap: 2px .6em; font-size: 17px; }}
.second {{ margin-top: 3px; min-height: 17px; line-height: 17px; font-size: 12.5px;
  color: var(--muted); }}
.large .first {{ font-size: clamp(20px, 2.1cqw, 40px); font-weight: 700; }}
.large .second {{ margin: 2px 0 4px; line-height: 1.3; font-size: clamp(15px, 1.3cqw, 24px); }}
.case-name {{ margin-right: .4em; color: var(--ink); overflow-wrap: anywhere; }}
.told {{ font-size: clamp(16px, 1.4cqw, 27px); line-height: 1.3; overflow-wrap: anywhere; }}
.change {{ font-size: .8em; font-weight: 700; color: var(--muted); }}
.change.down {{ color: light-dark(#00795A, #3DD6A3); }}
.change.up {{ color: light-dark(#B34700, #FF9A52); }}
.detail {{ color: var(--muted); font-size: 12.5px; line-height: 1.2; }}
.badge {{ color: white; background: {MUTED}; border-radius: 4px; padding: 1px .55em;
  font-weight: 700; white-space: nowrap; }}
.badge.good {{ background: #00795A; }}
.badge.busy, .badge.cause {{ background: {BLUE}; }}
.badge.bad {{ background: {MAGENTA}; }}
.badge.stale {{ background: #FFE9B8; color: #6B4700; font-size: max(13px, .6em); }}
.badge.aside {{ background: var(--tint); color: var(--ink); }}
.large .badge:first-child {{ font-size: .7em; align-self: center; }}
.error {{ background: var(--alarm-tint); border-left: 4px solid var(--alarm); padding: 8px 12px;
  font-size: 14px; overflow-wrap: anywhere; }}
"""


def text(html: str = "", name: str = "text", **params: Any) -> Any:
    """The caller escapes whatever comes from a user. `name` becomes a CSS class.

    At each change Panel's own pane would walk the whole page, and in a notebook ask its CDN.
    """
    defaults = {"margin": 0, "sizing_mode": "stretch_width", "disable_math": True}
    return Div(text=html, css_classes=[name], **defaults | {"stylesheets": [TEXT_CSS]} | params)


def label(words: str, width: int) -> Any:
    """Our own words, beside a field."""
    return text(f'<p class="muted">{words}</p>', sizing_mode=None, width=width, align="center")


def one_way(*models: Any) -> None:
    """Stops the browser reporting every change of a range or a size, which slows the solver."""
    for model in models:
        model.syncable = False


def small_figure(title: str | None, **params: Any) -> Any:
    plot = figure(
        title=title,
        tools="",
        toolbar_location=None,
        sizing_mode="stretch_both",
        outline_line_color=None,
        border_fill_color=None,
        **params,
    )
    if title:
        plot.title.update(text_font=FONT, text_font_size="13px", text_color=INK, standoff=3)
    for axis in plot.axis:
        axis.update(
            major_label_text_font=FONT,
            major_label_text_font_size="11px",
            major_label_text_color=MUTED,
            axis_label_text_font=FONT,
            axis_label_text_font_size="11px",
            axis_label_text_font_style="normal",
            axis_label_text_color=MUTED,
            axis_line_color=RULE,
            major_tick_line_color=None,
            minor_tick_line_color=None,
            major_tick_out=0,
            major_label_policy=NoOverlap(min_distance=1),
        )
    one_way(plot, plot.x_range, plot.y_range)
    plot.xgrid.visible = False
    plot.ygrid.grid_line_color = FAINT
    return plot


def draw(plot: Any, source: Any, glyph: Any) -> Any:
    """Unlike `plot.line` and its kin, builds no further glyphs for selection, which takes long."""
    return plot.add_glyph(source, glyph, selection_glyph=None, nonselection_glyph=None)


def tidy_legend(legend: Any, **params: Any) -> None:
    legend.update(
        **{
            "orientation": "horizontal",
            "label_text_font": FONT,
            "label_text_font_size": "11px",
            "label_text_color": INK,
            "border_line_color": None,
            "background_fill_color": PAPER,
            "background_fill_alpha": 0.7,
            "inactive_fill_color": PAPER,
            "glyph_width": 14,
            "glyph_height": 12,
            "label_height": 12,
            "padding": 2,
            "margin": 0,
            "spacing": 8,
            **params,
        }
    )
