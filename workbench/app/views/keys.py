"""The keys that drive Present. Each is also a small button, which is how they are shown."""

import json
from typing import Any

from workbench.app.state import explaining, moving, playing, solving, touring
from workbench.app.views import widgets
from workbench.app.views.view import View

_KEYS = {
    "solve": ("S  solve", ("s",)),
    "previous": ("←  previous", ("arrowleft", "pageup")),
    "next": ("→  next bottleneck", ("arrowright", "pagedown")),
    "whole": ("Home  whole grid", ("home",)),
    "more": ("↑  more load", ("arrowup",)),
    "less": ("↓  less load", ("arrowdown",)),
    "play": ("Space  play", (" ",)),
    "earlier": (",  earlier", (",",)),
    "later": (".  later", (".",)),
    "fewer": ("−  fewer moves", ("-",)),
    "further": ("+  more moves", ("+", "=")),
    "apply": ("A  apply fix or relief", ("a",)),
    "undo": ("U  undo", ("u",)),
    "plots": ("P  plots", ("p",)),
    "theme": ("D  dark or light", ("d",)),
    "leave": ("Esc  leave", ("escape",)),
}
"""Each one's label, and the browser's names for its keys. Remote controls send the page keys."""
_OF_TIMES = ("play", "earlier", "later")
_OF_MOVES = ("fewer", "further")
_BY_KEY = {key: f"key-{name}" for name, (_, keys) in _KEYS.items() for key in keys}
_LISTEN = f"""
let page = Bokeh.index.find_one(cb_obj.origin)
while (page.parent) page = page.parent
page.onKey ??= event => {{
  const path = event.composedPath(), name = {json.dumps(_BY_KEY)}[event.key?.toLowerCase()]
  const isOurs = path[0] == document.body || path.includes(page.el)
  const isTyping = path[0].matches?.("input:not([type=checkbox]), select, textarea")
  if (!name || !isOurs || isTyping || event.ctrlKey || event.metaKey || event.altKey) return
  const model = [...page.model.references()].find(each => each.css_classes?.includes(name))
  const button = model && Bokeh.index.find_one(model)?.shadow_el.querySelector("button")
  if (!button?.checkVisibility()) return
  event.preventDefault()
  event.stopPropagation()
  if (!event.repeat) button.click()
}}
document.addEventListener("keydown", page.onKey, true)
"""


def listen_after(button: Any) -> None:
    """The keys work from the first click on this button, whenever their own buttons are shown."""
    button.js_on_click(code=_LISTEN)


class Keys(View):
    def build(self) -> Any:
        styles = {"gap": "4px 14px", "flex-wrap": "wrap", "justify-content": "center"}
        return widgets.row(css_classes=["keys"], styles=styles, visible=False)

    def draw(self) -> None:
        is_presenting = self.page.look.is_presenting
        widgets.put(self.panel, visible=is_presenting)
        if is_presenting and not self.panel.objects:
            self.panel.objects = self._buttons()
        idle = _OF_TIMES * (not playing.times(self.page)) + _OF_MOVES * (not self.page.case.curve)
        for name, button in zip(_KEYS, self.panel.objects, strict=False):
            widgets.put(button, visible=name not in idle)

    def _buttons(self) -> list[Any]:
        actions = {
            "solve": self.does(solving.solve),
            "previous": self.does(touring.step, -1),
            "next": self.does(touring.step, 1),
            "whole": self.does(touring.show, -1),
            "more": self.does(touring.change_load, 1),
            "less": self.does(touring.change_load, -1),
            "play": self.does(playing.play),
            "earlier": self.does(playing.step, -1),
            "later": self.does(playing.step, 1),
            "fewer": self.does(moving.step, -1),
            "further": self.does(moving.step, 1),
            "apply": self.does(explaining.apply_best),
            "undo": self.does(touring.undo),
            "plots": self.flips("has_plots"),
            "theme": self.flips("is_dark"),
            "leave": lambda: self.sets("is_presenting")(False),
        }
        return [widgets.key(f"key-{name}", actions[name], _KEYS[name][0]) for name in _KEYS]
