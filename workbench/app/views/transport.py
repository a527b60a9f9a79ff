"""The buttons that pace a solve, and the plots and the slider that follow it."""

from collections.abc import Mapping
from typing import Any

from workbench.app.state import selecting, solving
from workbench.app.views import widgets
from workbench.app.views.panel_fixes import isolated
from workbench.app.views.view import View
from workbench.figures.convergence import LivePlots
from workbench.figures.search import SearchPlots
from workbench.figures.style import CARD, text
from workbench.figures.theme import retint
from workbench.settings import resolve

# As room shrinks, the last two plots share a row and then go, and then the first two share one.
_CHARTS_CSS = """
:host { display: grid !important; grid: auto-flow minmax(0, 1fr) / repeat(2, minmax(0, 1fr)); }
:host > div { grid-column: span 2; min-width: 0 !important; min-height: 0 !important; }
.scroll-button { display: none !important; }
@container (height < 430px) {
  :host > :nth-child(n + 3 of div:not(.scroll-button)) { grid-column: auto; --keys: none; } }
@container (height < 310px) {
  :host > :nth-child(n + 3 of div:not(.scroll-button)) { display: none !important; } }
@container (height < 210px) { :host > div { grid-column: auto; } }
@container (height < 210px) and (width < 520px) { :host { --keys: none; } }
"""


class RunButtons(View):
    def build(self) -> Any:
        about = "Solves again after each edit or change of settings, from the last optimum."
        again = self.does(solving.set_solves_on_change)
        self._again = widgets.checkbox("auto", again, "On every change", about, align="center")
        self._pause = widgets.button("pause", self.does(solving.pause), "Pause", 68)
        step = widgets.button("step", self.does(solving.step), "Step", 56)
        return widgets.row(self._again, self._pause, step)

    def draw(self) -> None:
        job = self.page.job
        widgets.put(
            self._pause, disabled=job is None, label="Resume" if job and job.paused else "Pause"
        )
        widgets.tick(self._again, self.page.workspace.solves_on_change)


class Convergence(View):
    def build(self) -> Any:
        self._plots = LivePlots()
        self.plots = self._plots.charts
        self._slider = widgets.slider("replay", self.does(selecting.replay))
        self._label = text(sizing_mode=None, width=84, align="center")
        back, forward = (
            widgets.button(name, self.does(selecting.replay_by, move), sign, 32, height=26)
            for name, sign, move in (("back", "‹", -1), ("forward", "›", 1))
        )
        self._replay = widgets.row(back, self._slider, forward, self._label, margin=(2, 8, 6, 10))
        self._charts = [isolated(chart, margin=0) for chart in self._plots.charts]
        self._grid = widgets.column(*self._charts, margin=(4, 6, 2, 0), stylesheets=[_CHARTS_CSS])
        self._search: SearchPlots | None = None
        room = {"container-type": "size", "flex": "1 0 var(--least-plots, 132px)"}
        return widgets.column(self._grid, self._replay, styles=CARD | room, css_classes=["plots"])

    def draw(self) -> None:
        page, case, iteration = self.page, self.page.case, self.page.look.replay
        widgets.put(self.panel, visible=page.look.has_plots and case.time is None)
        if case.time is not None:
            return
        widgets.put(self._replay, visible=not page.look.is_presenting)
        is_shown = case.shown and not page.activity.is_solving
        settings = case.shown.run.settings if case.shown and is_shown else case.study.settings
        if self.drawn.is_new("run", records := page.records, settings):
            problem, options = resolve(settings)
            self._plots.show(records, options, problem.objective_unit(case.study.case))
        self._draw_search(settings)
        self._plots.point_at(iteration)
        # The place after the last iteration stands for the result.
        end = max(len(page.settled_records) + 1, 2)
        widgets.put(
            self._slider, end=end, value=iteration or end, disabled=not page.settled_records
        )
        self._label.text = f"Iteration {iteration}" if iteration else "Replay"

    def _draw_search(self, settings: Mapping[str, Any]) -> None:
        """Its plots come first, and take the room of step length and objective."""
        page = self.page
        if not self.drawn.is_new("search", rounds := page.rounds, settings):
            return
        problem = resolve(settings)[0]
        if not (problem.screens or rounds):
            widgets.put(self._grid, objects=self._charts)
            return
        if self._search is None:
            self._search = SearchPlots()
            self._of_search = [isolated(chart, margin=0) for chart in self._search.charts]
            self.plots = [*self.plots, *self._search.charts]
            for chart in self._search.charts:
                retint(chart, page.look.is_dark)
        self._search.show(rounds, problem.objective_unit(page.case.study.case))
        widgets.put(self._grid, objects=[*self._of_search, *self._charts[:2]])
