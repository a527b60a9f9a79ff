"""Panel's plain widgets in the page's style. They draw in half the time of the Material ones."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from workbench.page.style import FONT
from workbench.plots.marks import BLUE

_CSS = f"""
:host {{ font-family: {FONT} !important; font-size: 13px; color: var(--ink);
  accent-color: {BLUE}; }}
.bk-input-group > label {{ font-size: 11.5px; color: var(--muted); }}
.bk-input {{ font: inherit; border: 1px solid var(--edge); border-radius: 4px; padding-left: 8px;
  color: var(--ink); background-color: var(--paper) !important; }}
select.bk-input {{ background-image: none !important; appearance: auto !important;
  padding: 0 0 0 4px !important; }}
.bk-btn {{ font: inherit; }}
.bk-btn-default {{ color: var(--ink) !important; background: var(--faint) !important;
  border-color: var(--faint) !important; }}
.bk-btn-default:hover {{ border-color: var(--accent) !important; }}
.bk-btn a {{ color: inherit; }}
.bk-input[disabled] {{ color: var(--muted) !important; opacity: .5; }}
.bk-btn-primary, .bk-btn-primary:hover {{ background: {BLUE}; border-color: {BLUE}; }}
.bk-btn[disabled] {{ opacity: .4; }}
.bk-spin-btn:before {{ opacity: .6; border-top-color: var(--ink) !important;
  border-bottom-color: var(--ink) !important; }}
"""
_CHECKBOX_CSS = """
:host { position: static !important; padding: 3px 0; }
:host(:hover)::after { content: var(--about); position: absolute; left: 0; right: 0; bottom: 100%;
  z-index: 9; padding: 6px 9px; border-radius: 4px; background: var(--ink); color: var(--paper);
  pointer-events: none; }
input { width: 15px; height: 15px; }
input:disabled + * { opacity: .45; }
"""
# A native file field cannot be relabelled, so it lies invisible over a button's face.
_UPLOAD_CSS = """
:host { background: var(--faint); border: 1px solid var(--faint); border-radius: 4px;
  overflow: hidden; }
:host(:hover), :host(:focus-within) { border-color: var(--accent); }
:host::before { content: var(--face); position: absolute; inset: 0; display: grid;
  place-items: center; }
input { opacity: 0; position: absolute; inset: 0; cursor: pointer; }
input::file-selector-button { width: 100%; height: 100%; cursor: pointer; }
"""
_CHOICE_CSS = """
.bk-btn { padding: 1px 8px; font-size: 12px; color: var(--muted) !important; }
.bk-btn.bk-active { background: var(--tint) !important; color: var(--ink) !important;
  border-color: var(--tint) !important; box-shadow: none !important; }
"""
_SET_CSS = _CHOICE_CSS + ".bk-btn:not(.bk-active) { text-decoration: line-through; }"
_TABS_CSS = """
.bk-btn, .bk-btn:hover, .bk-btn.bk-active { flex: none !important; font-size: 14px;
  padding: 7px 14px; color: var(--muted) !important; background: none !important;
  border: none !important; border-radius: 0; box-shadow: none !important; }
.bk-btn:hover { color: var(--ink) !important; }
.bk-btn.bk-active { color: var(--accent) !important;
  box-shadow: inset 0 -2px var(--accent) !important; }
"""
_SLIDER_CSS = """
.noUi-target { background: var(--faint); border-color: var(--rule); box-shadow: none; }
.noUi-connect { background: var(--accent); }
"""


def _styled(kind: Any, name: str, css: str = "", **params: Any) -> Any:
    """`name` becomes a CSS class, by which the widget can be found on the page."""
    defaults = {"margin": 0, "css_classes": [name], "stylesheets": [_CSS + css]}
    if "width" not in params:
        defaults["sizing_mode"] = "stretch_width"
    return kind(**defaults | params)


def on_change(widget: Any, action: Callable[[Any], None]) -> None:
    """Enter in a field reaches us without the document's lock, which a scheduled call has."""
    widget.param.watch(
        lambda event: pn.state.execute(partial(action, event.new), schedule=True), "value"
    )


def select(name: str, label: str, **params: Any) -> Any:
    return _styled(pn.widgets.Select, name, label=label, **{"margin": (3, 0), **params})


def number(name: str, label: str, step: float, **params: Any) -> Any:
    kind = pn.widgets.IntInput if isinstance(step, int) else pn.widgets.FloatInput
    return _styled(kind, name, label=label, step=step, **{"margin": (3, 0), **params})


def checkbox(name: str, label: str, about: str = "", **params: Any) -> Any:
    box = _styled(pn.widgets.Checkbox, name, _CHECKBOX_CSS, label=label, **{"width": 136, **params})
    if about:
        explain(box, about)
    return box


def explain(box: Any, about: str) -> None:
    """Sets the line that appears over a checkbox under the pointer."""
    box.styles = {"--about": json.dumps(about, ensure_ascii=False)}


def button(name: str, label: str, action: Callable[[], None], **params: Any) -> Any:
    return _styled(pn.widgets.Button, name, label=label, on_click=lambda _: action(), **params)


def small_button(name: str, label: str, action: Callable[[], None], width: int) -> Any:
    return button(name, label, action, width=width, height=31, align="center")


def line(name: str, label: str, hint: str, **params: Any) -> Any:
    params = {"label": label, "placeholder": hint, "margin": (3, 0), **params}
    return _styled(pn.widgets.TextInput, name, **params)


def download(name: str, label: str, content: Callable[[], Any], width: int) -> Any:
    params: dict[str, Any] = {"label": label, "callback": content, "filename": "result"}
    return _styled(pn.widgets.FileDownload, name, width=width, height=31, align="center", **params)


def upload(name: str, label: str, action: Callable[[bytes, str], None], width: int) -> Any:
    """`action` is given a file's content and its name."""
    face = {"--face": json.dumps(label, ensure_ascii=False)}
    size = {"width": width, "height": 31, "align": "center"}
    field = _styled(pn.widgets.FileInput, name, _UPLOAD_CSS, styles=face, **size)

    def uploaded(event: Any) -> None:
        if (content := event.new) is not None:
            file_name = field.filename
            # An empty field lets the same file be opened again once it is mended.
            field.clear()
            action(content, file_name)

    field.param.watch(uploaded, "value")
    return field


def choice_set(name: str, options: list[str]) -> Any:
    return _styled(pn.widgets.CheckButtonGroup, name, _SET_CSS, options=options, value=options)


def one_of(name: str, options: list[str], **params: Any) -> Any:
    params = {"options": options, "height": 26, "align": "center", **params}
    return _styled(pn.widgets.RadioButtonGroup, name, _CHOICE_CSS, **params)


def tab_strip(name: str, options: list[str]) -> Any:
    return _styled(pn.widgets.RadioButtonGroup, name, _TABS_CSS, options=options)


def slider(name: str) -> Any:
    params = {"start": 1, "end": 2, "show_value": False, "tooltips": False}
    return _styled(
        pn.widgets.IntSlider, name, _SLIDER_CSS, margin=(0, 12), align="center", **params
    )


def row(*parts: Any, **params: Any) -> Any:
    return pn.Row(*parts, **{"sizing_mode": "stretch_width", "styles": {"gap": "8px"}, **params})
