"""Everything on the page, and how it is arranged."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import panel as pn

from solver.diagnosis import verdict
from solver.diagnosis.prechecks import precheck
from solver.diagnosis.symptoms import symptoms
from solver.errors import InputError, counted
from solver.grid.network import Network
from solver.ipm.convergence import tolerances
from solver.ipm.options import Options
from solver.opf.limits import bands_of
from solver.opf.outcome import Outcome
from solver.opf.problem import OBJECTIVE_UNITS, Problem
from workbench.page import theme, widgets
from workbench.page.case_picker import CasePicker
from workbench.page.export_row import ExportRow
from workbench.page.jobs import Job
from workbench.page.live_plots import LivePlots
from workbench.page.map.card import MapCard
from workbench.page.scene import NO_REPORT, Scene, Seen
from workbench.page.settings_form import SettingsForm
from workbench.page.status_bar import StatusBar, notes_line
from workbench.page.style import CARD, isolated
from workbench.page.tabs.strip import Tabs
from workbench.page.transport import ReplaySlider, RunButtons
from workbench.settings import resolve

if TYPE_CHECKING:
    from workbench.page.controller import Controller

_GAP = {"gap": "8px"}
_ON_STAGE = {"--zoom": "1.5", "--small-print": "none"}
_WAITS = {"Loading": "Reading the case and laying out its map…", "Solving": "Building the model…"}


class Views:
    def __init__(self, controller: Controller) -> None:
        self._controller, self._seen = controller, Seen()
        self._plotted: tuple[object, int] = (None, 0)
        self._is_presenting = self._plots_are_dark = False
        self._dark = widgets.small_button("dark", "Dark", self._toggle_dark, 56)
        self._present = widgets.small_button("present", "Present", self._toggle_presenting, 72)
        self.status = StatusBar(self._dark, self._present)
        self.picker, self._export = CasePicker(controller), ExportRow()
        self.form = SettingsForm(controller.settings_changed)
        self._buttons = RunButtons(controller)
        self.map, self.tabs, self._plots = MapCard(controller), Tabs(controller), LivePlots()
        self._replay = ReplaySlider(self._show_iteration)
        self.page = self._layout()

    def _layout(self) -> Any:
        settings = pn.Column(
            self.form.panel, sizing_mode="stretch_both", scroll="y-auto", margin=(0, 0, 6, 0)
        )
        sidebar = pn.Column(
            self.picker.panel,
            settings,
            self._export.panel,
            self._buttons.panel,
            width=312,
            sizing_mode="stretch_height",
            styles={
                "background": "var(--paper)",
                "border-right": "1px solid var(--rule)",
                "padding": "12px 14px",
            },
        )
        plots = pn.Column(
            isolated(self._plots.layout, margin=(4, 6, 0, 0)),
            self._replay.panel,
            width=330,
            sizing_mode="stretch_height",
            styles=CARD,
        )
        self._backstage = (sidebar, plots, self.tabs.panel)
        main = pn.Column(
            self.status.panel,
            pn.Row(self.map.panel, plots, sizing_mode="stretch_both", styles=_GAP),
            self.tabs.panel,
            sizing_mode="stretch_both",
            margin=8,
            styles=_GAP | {"min-width": "0", "flex": "1 1 0", "width": "0"},
        )
        return pn.Row(sidebar, main, sizing_mode="stretch_both", min_height=640)

    def show(self, scene: Scene, job: Job | None) -> None:
        desk = self._controller.desk
        if self._seen.is_new("look", desk.is_dark, self._is_presenting):
            self._show_look(desk.is_dark)
        self.describe(scene)
        self.picker.show(desk)
        self._buttons.show(job)
        self._export.offer(scene)
        self._show_status(scene)
        self._show_run(scene)
        self.map.show(scene)
        self.tabs.show(scene)

    def describe(self, scene: Scene) -> None:
        if self._seen.is_new("counts", scene.study.edited):
            self.form.describe(scene.study.edited)

    def forget(self) -> None:
        """After a refusal, fields go back to the values that hold."""
        self.picker.forget()
        self.map.forget()
        self.tabs.forget()

    def _show_look(self, dark: bool) -> None:
        stage = _ON_STAGE if self._is_presenting else {}
        self.page.styles = theme.variables(dark) | {"background": "var(--desk)"} | stage
        self.map.canvas.enlarge(self._is_presenting)
        self._dark.label = "Light" if dark else "Dark"
        self._present.label = "Leave" if self._is_presenting else "Present"
        for part in self._backstage:
            part.visible = not self._is_presenting
        if dark != self._plots_are_dark:
            self._plots_are_dark = dark
            for root in (self._plots.layout, self.map.canvas.plot, *self.tabs.plots()):
                theme.retint(root, dark)

    def _toggle_dark(self) -> None:
        self._controller.set_dark(not self._controller.desk.is_dark)

    def _toggle_presenting(self) -> None:
        with self._controller.acting():
            self._is_presenting = not self._is_presenting

    def _settings(self) -> tuple[Problem, Options] | None:
        with suppress(InputError):
            return self.form.read()
        return None

    def is_stale(self, scene: Scene) -> bool:
        assert scene.result
        outcome = scene.result._outcome
        is_same_case = scene.result_edits == scene.study._edits
        return not is_same_case or self._settings() != (outcome.problem, outcome.options)

    def _show_status(self, scene: Scene) -> None:
        status, is_busy = self.status, scene.activity in (*_WAITS, "Sweeping", "Screening")
        asides = [counted(len(edits), "edit")] if (edits := scene.study._edits) else []
        if scene.after:
            asides.append(f"Map: after outage {scene.after.outage}")
        status.mark(asides, stale=bool(scene.result) and not is_busy and self.is_stale(scene))
        if scene.is_solving and scene.records:
            return
        if is_busy and scene.activity:
            status.show(scene.activity, "busy", _WAITS.get(scene.activity, ""))
        elif scene.result:
            status.show_outcome(scene.result._outcome)
        else:
            self._show_ready(scene)

    def _show_ready(self, scene: Scene) -> None:
        """What can be seen before solving."""
        case, problem = scene.study.edited, resolve(scene.study.settings)[0]
        if self._seen.is_new("ready", case, problem):
            network = Network(case.with_load_scaled(problem.load_scale))
            findings = tuple(precheck(network, problem, bands_of(network, problem)))
            alarms = [finding.message for finding in findings if finding.alarm]
            notes = "  ".join([*alarms, *network.warnings, notes_line(case.warnings)])
            self._ready = verdict.Report(NO_REPORT.summary, findings), notes
        scene.report, notes = self._ready
        self.status.show("Ready", "", "Press Solve.", notes)

    def _show_run(self, scene: Scene) -> None:
        if scene.records is not self._plotted[0]:
            settings = scene.result.settings if scene.result else scene.study.settings
            self.restart_plots(scene, *resolve(settings))
        self._plot_arrivals(scene)
        if not scene.is_solving and self._seen.is_new("replay", scene.result, len(scene.records)):
            self._replay.reset(len(scene.records))

    def restart_plots(self, scene: Scene, problem: Problem, options: Options) -> None:
        self._plotted = (scene.records, 0)
        unit = OBJECTIVE_UNITS[problem.objective_for(scene.study.case)]
        self._plots.reset(tolerances(options), unit)
        self._replay.reset(0)

    def _plot_arrivals(self, scene: Scene) -> bool:
        if new := scene.records[self._plotted[1] :]:
            self._plotted = (scene.records, self._plotted[1] + len(new))
            self._plots.extend(new)
        return bool(new)

    def show_progress(self, scene: Scene, job: Job) -> None:
        """Only what is quick to draw, unless the job is paused."""
        if job.progress and scene.activity == "Diagnosing":
            self.tabs.say(f"{job.progress}…")
        elif job.progress and scene.activity:
            self.status.show(scene.activity, "busy", f"{job.progress}…")
        if not (scene.is_solving and self._plot_arrivals(scene)):
            return
        records = scene.records[: self._plotted[1]]
        found = symptoms(records)
        self.status.show_iteration(records[-1], found, paused=job.paused)
        if job.paused:
            scene.report = verdict.Report("The solve is paused.", tuple(found))
            self._replay.reset(len(records))
            self.map.show_iteration(records[-1])
            self.tabs.show(scene)

    def follow_outcome(self, outcome: Outcome) -> None:
        if outcome.status not in ("optimal", "stopped") and self.tabs.active not in (
            "Runs",
            "Sweep",
        ):
            self.tabs.open("Diagnosis")
        elif outcome.status == "optimal" and self.tabs.active == "Diagnosis":
            self.tabs.open("Binding limits")

    def _show_iteration(self, iteration: int | None) -> None:
        scene = self._controller.scene
        with self._controller.updating():
            self._plots.point_at(iteration)
            is_paused_at_end = iteration is None and scene.is_solving
            number = len(scene.records) if is_paused_at_end else iteration
            self.map.show_iteration(scene.records[number - 1] if number else None)
