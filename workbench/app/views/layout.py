"""Everything on the page, how it is arranged, and when it is drawn."""

from typing import Any

import panel as pn

from workbench.app.views import widgets
from workbench.app.views.case_picker import CasePicker
from workbench.app.views.export_row import ExportRow
from workbench.app.views.map_card import MapCard
from workbench.app.views.settings_form import SettingsForm
from workbench.app.views.status_bar import StatusBar
from workbench.app.views.tabs.strip import Tabs
from workbench.app.views.transport import Convergence, RunButtons
from workbench.app.views.view import View
from workbench.figures import theme

_GAP = {"gap": "8px"}
_POLL_MILLISECONDS = 50


class Layout(View):
    def build(self) -> Any:
        kinds = (StatusBar, CasePicker, SettingsForm, ExportRow, RunButtons, Convergence, Tabs)
        self.map = MapCard(self.page)
        self._views = [*(kind(self.page) for kind in kinds), self.map]
        top, picker, form, export, buttons, plots, tabs, grid = (v.panel for v in self._views)
        settings = widgets.column(form, scroll="y-auto", margin=(0, 0, 6, 0))
        edge = {"background": "var(--paper)", "border-right": "1px solid var(--rule)"}
        size = {"width": 312, "sizing_mode": "stretch_height"}
        sidebar = pn.Column(
            picker, settings, export, buttons, **size, styles=edge | {"padding": "12px 14px"}
        )
        self._hidden_when_presenting = (sidebar, plots, tabs)
        middle = pn.Row(grid, plots, sizing_mode="stretch_both", styles=_GAP)
        styles = _GAP | {"min-width": "0", "flex": "1 1 0", "width": "0"}
        main = widgets.column(top, middle, tabs, margin=8, styles=styles)
        self._timer: Any = None
        self.page.on_change = self.draw
        return pn.Row(sidebar, main, sizing_mode="stretch_both", min_height=640)

    def draw(self) -> None:
        """Sends all changes together. In a notebook, those to plots go nowhere unless pushed."""
        look = self.page.look
        with pn.io.hold(), widgets.drawing():
            for view in self._views:
                view.draw()
                view.retint()
            # The browser keeps a variable that is merely left out, so each is always set.
            zoom, small_print = ("1.5", "none") if look.is_presenting else ("1", "block")
            styles = {"background": "var(--backdrop)", "--zoom": zoom, "--small-print": small_print}
            widgets.put(self.panel, styles=theme.variables(look.is_dark) | styles)
            for part in self._hidden_when_presenting:
                widgets.put(part, visible=not look.is_presenting)
        pn.io.push_notebook(self.panel)
        if self.page.jobs and self._timer is None:
            self._timer = pn.state.add_periodic_callback(self.page.poll, _POLL_MILLISECONDS)
        elif self._timer and not self.page.jobs:
            self._timer.stop()
            self._timer = None
