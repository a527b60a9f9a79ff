"""Panel's plain widgets in the page's style. They draw in half the time of the Material ones."""

import json
from collections.abc import Callable
from typing import Any

import panel as pn

from workbench.page.style import FONT, MUTED
from workbench.plots.marks import BLUE, INK

_BORDER = "1px solid #B8C1CB"
_CSS = f"""
:host {{ font-family: {FONT}; font-size: 13px; color: {INK}; accent-color: {BLUE}; }}
.bk-input-group > label {{ font-size: 11.5px; color: {MUTED}; }}
.bk-input {{ font: inherit; border: {_BORDER}; border-radius: 4px; padding-left: 8px; }}
.bk-btn {{ font: inherit; }}
.bk-btn-primary, .bk-btn-primary:hover {{ background: {BLUE}; border-color: {BLUE}; }}
.bk-btn[disabled] {{ opacity: .4; }}
"""
_CHECKBOX_CSS = f"""
:host {{ position: static !important; padding: 3px 0; }}
:host(:hover)::after {{ content: var(--about); position: absolute; left: 0; right: 0; bottom: 100%;
  z-index: 9; padding: 6px 9px; border-radius: 4px; background: {INK}; color: white;
  pointer-events: none; }}
input {{ width: 15px; height: 15px; }}
input:disabled + * {{ color: #9AA5B1; }}
"""
# A native file field cannot be relabelled, so it lies invisible over a button's face.
_UPLOAD_CSS = f"""
:host {{ border: {_BORDER}; border-radius: 4px; overflow: hidden; }}
:host(:hover), :host(:focus-within) {{ border-color: {BLUE}; }}
:host::before {{ content: "Open file…"; position: absolute; inset: 0; display: grid;
  place-items: center; }}
input {{ opacity: 0; position: absolute; inset: 0; cursor: pointer; }}
input::file-selector-button {{ width: 100%; height: 100%; cursor: pointer; }}
"""
_SET_CSS = f"""
.bk-btn {{ padding: 1px 6px; font-size: 12px; color: #9AA5B1; text-decoration: line-through; }}
.bk-btn.bk-active {{ background: #E3F0F8 !important; color: {INK}; box-shadow: none !important;
  text-decoration: none; }}
"""
_SLIDER_CSS = f".noUi-connect {{ background: {BLUE}; }}"


def _styled(kind: Any, name: str, css: str = "", **params: Any) -> Any:
    """`name` becomes a CSS class, by which the widget can be found on the page."""
    defaults = {"margin": 0, "css_classes": [name], "stylesheets": [_CSS + css]}
    if "width" not in params:
        defaults["sizing_mode"] = "stretch_width"
    return kind(**defaults | params)


def select(name: str, label: str, **params: Any) -> Any:
    return _styled(pn.widgets.Select, name, label=label, margin=(3, 0), **params)


def number(name: str, label: str, step: float) -> Any:
    kind = pn.widgets.IntInput if isinstance(step, int) else pn.widgets.FloatInput
    return _styled(kind, name, label=label, step=step, margin=(3, 0))


def checkbox(name: str, label: str, about: str) -> Any:
    box = _styled(pn.widgets.Checkbox, name, _CHECKBOX_CSS, label=label, width=136)
    explain(box, about)
    return box


def explain(box: Any, about: str) -> None:
    """Sets the line that appears over a checkbox under the pointer."""
    box.styles = {"--about": json.dumps(about, ensure_ascii=False)}


def button(name: str, label: str, action: Callable[[], None], **params: Any) -> Any:
    return _styled(pn.widgets.Button, name, label=label, on_click=lambda _: action(), **params)


def search(name: str, hint: str) -> Any:
    return _styled(pn.widgets.TextInput, name, placeholder=hint, width=128, margin=(3, 0))


def download(name: str, label: str, content: Callable[[], Any]) -> Any:
    params: dict[str, Any] = {
        "label": label,
        "callback": content,
        "filename": "result",
        "margin": (3, 0),
    }
    return _styled(pn.widgets.FileDownload, name, width=91, height=33, **params)


def upload(name: str) -> Any:
    return _styled(pn.widgets.FileInput, name, _UPLOAD_CSS, width=92, height=30)


def choice_set(name: str, options: list[str]) -> Any:
    return _styled(pn.widgets.CheckButtonGroup, name, _SET_CSS, options=options, value=options)


def slider(name: str) -> Any:
    params = {"start": 1, "end": 2, "show_value": False, "tooltips": False}
    return _styled(
        pn.widgets.IntSlider, name, _SLIDER_CSS, margin=(0, 12), align="center", **params
    )


def row(*parts: Any, **params: Any) -> Any:
    return pn.Row(*parts, **{"sizing_mode": "stretch_width", "styles": {"gap": "8px"}, **params})
