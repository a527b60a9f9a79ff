"""Panel's plain widgets in the page's style. They draw in half the time of the Material ones."""

import io
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

import panel as pn

from solver.formats.containers import as_one_file
from workbench.app.views.panel_fixes import scheduled, uploaded_files
from workbench.figures.style import FONT
from workbench.figures.theme import BLUE

_CSS = f"""
:host {{ font-family: {FONT} !important; font-size: 13px; color: var(--ink);
  accent-color: {BLUE}; }}
.bk-input-group > label {{ font-size: 11.5px; color: var(--muted); }}
.bk-input {{ font: inherit; border: 1px solid var(--edge); border-radius: 4px; padding-left: 8px;
  color: var(--ink); background-color: var(--paper) !important; }}
.bk-input::placeholder {{ font-size: 12px; color: var(--muted); }}
select.bk-input {{ background-image: none !important; appearance: auto !important;
  padding: 0 0 0 4px !important; }}
.bk-btn {{ font: inherit; padding-block: 0; }}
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
.bk-input-group { display: flex !important; }
:host(:hover)::after { content: var(--about); position: absolute; left: 0; right: 0; bottom: 100%;
  z-index: 9; padding: 6px 9px; border-radius: 4px; background: var(--ink); color: var(--paper);
  pointer-events: none; }
.bk-input-group > label { display: flex; align-items: center; width: 100%; margin: 0;
  font-size: 13px; color: var(--ink); cursor: pointer; }
input { width: 15px; height: 15px; margin: 0; }
input + * { top: 0 !important; margin-left: 5px !important; }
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
_SET_CSS = f"""{_CHOICE_CSS}
.bk-btn {{ padding: 1px 4px; }}
.bk-btn:not(.bk-active) {{ text-decoration: line-through; }}
"""
_TABS_CSS = """
.bk-btn, .bk-btn:hover, .bk-btn.bk-active { flex: none !important; font-size: 14px;
  padding: 7px 14px; color: var(--muted) !important; background: none !important;
  border: none !important; border-radius: 0; box-shadow: none !important; }
.bk-btn:hover { color: var(--ink) !important; }
.bk-btn.bk-active { color: var(--accent) !important;
  box-shadow: inset 0 -2px var(--accent) !important; }
"""
_HANDLE_CSS = """
.bk-btn, .bk-btn:hover { padding: 0; width: 16px; font-size: 11px; line-height: 1;
  writing-mode: vertical-rl; color: var(--muted) !important; background: none !important;
  border: none !important; box-shadow: none !important; }
.bk-btn:hover { color: var(--accent) !important; background: var(--tint) !important; }
@container (width < 1100px) {
  .bk-btn, .bk-btn:hover { writing-mode: horizontal-tb; width: 100%; height: 18px; } }
"""
_KEY_CSS = """
.bk-btn, .bk-btn:hover { padding: 0 4px; font-size: 12px; white-space: pre;
  color: var(--muted) !important; background: none !important; border: none !important; }
