"""The buttons that run a solve, and the plots and the slider that follow it."""

from typing import Any

import panel as pn

from workbench.app.state import selecting, solving
from workbench.app.views import widgets
from workbench.app.views.panel_fixes import isolated
from workbench.app.views.view import View
from workbench.figures.convergence import LivePlots
from workbench.figures.style import CARD, text
from workbench.settings import resolve


class RunButtons(View):
    def build(self) -> Any:
        large: dict[str, Any] = {"color": "primary", "height": 38, "styles": {"font-size": "16px"}}
        self._solve = widgets.button("solve", self.does(solving.solve), "Solve", **large)
        about = "Solves again after each edit or change of settings, from the last optimum."
        again = self.does(solving.set_solves_on_change)
        self._again = widgets.checkbox("auto", again, "On every change", about, align="center")
        self._pause, step, self._stop = (
            widgets.button(action.__name__, self.does(action), action.__name__.capitalize())
            for action in (solving.pause, solving.step, solving.stop)
        )
        others = widgets.row(self._pause, step, self._stop, margin=(6, 0, 0, 0))
        return pn.Column(widgets.row(self._solve, self._again), others, sizing_mode="stretch_width")

    def draw(self) -> None:
        job = self.page.job
        widgets.put(self._solve, disabled=job is not None)
        widgets.put(self._stop, disabled=job is None)
        widgets.put(
            self._pause, disabled=job is None, label="Resume" if job and job.paused else "Pause"
        )
        widgets.tick(self._again, self.page.workspace.solves_on_change)


class Convergence(View):
    def build(self) -> Any:
        self._plots = LivePlots()
        self.plots = [self._plots.layout]
        self._slider = widgets.slider("replay", self.does(selecting.replay))
        self._label = text(sizing_mode=None, width=84, align="center")
        back, forward = (
            widgets.button(name, self.does(selecting.replay_by, move), sign, 32, height=26)
            for name, sign, move in (("back", "‹", -1), ("forward", "›", 1))
        )
        slider = widgets.row(back, self._slider, forward, self._label, margin=(2, 8, 6, 10))
        plots = isolated(self._plots.layout, margin=(4, 6, 0, 0))
        return pn.Column(plots, slider, width=330, sizing_mode="stretch_height", styles=CARD)

    def draw(self) -> None:
        page, case, iteration = self.page, self.page.case, self.page.look.replay
        is_shown = case.shown and not page.activity.is_solving
        settings = case.shown.run.settings if case.shown and is_shown else case.study.settings
        if self.drawn.is_new("run", records := page.records, settings):
            problem, options = resolve(settings)
            self._plots.show(records, options, problem.objective_unit(case.study.case))
        self._plots.point_at(iteration)
        # The place after the last iteration stands for the result.
        end = max(len(page.settled_records) + 1, 2)
        widgets.put(
            self._slider, end=end, value=iteration or end, disabled=not page.settled_records
        )
        self._label.text = f"Iteration {iteration}" if iteration else "Replay"
