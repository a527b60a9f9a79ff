"""Everything on the page, how it is arranged, and when it is drawn."""

from typing import Any

import panel as pn

from workbench.app.views import widgets
from workbench.app.views.case_picker import CasePicker
from workbench.app.views.export_row import ExportRow
from workbench.app.views.inspector import Inspector
from workbench.app.views.keys import Keys
from workbench.app.views.map_card import MapCard
from workbench.app.views.playing import SeriesCharts, TimeSlider
from workbench.app.views.settings_form import SettingsForm
from workbench.app.views.status_bar import StatusBar
from workbench.app.views.summary import Summary
from workbench.app.views.tabs.strip import Tabs
from workbench.app.views.transport import Convergence, RunButtons
from workbench.app.views.view import View
from workbench.figures import theme

_POLL_MILLISECONDS = 50
# Sizes follow the page and not the window, since in a notebook the two differ.
_PAGE_CSS = ":host { container-type: size; overflow: hidden auto !important; }"
_GRID_CSS = """
:host { display: grid !important; min-height: 600px !important;
  grid-template: "sidebar left top    top    top"    auto
                 "sidebar left map    right  side"   minmax(0, 1fr)
                 "sidebar left time   right  beside" auto
                 "sidebar left bottom bottom bottom" auto / auto auto minmax(0, 1fr) auto auto; }
:host > * { min-width: 0 !important; min-height: 0 !important; max-height: none !important;
  width: auto !important; height: auto !important; }
.sidebar { grid-area: sidebar; width: 304px !important; padding: 10px 12px;
  background: var(--paper); border-right: 1px solid var(--rule); }
.fold-settings { grid-area: left; }
.fold-plots { grid-area: right; }
/* Vertical text would take the window's height, and let the page scroll. */
@container (width >= 1100px) {
  :host > :is(.fold-settings, .fold-plots) { height: 100% !important; overflow: hidden; } }
.top { grid-area: top; margin: 8px 8px 8px var(--edge-gap) !important; }
.middle { grid-area: map; margin: 0 var(--edge-gap) 8px !important; }
.time-bar { grid-area: time; margin: -4px var(--edge-gap) 8px !important; }
.side { grid-area: side / side / beside; width: var(--side) !important;
  margin: 0 8px 8px 0 !important; gap: 8px; overflow: hidden auto; }
.bottom { grid-area: bottom; margin: 0 8px 8px var(--edge-gap) !important; }
@container (width >= 1700px) and (height >= 900px) { :host { --zoom: var(--wide-zoom); } }
@container (width >= 1100px) and (height < 780px) {
  :host(.is-short) > .middle { grid-row: map / time; }
  :host(.is-short) > .side { grid-row: side; }
  :host(.is-short) > .time-bar { grid-area: beside; width: var(--side) !important;
    margin: -4px 8px 8px 0 !important; flex-wrap: wrap; --slider-width: 150px; }
}
@container (width < 1100px) {
  :host { display: flex !important; flex: none !important; height: auto !important;
    max-height: none !important; gap: 8px; padding: 8px; }
  :host > :is(.top, .middle, .time-bar, .side, .bottom, .sidebar) { flex: none !important;
    width: auto !important; margin: 0 !important; }
  .top { position: sticky !important; top: 0; z-index: 20; }
  :host > .middle { height: clamp(460px, 62cqh, 85cqw) !important; }
  .side { --least-plots: 360px; }
  :host > .fold-settings, :host > .fold-plots { flex: none !important; margin: -6px 0; }
  :host > .sidebar { height: 88cqh !important; border: 1px solid var(--rule); border-radius: 6px; }
}
"""
_SIDE_CSS = """
:host > :not(.plots, .series-plots) { flex: none !important; max-height: none !important; }
.scroll-button { display: none !important; }
"""


class Layout(View):
    def build(self) -> Any:
        page, self.map = self.page, MapCard(self.page)
        left = (CasePicker(page), SettingsForm(page), ExportRow(page), RunButtons(page))
        right = (Inspector(page), Summary(page), Convergence(page), SeriesCharts(page))
        top, slider, tabs, keys = StatusBar(page), TimeSlider(page), Tabs(page), Keys(page)
        self._views = [top, *left, self.map, slider, *right, tabs, keys]
        picker, form, export, buttons = (view.panel for view in left)
        settings = widgets.column(form, scroll="y-auto", margin=(0, 0, 6, 0))
        self._sidebar = _part("sidebar", picker, settings, export, buttons)
        self._side = _part("side", *(view.panel for view in right), stylesheets=[_SIDE_CSS])
        self._handles = {
            name: widgets.handle(f"fold-{name}", self.flips(f"has_{name}"))
            for name in ("settings", "plots")
        }
        parts = (
            _part("top", top.panel),
            _part("middle", widgets.row(self.map.panel, sizing_mode="stretch_both", margin=0)),
            slider.panel,
            self._handles["plots"],
            self._side,
            _part("bottom", tabs.panel, keys.panel),
            self._handles["settings"],
            self._sidebar,
        )
        self._timer: Any = None
        page.on_change = self.draw
        self._grid = widgets.column(*parts, stylesheets=[_GRID_CSS])
        return widgets.column(self._grid, stylesheets=[_PAGE_CSS], css_classes=["page"])

    def draw(self) -> None:
        """Sends all changes together. In a notebook, those to plots go nowhere unless pushed."""
        with pn.io.hold(), widgets.drawing():
            for view in self._views:
                view.draw()
                view.retint()
            self._arrange()
        pn.io.push_notebook(self.panel)
        # A timer that starts before the browser has connected takes a whole core until it has.
        pn.state.onload(self._poll_while_busy)

    def _poll_while_busy(self) -> None:
        if self.page.jobs and self._timer is None:
            self._timer = pn.state.add_periodic_callback(self.page.poll, _POLL_MILLISECONDS)
        elif self._timer and not self.page.jobs:
            self._timer.stop()
            self._timer = None

    def _arrange(self) -> None:
        look = self.page.look
        # The browser keeps a variable that is merely left out, so each is always set.
        sizes = {"--zoom": "1", "--wide-zoom": "1", "--side": "330px", "--edge-gap": "0px"}
        if look.is_presenting:
            sizes = {"--zoom": "1.2", "--wide-zoom": "1.5", "--edge-gap": "8px"}
            sizes["--side"] = "clamp(380px, 27cqw, 540px)"
        backdrop = {"background": "var(--backdrop)"}
        widgets.put(self.panel, styles=theme.variables(look.is_dark) | sizes | backdrop)
        widgets.put(self._sidebar, visible=look.has_settings and not look.is_presenting)
        has_side = look.has_plots or self.page.case.element is not None
        widgets.put(self._side, visible=has_side)
        # Over an open tab, a low window's map cannot spare the height of the time slider.
        widgets.put(self._grid, css_classes=["is-short"] * bool(has_side and look.shown_tab))
        for name, handle in self._handles.items():
            verb = "Hide" if getattr(look, f"has_{name}") else "Show"
            widgets.put(handle, label=f"{verb} {name}", visible=not look.is_presenting)


def _part(name: str, *contents: Any, **params: Any) -> Any:
    return pn.Column(*contents, css_classes=[name], sizing_mode="stretch_both", **params)
