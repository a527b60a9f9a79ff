"""The page's long work: solves, diagnoses and sweeps, each as a job."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from solver.diagnosis import verdict
from solver.executor import Executor
from solver.grid.edits import Edit, Target, edited
from solver.grid.outages import GROUPS, Outage, listed_outages
from solver.ipm.options import Options
from solver.opf.outcome import Outcome
from solver.opf.problem import Problem
from solver.opf.record import Record
from solver.opf.solve import Solve
from solver.studies.screening import Screen
from solver.studies.secure import SecureSolve, StopScreening
from solver.studies.solves import new_solve
from workbench.page.jobs import Job
from workbench.page.scene import SOLVING, Scene, first_report
from workbench.results import Result
from workbench.studies.sweeps import Sweep, evenly, sweep

if TYPE_CHECKING:
    from workbench.page.controller import Controller

_RIVALS = ("mcc", "pc")


class _Screenings:
    """Shows their progress, after how the search that they belong to stands."""

    def __init__(self, job: Job) -> None:
        self._job, self._standing = job, ""

    def say(self, standing: str) -> None:
        self._standing = f"{standing}. "

    def __call__(self, done: int, total: int) -> None:
        step = f"{done:,} of {total:,} outages are screened"
        if total == 1:
            step = "Checking which outages can be secured"
        self._job.progress = self._standing + step if done < total else ""
        if self._job.cancelled:
            raise StopScreening


class Solving:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        # Its own, so that looking at an outage cancels no diagnosis.
        self.outage_runner = controller.side_runner()
        self.may_give: tuple[str, ...] = verdict.MAY_GIVE

    def solve(self) -> None:
        with self._controller.acting():
            self.begin()

    def race(self) -> None:
        """Both of the paper's algorithms, each from a cold start."""
        with self._controller.acting():
            self.begin(algorithms=_RIVALS)

    def begin(
        self, *, warm: bool = False, paused: bool = False, algorithms: Sequence[str] = ()
    ) -> None:
        """A warm solve leaves the last result on the map until it has a new one."""
        if self._controller.scene.activity == "Loading":
            # The click was meant for the case that is on its way.
            return
        scene, (problem, options) = self._controller.scene, self._controller.views.form.read()
        case, edits = scene.study.edited, scene.study._edits
        problem.objective_for(case)
        optima = [run for run in scene.study.runs if run.status == "optimal"]
        shown = scene.result if scene.result and not scene.has_failed else None

        def work(job: Job) -> None:
            start = shown or (optima[-1].result() if optima else None) if warm else None
            for algorithm in algorithms or [options.algorithm]:
                chosen = replace(options, algorithm=algorithm)
                earlier = start._outcome if start else None
                progress = _Screenings(job)
                run = new_solve(case, problem, chosen, earlier, progress=progress, say=progress.say)
                outcome = self._follow(job, run, partial(self._started, scene, problem, chosen))
                if not self._keep(job, scene, outcome, edits):
                    return
            self._explain(job, scene, outcome, deep=True)

        if not warm:
            scene.result = scene.run_number = None
        scene.records = []
        scene.report = SOLVING
        self._controller.start("Solving", work, paused=paused)

    def _started(
        self, scene: Scene, problem: Problem, options: Options, records: list[Record]
    ) -> None:
        scene.records, scene.activity = records, "Solving"
        self._controller.views.restart_plots(scene, problem, options)

    def _follow(self, job: Job, run: Solve | SecureSolve, on_start: partial[None]) -> Outcome:
        records: list[Record] = []
        job.post(on_start, records)
        for record in run:
            records.append(record)
            if not job.may_go_on():
                job.post(self._controller.views.status.show, "Stopped", "bad", "not solved")
                job.send_now()
                break
        job.progress = ""
        job.set_paused(False)
        return run.outcome()

    def _keep(self, job: Job, scene: Scene, outcome: Outcome, edits: tuple[Edit, ...]) -> bool:
        """Returns whether to go on. A run that a newer one has replaced is not kept."""
        if job is not self._controller.runner.job:
            return False
        result = Result(outcome)
        number = scene.study._keep(outcome, edits).number

        def show() -> None:
            scene.result, scene.result_edits, scene.run_number = result, edits, number
            scene.compared = tuple(run.number for run in scene.study.runs[-2:])
            scene.activity, scene.report = "Diagnosing", verdict.Report("Looking at the run…", ())
            self._controller.views.follow_outcome(outcome)
            self._controller.refresh()

        job.post(show)
        if job.cancelled:
            self._explain(job, scene, outcome, deep=False)
        return not job.cancelled

    def _explain(
        self, job: Job, scene: Scene, outcome: Outcome, *, deep: bool, try_all: bool = False
    ) -> None:
        """What is known at once is shown first, and outlasts a stop."""

        def show(report: verdict.Report) -> None:
            scene.report = scene.reports[scene.run_number or 0] = report
            self._controller.refresh()

        report = first_report(outcome)
        try:
            if deep and outcome.status != "optimal":
                job.post(show, report)
            if deep:
                sets = self.may_give
                report = verdict.diagnose(outcome, job.report, may_give=sets, try_all=try_all)
        finally:
            job.progress = ""
            job.post(show, report)

    def diagnose(self, *, try_all: bool = False) -> None:
        with self._controller.acting() as scene:
            if scene.result:
                outcome = scene.result._outcome
                self._controller.start(
                    "Diagnosing",
                    lambda job: self._explain(job, scene, outcome, deep=True, try_all=try_all),
                )

    def sweep(self, target: Target, first: float, last: float, steps: int) -> None:
        with self._controller.acting() as scene:
            study, values = scene.study, evenly(first, last, steps)
            case = edited(study.case, [edit for edit in study._edits if edit.target != target])
            settings = dict(study.settings)

            def show(swept: Sweep) -> None:
                study.sweep = swept

            def work(job: Job) -> None:
                def progress(done: int, total: int) -> None:
                    job.report(f"{done} of {total} values are solved")

                job.post(show, sweep(case, str(target), values, on_progress=progress, **settings))

            self._controller.start("Sweeping", work)

    def screen(self) -> None:
        """Every branch and every unit, at the result that is shown."""
        with self._controller.acting() as scene:
            assert scene.result
            outcome, number = scene.result._outcome, scene.run_number

            def work(job: Job) -> None:
                screen, outages = Screen.at(outcome), listed_outages(outcome.network, GROUPS)
                with suppress(StopScreening):
                    found = screen.verdicts(
                        outages, Executor(), _Screenings(job), cure=screen.is_corrective
                    )
                    job.post(setattr, scene, "screened", (number, found))

            self._controller.start("Screening", work)

    def show_outage(self, outage: Outage | None) -> None:
        """None stands for the base state."""
        with self._controller.acting() as scene:
            scene.show_after(None)
            self.outage_runner.abandon()
            if outage is not None and (result := scene.result):
                self.outage_runner.start(
                    lambda job: job.post(scene.show_after, (result, result.after(outage)))
                )

    def stop(self) -> None:
        self._controller.runner.stop()

    def pause(self) -> None:
        with self._controller.acting():
            if job := self._controller.runner.job:
                # One more step brings the page up to date with the point where it rests.
                job.set_paused(not job.paused, steps=int(not job.paused))

    def step(self) -> None:
        with self._controller.acting():
            if job := self._controller.runner.job:
                job.set_paused(True, steps=1)
            else:
                self.begin(paused=True)
