"""The strip of tabs. A tab is built when it is first opened, and drawn only while it is open."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import panel as pn

from workbench.page import theme, widgets
from workbench.page.scene import Scene
from workbench.page.style import CARD
from workbench.page.tabs.base import Tab
from workbench.page.tabs.binding import BindingTab
from workbench.page.tabs.data import DataTab
from workbench.page.tabs.diagnosis import DiagnosisTab
from workbench.page.tabs.edits import EditsTab
from workbench.page.tabs.iterates import IteratesTab
from workbench.page.tabs.log import LogTab
from workbench.page.tabs.outages import OutagesTab
from workbench.page.tabs.runs import RunsTab
from workbench.page.tabs.sweep import SweepTab

if TYPE_CHECKING:
    from workbench.page.controller import Controller

_TABS: dict[str, Callable[[Controller], Tab]] = {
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


class Tabs:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._built: dict[str, Tab] = {}
        self._strip = widgets.tab_strip("tabs", list(_TABS))
        self._strip.param.watch(self._opened, "value")
        self._grow = widgets.button("taller", "Taller", self._resize, width=64, height=26)
        self._grow.param.update(align="center", margin=(0, 6))
        self._body = pn.Column(sizing_mode="stretch_both", styles={"min-height": "0"})
        rule = {"border-bottom": "1px solid var(--rule)"}
        self.panel = pn.Column(
            pn.Row(self._strip, self._grow, sizing_mode="stretch_width", styles=rule),
            self._body,
            height=_LOW,
            sizing_mode="stretch_width",
            styles=CARD | {"overflow": "hidden"},
        )

    @property
    def active(self) -> str:
        return str(self._strip.value)

    def open(self, name: str) -> None:
        self._strip.value = name

    def _opened(self, _: Any) -> None:
        with self._controller.updating():
            self.show(self._controller.scene)

    def _resize(self) -> None:
        is_tall = self.panel.height == _LOW
        self.panel.height, self._grow.label = (_TALL, "Lower") if is_tall else (_LOW, "Taller")

    def show(self, scene: Scene) -> None:
        if is_new := self.active not in self._built:
            self._built[self.active] = _TABS[self.active](self._controller)
        for name, tab in self._built.items():
            tab.panel.visible = name == self.active
        tab = self._built[self.active]
        tab.show(scene)
        if is_new:
            for plot in tab.plots if self._controller.desk.is_dark else ():
                theme.retint(plot, dark=True)
            self._body.append(tab.panel)

    def say(self, progress: str) -> None:
        if isinstance(tab := self._built.get("Diagnosis"), DiagnosisTab):
            tab.say(progress)

    def forget(self) -> None:
        for tab in self._built.values():
            tab.seen.forget()

    def plots(self) -> list[Any]:
        return [plot for tab in self._built.values() for plot in tab.plots]
