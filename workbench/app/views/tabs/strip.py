"""The strip of tabs. A tab is built when it is first opened, and drawn only while it is open."""

from collections.abc import Callable
from typing import Any

import panel as pn

from workbench.app.state.page import Page
from workbench.app.views import widgets
from workbench.app.views.tabs.binding import BindingTab
from workbench.app.views.tabs.data import DataTab
from workbench.app.views.tabs.diagnosis import DiagnosisTab
from workbench.app.views.tabs.edits import EditsTab
from workbench.app.views.tabs.iterates import IteratesTab
from workbench.app.views.tabs.log import LogTab
from workbench.app.views.tabs.runs import RunsTab
from workbench.app.views.tabs.security import OutagesTab
from workbench.app.views.tabs.sweep import SweepTab
from workbench.app.views.view import View
from workbench.figures.style import CARD

_TABS: dict[str, Callable[[Page], View]] = {
    "Binding limits": BindingTab,
    "Diagnosis": DiagnosisTab,
    "Edits": EditsTab,
    "Sweep": SweepTab,
    "Runs": RunsTab,
    "Outages": OutagesTab,
    "Data": DataTab,
    "Iterates": IteratesTab,
    "Log": LogTab,
}
_LOW, _TALL = 258, 440
# The server may take a while to build the new tab, and meanwhile the old one would seem to be it.
_SWITCH = "bodies.forEach((body, k) => body.setv({visible: k == cb_obj.active}, {sync: false}))"


class Tabs(View):
    def build(self) -> Any:
        self._built: dict[str, View] = {}
        self._bodies = {
            name: widgets.column(visible=False, styles={"min-height": "0"}) for name in _TABS
        }
        self._strip = widgets.tab_strip("tabs", self.sets("tab"), list(_TABS))
        names = {f"body{k}": body for k, body in enumerate(self._bodies.values())}
        self._strip.jscallback(args=names, value=_SWITCH.replace("bodies", f"[{', '.join(names)}]"))
        self._grow = widgets.button(
            "taller", self.flips("is_tall"), "Taller", 64, height=26, margin=(0, 6)
        )
        top = widgets.row(
            self._strip, self._grow, styles={"border-bottom": "1px solid var(--rule)"}
        )
        styles = CARD | {"overflow": "hidden"}
        return pn.Column(top, *self._bodies.values(), sizing_mode="stretch_width", styles=styles)

    def draw(self) -> None:
        name, is_tall = self.page.look.tab, self.page.look.is_tall
        widgets.put(self._strip, value=name)
        widgets.put(self._grow, label="Lower" if is_tall else "Taller")
        widgets.put(self.panel, height=_TALL if is_tall else _LOW)
        tab = self._built[name] = self._built.get(name) or _TABS[name](self.page)
        tab.draw()
        tab.retint()
        widgets.put(self._bodies[name], objects=[tab.panel])
        for other, body in self._bodies.items():
            widgets.put(body, visible=other == name)
