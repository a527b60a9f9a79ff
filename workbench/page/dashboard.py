"""One visitor's dashboard: its case, its result, and what the buttons do."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import panel as pn

from sample_cases.scenarios import SCENARIOS
from solver.diagnosis import verdict
from solver.diagnosis.findings import Remedy
from solver.diagnosis.prechecks import precheck
from solver.diagnosis.remedies import applied
from solver.diagnosis.symptoms import symptoms
from solver.errors import InputError
from solver.grid.case import Case
from solver.grid.network import Network
from solver.ipm.convergence import tolerances
from solver.ipm.options import Options
from solver.opf.limits import bands_of
from solver.opf.outcome import Outcome
from solver.opf.problem import OBJECTIVE_UNITS, Problem
from solver.opf.record import Record
from solver.opf.solve import Solve
from workbench.cases import CaseSource, bundled_name, load
from workbench.page.case_picker import CasePicker, Choice, suggested_settings
from workbench.page.jobs import Job
from workbench.page.settings_form import SettingsForm
from workbench.page.style import RULE
from workbench.page.transport import RunButtons
from workbench.page.views import Views
from workbench.plots.geometry import Geometry
from workbench.results import Result
from workbench.settings import resolve

OPENING_SAMPLE = "pglib_opf_case118_ieee__api"
_POLL_MILLISECONDS = 200


class Dashboard(pn.viewable.Viewer):  # type: ignore[misc]
    """`case` and `result` follow what the page shows."""

    def __init__(self, source: CaseSource | None, settings: Mapping[str, Any]) -> None:
        super().__init__()
        pn.extension("tabulator")
        self._opening = (source, settings)
        self.result: Result | None = None
        self._outcome: Outcome | None = None
        self._job: Job | None = None
        self._timer: Any = None
        self._arrived: list[Record] = []
        self._solving = False
        self._views = Views(self._diagnose, self._apply, self._ranges_edited)
        self._picker = CasePicker(self._choose)
        self._form = SettingsForm(self._settings_changed)
        self._buttons = RunButtons(self._solve, self._stop, self._pause, self._step)

        source = OPENING_SAMPLE if source is None else source
        key = bundled_name(source)
        self._suggested: tuple[Problem, Options] | None = None
        self._show_case(key, Geometry(load(source)))
        if settings:
            self._form.write(*resolve({**suggested_settings(key), **settings}))
        if pn.state.curdoc and pn.state.curdoc.session_context:
            pn.state.on_session_destroyed(lambda _: self._stop())

    def __panel__(self) -> Any:
        return self.page(height=860)

    def page(self, height: int | None = None) -> Any:
        """Without a height it fills the window."""
        settings = pn.Column(
            self._form.panel, sizing_mode="stretch_both", scroll="y-auto", margin=(0, 0, 8, 0)
        )
        sidebar = pn.Column(
            self._picker.panel,
            settings,
            self._views.export.panel,
            self._buttons.panel,
            width=312,
            sizing_mode="stretch_height",
            styles={"background": "white", "border-right": f"1px solid {RULE}", "padding": "14px"},
        )
        return pn.Row(
            sidebar,
            self._views.panel,
            sizing_mode="stretch_width" if height else "stretch_both",
            height=height,
            min_height=640,
            styles={"background": "#F2F4F7"},
        )

    def show(self, port: int | None = None, open_browser: bool = True) -> None:
        """Serves the page on 127.0.0.1 until interrupted. Every tab starts afresh."""
        from workbench.page.server import serve

        serve(*self._opening, port=port, open_browser=open_browser)

    def _start(self, work: Callable[[Job], None], *, paused: bool = False) -> None:
        self._stop()
        self._views.status.show_error(None)
        self._job = Job(work, self._failed)
        self._job.set_paused(paused)
        self._follow_job()
        if self._timer is None:
            self._timer = pn.state.add_periodic_callback(self._poll, _POLL_MILLISECONDS)

    def _poll(self) -> None:
        with pn.io.hold():
            job = self._job
            self._show_arrivals()
            if job and job.progress:
                self._views.diagnosis.say(f"{job.progress}…")
            if job is None or (job.deliver() and job is self._job):
                self._job, self._solving = None, False
                if self._timer:
                    self._timer.stop()
                    self._timer = None
                self._follow_job()

    def _follow_job(self) -> None:
        self._buttons.follow(self._job)
        self._views.diagnosis.set_busy(self._job is not None)

    def _failed(self, message: str) -> None:
        self._views.status.show_error(message)
        self._picker.revert()
        self._show_standing()

    def _show_standing(self) -> None:
        self._solving = False
        if self._outcome:
            self._views.status.show_outcome(self._outcome)
        self._settings_changed()

    def _choose(self, choice: Choice) -> None:
        def work(job: Job) -> None:
            geometry = Geometry(choice.load())
            job.post(self._show_case, choice.key, geometry)

        self._start(work)
        self._solving = False
        self._views.status.set_stale(False)
        self._views.status.show("Loading", "busy", "Reading the case and laying out its map…")

    def _show_case(self, key: str | None, geometry: Geometry) -> None:
        self.case = geometry.case
        self.result = self._outcome = None
        # Settings that the user chose outlast a change of case; suggested ones do not.
        follow = self._suggested in (None, self._readable_settings())
        follow = follow or key in SCENARIOS or self._picker.key in SCENARIOS
        self._picker.show(key, self.case)
        self._form.describe(self.case)
        if follow:
            self._form.write(*resolve(suggested_settings(key)))
            self._suggested = self._form.read()
        self._views.show_case(geometry)
        self._clear(*self._readable_settings() or (Problem(), Options()))
        self._show_standing()

    def _readable_settings(self) -> tuple[Problem, Options] | None:
        with suppress(InputError):
            return self._form.read()
        return None

    def _settings_changed(self) -> None:
        """Says whether the result still holds; without one, what can be seen before solving."""
        settings, outcome, views = self._readable_settings(), self._outcome, self._views
        if self._solving:
            return
        if outcome:
            is_current = outcome.case is self.case and settings == (
                outcome.problem,
                outcome.options,
            )
            views.status.set_stale(not is_current)
        elif settings:
            network = Network(self.case.with_load_scaled(settings[0].load_scale))
            findings = precheck(network, settings[0], bands_of(network, settings[0]))
            alarms = [finding.message for finding in findings if finding.alarm]
            views.diagnosis.show(verdict.Report("Nothing is solved yet.", tuple(findings)))
            views.status.set_stale(False)
            notes = [*alarms, *self.case.warnings, *network.warnings]
            views.status.show("Ready", "", "Press Solve.", "  ".join(notes))

    def _ranges_edited(self, case: Case) -> None:
        self._views.status.show_error(None)
        self._adopt(case)
        self._views.ranges.show(self.case, self.result)
        self._settings_changed()

    def _adopt(self, case: Case, *, keep_original: bool = False) -> None:
        """A changed case joins the list, so that the original can still be chosen."""
        is_new = keep_original or not self._picker.shows_own_case
        name = f"{case.name.removesuffix(', changed')}, changed"
        self.case = replace(case, name=name) if is_new else case
        self._picker.show(None if is_new else self._picker.key, self.case)

    def _clear(self, problem: Problem, options: Options) -> None:
        self._arrived = []
        self._views.clear(tolerances(options), OBJECTIVE_UNITS[problem.objective_for(self.case)])

    def _solve(self, *, paused: bool = False) -> None:
        try:
            (problem, options), case = self._form.read(), self.case
            self._clear(problem, options)
        except InputError as error:
            self._views.status.show_error(str(error))
            return
        arrived, may_give = self._arrived, self._views.diagnosis.may_give

        def work(job: Job) -> None:
            run = Solve(case, problem, options)
            for record in run:
                arrived.append(record)
                if not job.may_go_on():
                    break
            outcome = run.outcome()
            job.set_paused(False)
            job.post(self._solved, outcome, Result(outcome))
            self._explain(job, outcome, may_give, deep=outcome.status != "stopped")

        self.result = self._outcome = None
        self._start(work, paused=paused)
        self._solving = True
        self._views.status.set_stale(False)
        self._views.status.show("Solving", "busy", "Building the model…")
        self._views.diagnosis.show(verdict.Report("The solve is running.", ()))

    def _show_arrivals(self) -> None:
        views, job = self._views, self._job
        if not (self._solving and job and (new := self._arrived[len(views.records) :])):
            return
        views.add(new)
        found = symptoms(views.records)
        views.status.show_iteration(new[-1], found, paused=job.paused)
        if job.paused:
            views.show_pause()
            views.diagnosis.show(verdict.Report("The solve is paused.", tuple(found)))

    def _solved(self, outcome: Outcome, result: Result) -> None:
        self._show_arrivals()
        self._outcome, self.result = outcome, result
        self._views.show_result(outcome, result)
        self._show_standing()

    def _explain(
        self,
        job: Job,
        outcome: Outcome,
        may_give: tuple[str, ...],
        *,
        deep: bool,
        try_all: bool = False,
    ) -> None:
        """Runs in the job. What is known at once is shown first, and outlasts a stop."""
        failed = outcome.status != "optimal"

        def post(report: verdict.Report) -> None:
            job.progress = ""
            job.post(lambda: self._views.show_report(report, failed=failed))

        first = verdict.Report("Not diagnosed to the end.", tuple(verdict.first_findings(outcome)))
        report = first
        try:
            if failed:
                post(first)
            if deep:
                report = verdict.diagnose(outcome, job.report, may_give=may_give, try_all=try_all)
        finally:
            post(report)

    def _diagnose(self, may_give: tuple[str, ...], try_all: bool) -> None:
        if outcome := self._outcome:
            self._start(
                lambda job: self._explain(job, outcome, may_give, deep=True, try_all=try_all)
            )

    def _apply(self, remedy: Remedy) -> None:
        if self._outcome:
            case, problem, options = applied(remedy, self._outcome)
            if remedy.relaxations:
                self._adopt(case, keep_original=True)
            self._form.write(problem, options)
            self._solve()

    def _stop(self) -> None:
        if self._job:
            self._job.cancel()

    def _pause(self) -> None:
        if self._job:
            # One more step brings the page up to date with the point where it rests.
            self._job.set_paused(not self._job.paused, steps=int(not self._job.paused))
            self._follow_job()

    def _step(self) -> None:
        if self._job:
            self._job.set_paused(True, steps=1)
            self._follow_job()
        else:
            self._solve(paused=True)