.bk-btn:hover { color: var(--accent) !important; }
"""
_RANK_CSS = """
.bk-btn, .bk-btn:hover { display: flex !important; align-items: center; gap: .55em;
  justify-content: start; padding: .2em .5em .2em .25em; text-align: left; white-space: normal;
  overflow-wrap: anywhere; line-height: 1.2; font-size: calc(13px * var(--zoom, 1));
  border-color: #0000 !important; background: linear-gradient(90deg,
    color-mix(in srgb, var(--bottleneck) 20%, #0000) var(--share), #0000 0)
    no-repeat !important; }
.bk-btn:hover { border-color: var(--accent) !important; }
.bk-btn::before { content: var(--place) / ""; flex: none; width: 1.4em; line-height: 1.4em;
  border-radius: 50%; text-align: center; font-weight: 700; color: var(--paper);
  background: var(--bottleneck); }
.bk-btn::after { content: var(--price); margin-left: auto; font-weight: 700; white-space: nowrap; }
"""
# Panel would keep a layout as wide as all its parts side by side.
_SHRINKING_CSS = ":host { min-width: 0 !important; }"
_SLIDER_CSS = """
.noUi-target { background: var(--faint); border-color: var(--rule); box-shadow: none; }
.noUi-connect { background: var(--accent) !important; }
"""


_is_drawing = ContextVar("is_drawing", default=False)
Action = Callable[..., None]


@contextmanager
def drawing() -> Iterator[None]:
    """Meanwhile a change to a widget is ours, not the user's, and calls no action."""
    token = _is_drawing.set(True)
    try:
        yield
    finally:
        _is_drawing.reset(token)


def put(widget: Any, **params: Any) -> None:
    """Sets only what differs, which is quick enough to do at every drawing."""
    if changed := {name: v for name, v in params.items() if getattr(widget, name) != v}:
        widget.param.update(**changed)


def on_change(widget: Any, action: Action, name: str = "value") -> Any:
    def changed(event: Any) -> None:
        if not _is_drawing.get():
            scheduled(partial(action, event.new))

    widget.param.watch(changed, name)
    return widget


def _styled(
    kind: Any, name: str, css: str = "", action: Action | None = None, **params: Any
) -> Any:
    """`name` becomes a CSS class, by which the widget can be found on the page."""
    defaults = {"margin": 0, "css_classes": [name], "stylesheets": [_CSS + css]}
    if "width" not in params:
        defaults["sizing_mode"] = "stretch_width"
    widget = kind(**defaults | params)
    return on_change(widget, action) if action else widget


def select(name: str, action: Action, **params: Any) -> Any:
    return _styled(pn.widgets.Select, name, "", action, **{"margin": (3, 0), **params})


def number(name: str, action: Action, step: float, **params: Any) -> Any:
    kind = pn.widgets.IntInput if isinstance(step, int) else pn.widgets.FloatInput
    return _styled(kind, name, "", action, step=step, margin=(3, 0), **params)


def line(name: str, action: Action, hint: str, **params: Any) -> Any:
    return _styled(
        pn.widgets.TextInput, name, "", action, placeholder=hint, margin=(3, 0), **params
    )


def checkbox(name: str, action: Action, label: str, about: str = "", **params: Any) -> Any:
    """A group of one, since a click on the caption of Bokeh's lone checkbox does nothing."""
    params = {"options": {label: 1}, "styles": tooltip(about), "width": 136, **params}
    kind = pn.widgets.CheckBoxGroup
    return _styled(kind, name, _CHECKBOX_CSS, lambda ticked: action(bool(ticked)), **params)


def tick(box: Any, on: bool, **params: Any) -> None:
    put(box, value=[1] * on, **params)


def tooltip(about: str) -> dict[str, str]:
    """The styles that show a line over a checkbox under the pointer."""
    return {"--about": json.dumps(about, ensure_ascii=False)} if about else {}


def button(name: str, action: Action, label: str, width: int | None = None, **params: Any) -> Any:
    """It waits its turn behind the change of a field that was left for it."""
    params = {"width": width, "height": 31, "align": "center", **params} if width else params
    return _styled(
        pn.widgets.Button, name, label=label, on_click=lambda _: scheduled(action), **params
    )


def handle(name: str, action: Action) -> Any:
    """A thin strip along a part of the page, which folds it."""
    return button(name, action, "", stylesheets=[_CSS + _HANDLE_CSS], sizing_mode=None)


def key(name: str, action: Action, label: str) -> Any:
    return button(name, action, label, stylesheets=[_CSS + _KEY_CSS], sizing_mode=None)


def ranked(name: str, action: Action) -> Any:
    """A row of a ranking. `rank` gives its styles."""
    return button(name, action, "", stylesheets=[_CSS + _RANK_CSS], visible=False)


def rank(place: int, price: str, share: float) -> dict[str, str]:
    words = {"--place": f'"{place}"', "--price": json.dumps(price, ensure_ascii=False)}
    return words | {"--share": f"{share:.0%}"}


def download(name: str, content: Callable[[], bytes], label: str, width: int) -> Any:
    size: dict[str, Any] = {"width": width, "height": 31, "align": "center", "filename": "result"}
    kind = pn.widgets.FileDownload
    return _styled(kind, name, label=label, callback=lambda: io.BytesIO(content()), **size)


def upload(
    name: str, action: Callable[[bytes, str], None], label: str, width: int, several: bool = False
) -> Any:
    """`action` is given a file's content and its name. Several files reach it as one zip."""
    size: dict[str, Any] = {"width": width, "height": 31, "align": "center"}
    face = {"--face": json.dumps(label, ensure_ascii=False)}
    field = _styled(pn.widgets.FileInput, name, _UPLOAD_CSS, styles=face, multiple=several, **size)

    def uploaded(file_names: str | list[str] | None) -> None:
        if file_names:
            content, file_name = as_one_file(uploaded_files(field))
            # An empty field lets the same file be opened again once it is mended.
            field.clear()
            action(content, file_name)

    return on_change(field, uploaded, "filename")


def choice_set(name: str, action: Action, options: list[str]) -> Any:
    return _styled(pn.widgets.CheckButtonGroup, name, _SET_CSS, action, options=options)


def one_of(name: str, action: Action, **params: Any) -> Any:
    kind = pn.widgets.RadioButtonGroup
    return _styled(kind, name, _CHOICE_CSS, action, height=26, align="center", **params)


def tab_strip(name: str, action: Action, options: list[str]) -> Any:
    return _styled(pn.widgets.RadioButtonGroup, name, _TABS_CSS, action, options=options)


def slider(name: str, action: Action) -> Any:
    params = {"start": 1, "end": 2, "show_value": False, "tooltips": False, "margin": (0, 12)}
    return _styled(pn.widgets.IntSlider, name, _SLIDER_CSS, action, align="center", **params)


def row(*parts: Any, **params: Any) -> Any:
    return pn.Row(*parts, **{"sizing_mode": "stretch_width", "styles": {"gap": "8px"}, **params})


def tools(*parts: Any, **params: Any) -> Any:
    """The row at the top of a tab."""
    styles = {"gap": "2px 8px", "flex-wrap": "wrap"}
    return row(*parts, margin=(3, 8), styles=styles, stylesheets=[_SHRINKING_CSS], **params)


def column(*parts: Any, **params: Any) -> Any:
    return pn.Column(
        *parts, **{"sizing_mode": "stretch_both", "stylesheets": [_SHRINKING_CSS], **params}
    )
