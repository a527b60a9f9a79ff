"""The strip of tabs. A tab is built when it is first opened, and drawn only while it is open."""

from collections.abc import Callable
from typing import Any

from workbench.app.state import security
from workbench.app.state.page import TASKS, Page
from workbench.app.views import widgets
from workbench.app.views.tabs.binding import BindingTab
from workbench.app.views.tabs.data import DataTab
from workbench.app.views.tabs.day import DayTab
from workbench.app.views.tabs.diagnosis import DiagnosisTab
from workbench.app.views.tabs.edits import EditsTab
from workbench.app.views.tabs.iterates import IteratesTab
from workbench.app.views.tabs.log import LogTab
from workbench.app.views.tabs.moves import MovesTab
from workbench.app.views.tabs.runs import RunsTab
from workbench.app.views.tabs.security import LoadingsTab, OutagesTab, PaidForTab
from workbench.app.views.tabs.sweep import SweepTab
from workbench.app.views.view import View
from workbench.figures.style import CARD

_TABS: dict[str, Callable[[Page], View]] = {
    "Limits": BindingTab,
    "Diagnosis": DiagnosisTab,
    "Iterates": IteratesTab,
    "Log": LogTab,
    "Edits": EditsTab,
    "Sweep": SweepTab,
    "Moves": MovesTab,
    "Day": DayTab,
    "Outages": OutagesTab,
    "Paid for": PaidForTab,
    "Loadings": LoadingsTab,
    "Runs": RunsTab,
    "Data": DataTab,
}
# What the bar, the gaps and a map of 400 px leave, within reason.
_LOW, _TALL = "clamp(180px, 100cqh - 538px, max(270px, 28cqh))", "max(300px, 58cqh)"
# The server may take a while to build the new tab, and meanwhile the old one would seem to be it.
_SWITCH = """
const tabs = {tabs}, task = {tasks}[strip.active] ?? tabs
const isOfTask = task.length > 1 && parts.labels.at(-1) == task.at(-1)
const chosen = isOfTask ? [task[parts.active]] : task
for (const [k, body] of [{bodies}].entries()) {{
  const view = Bokeh.index.find_one(body)
  if (view) view.el.style.display = chosen.includes(tabs[k]) ? "" : "none"
}}
"""


class Tabs(View):
    def build(self) -> Any:
        self._built: dict[str, View] = {}
        self._bodies = {
            name: widgets.column(visible=False, styles={"min-height": "0"}) for name in _TABS
        }
        self._strip = widgets.tab_strip("tabs", self._opened, list(TASKS))
        self._open = self.does(security.open_tab)
        self._parts = widgets.one_of("tab-parts", self._open, width=210, options={})
        bodies = {f"body{k}": body for k, body in enumerate(self._bodies.values())}
        tasks = [list(tabs) for tabs in TASKS.values()]
        code = _SWITCH.format(tabs=list(_TABS), tasks=tasks, bodies=", ".join(bodies))
        for buttons in (self._strip, self._parts):
            buttons.jscallback(
                args=bodies | {"strip": self._strip, "parts": self._parts}, value=code
            )
        small: dict[str, Any] = {"height": 26, "margin": (0, 4, 0, 0)}
        self._grow = widgets.button("taller", self.flips("is_tall"), "Taller", 60, **small)
        self._fold = widgets.button("fold-tabs", lambda: self._open(""), "Hide", 52, **small)
        top = widgets.row(self._strip, self._parts, self._grow, self._fold, styles={"gap": "4px"})
        return widgets.column(top, *self._bodies.values())

    def _opened(self, task: str | None) -> None:
        if task:
            self._open(TASKS[task][0])

    def draw(self) -> None:
        look = self.page.look
        name = look.shown_tab
        task = next((task for task, tabs in TASKS.items() if name in tabs), None)
        parts = list(TASKS[task]) if task else []
        widgets.put(self._strip, value=task)
        widgets.put(self._parts, visible=len(parts) > 1)
        if len(parts) > 1:
            labels = {"Verdict" if part == task else part: part for part in parts}
            widgets.put(self._parts, options=labels, value=name)
        widgets.put(self._grow, label="Lower" if look.is_tall else "Taller", visible=bool(name))
        widgets.put(self._fold, visible=bool(name))
        height = "auto" if not name else _TALL if look.is_tall else _LOW
        styles = CARD | {"overflow": "hidden", "height": height, "flex": "none"}
        widgets.put(self.panel, styles=styles, visible=not look.is_presenting)
        # First, since a table that is filled while hidden cannot measure its rows.
        for other, body in self._bodies.items():
            widgets.put(body, visible=other == name)
        if name:
            tab = self._built[name] = self._built.get(name) or _TABS[name](self.page)
            tab.draw()
            tab.retint()
            widgets.put(self._bodies[name], objects=[tab.panel])
