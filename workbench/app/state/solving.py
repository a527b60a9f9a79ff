"""The actions that take long: solves, diagnoses and sweeps, each as a job."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from solver.diagnosis import verdict
from solver.diagnosis.verdict import Report
from solver.families.edits import edited
from solver.opf.outcome import Outcome
from solver.opf.record import Record
from solver.opf.stepwise import Stepwise
from solver.security.scopf import SecureSolve
from solver.solves import new_solve
from solver.sweep import evenly
from workbench.api import sweeps
from workbench.api.changing import parsed_edits
from workbench.api.results import Result
from workbench.app.state import causes, playing, selecting
from workbench.app.state.case import Shown
from workbench.app.state.jobs import Job
from workbench.app.state.page import TASKS, Page
from workbench.app.state.security import ScreeningProgress
from workbench.app.state.status import is_stale
from workbench.app.state.workspace import Activity

RIVALS = ("mcc", "pc")
"""The paper's two algorithms."""


def solve(
    page: Page, algorithms: Sequence[str] = (), *, warm: bool = False, paused: bool = False
) -> None:
    """Once with each algorithm. A warm solve leaves the last result on the map until it ends."""
    if page.activity == Activity.LOADING:
        # The click was meant for the case that is on its way.
        return
    case, (problem, options) = page.case, page.settings()
    grid, edits = case.study.edited, case.study.edits
    problem.objective_for(grid)
    optima = [run for run in case.study.runs if run.status == "optimal"][-1:]
    last = None if case.has_failed else case.outcome

    def work(job: Job) -> None:
        start = last or next((run.result().outcome for run in optima), None) if warm else None
        for algorithm in algorithms or [options.algorithm]:
            chosen, progress = replace(options, algorithm=algorithm), ScreeningProgress(job)
            # An iterative SCOPF shows its rounds instead.
            say = job.say if problem.max_moves is not None else lambda sentence: None
            run = new_solve(grid, problem, chosen, start, progress=progress, say=say)
            result = Result(_followed(page, job, run))
            if job is not page.job:
                return
            shown = Shown(case.study.keep(result, edits), result)
            job.post(_arrived, page, shown)
            if job.cancelled:
                return
        # A search that ended early has its verdicts, and may have run out of time or memory.
        if not shown.result.outcome.is_kept:
            _diagnose(page, job, shown)

    if not warm:
        case.shown = case.after = None
    page.live, page.live_rounds, case.time, case.size = [], [], None, None
    page.set(replay=None)
    page.start(Activity.SOLVING, work, paused=paused)


def solve_if_wanted(page: Page) -> None:
    if page.workspace.solves_on_change:
        solve(page, warm=True)


def set_solves_on_change(page: Page, on: bool) -> None:
    page.workspace.solves_on_change = on
    if page.case.shown is None or is_stale(page):
        solve_if_wanted(page)


def _followed(page: Page, job: Job, run: Stepwise) -> Outcome:
    records: list[Record] = []
    job.post(setattr, page, "live", records)
    job.post(setattr, page, "live_rounds", run.rounds if isinstance(run, SecureSolve) else [])
    job.post(setattr, page.workspace, "activity", Activity.SOLVING)
    for record in run:
        records.append(record)
        if not job.may_go_on():
            job.post(setattr, page.workspace, "activity", Activity.STOPPING)
            job.send_now()
            break
    job.progress = ""
    job.set_paused(False)
    return run.outcome()


def _arrived(page: Page, shown: Shown) -> None:
    case, status, tab = page.case, shown.run.status, page.look.tab
    case.show(shown)
    case.compared = tuple(run.number for run in case.study.runs[-2:])
    own = ["Moves"] if shown.result.outcome.few_moves else []
    if shown.result.outcome.is_kept:
        tab = tab if tab in TASKS["Outages"] else "Outages"
    elif status not in ("optimal", "stopped") and tab not in ("Runs", "Sweep", "Diagnosis", *own):
        page.set(tab_before=tab)
        tab = "Diagnosis"
    elif status == "optimal" and tab == "Diagnosis":
        tab = page.look.tab_before
    page.set(tab=tab, replay=None, remedy=None)
    page.workspace.activity = Activity.DIAGNOSING


def _diagnose(page: Page, job: Job, shown: Shown, *, try_all: bool = False) -> None:
    outcome = shown.result.outcome
    report = verdict.diagnose(outcome, job.report, may_give=page.may_give, try_all=try_all)
    job.post(_diagnosed, page, shown, report)


def _diagnosed(page: Page, shown: Shown, report: Report) -> None:
    case = page.case
    case.study.keep_diagnosis(shown.run.number, report)
    if shown.run.status == "optimal" and shown.run.edits == case.study.edits:
        # The diagnosis of an optimum includes the check.
        case.checked = case.study.edited, report.causes
    if causes.are_diagnosed(page):
        selecting.show_first_cause(page)


def diagnose(page: Page, *, try_all: bool = False) -> None:
    """A time of a series first becomes a case, since its fixes hold for that time alone."""
    playing.open_as_case(page)
    if shown := page.case.shown:
        page.set(remedy=None)
        page.start(Activity.DIAGNOSING, lambda job: _diagnose(page, job, shown, try_all=try_all))


def open_time(page: Page) -> None:
    playing.open_as_case(page)
    if page.case.has_failed:
        page.set(tab="Diagnosis", tab_before=page.look.tab)
        diagnose(page)


def let_give(page: Page, sets: Iterable[str]) -> None:
    page.may_give = tuple(sets)
    diagnose(page)


def sweep(page: Page) -> None:
    study, form = page.case.study, page.case.sweep
    values, edits, settings = evenly(form.first, form.last, form.steps), study.edits, study.settings
    case = edited(study.case, [edit for edit in parsed_edits(edits) if edit.target != form.over])

    def work(job: Job) -> None:
        def progress(done: int, total: int) -> None:
            job.report(f"{done} of {total} values are solved")

        swept = sweeps.sweep(case, str(form.over), values, on_progress=progress, **settings)
        job.post(study.keep_sweep, swept, edits, settings)

    page.start(Activity.SWEEPING, work)


def stop(page: Page) -> None:
    """What a solve posts from here on still arrives. Nobody waits for a diagnosis."""
    if page.activity == Activity.DIAGNOSING:
        page.abandon("main")
    elif page.job:
        page.job.cancel()
    elif series := page.jobs.get("series"):
        series.cancel()
        page.abandon("playing")


def pause(page: Page) -> None:
    if job := page.job:
        job.set_paused(not job.paused)


def step(page: Page) -> None:
    if page.job:
        page.job.set_paused(True, steps=1)
    else:
        solve(page, paused=True)
