"""N-1 analysis on the page: screening a result, and showing the state after an outage."""

from contextlib import suppress
from dataclasses import replace

from solver.executor import Executor
from solver.families.limits import Limit
from solver.grid.outages import GROUPS, Outage, listed_outages
from solver.opf.outcome import Outcome, Security
from solver.security.post_outage import post_outage_state
from solver.security.scopf import StopScreening
from solver.security.screening import Screen
from workbench.app.state import selecting
from workbench.app.state.jobs import Job
from workbench.app.state.page import Page
from workbench.app.state.workspace import Activity
from workbench.figures.shading import LMP, WORST
from workbench.settings import AFTER_AN_OUTAGE
from workbench.tables.point import Solved
from workbench.text.outages import lost


class ScreeningProgress:
    def __init__(self, job: Job) -> None:
        self._job = job

    def __call__(self, done: int, total: int) -> None:
        step = f"{done:,} of {total:,} outages are checked"
        if total == 1:
            step = "Checking which outages can be secured"
        self._job.progress = step if done < total else ""
        if self._job.cancelled:
            raise StopScreening


def can_screen(page: Page) -> bool:
    return page.case.outcome is not None and page.case.outcome.has_dispatch


def screen(page: Page, *, listed: bool = False) -> None:
    """At the result that is shown, under the form's rules: its outages, or every single one."""
    case, shown, form = page.case, page.case.shown, page.settings()[0]
    if shown is None or not can_screen(page):
        return
    outcome = shown.result.outcome
    problem = replace(outcome.problem, **{name: getattr(form, name) for name in AFTER_AN_OUTAGE})
    # The states in the model hold only under the rules that they were solved with.
    planned = outcome.post_outage if problem == outcome.problem else ()
    problem = replace(problem, outage_labels=form.outage_labels)
    outcome = replace(outcome, problem=problem, post_outage=planned)
    outages = listed_outages(outcome.network, form.outages if listed else GROUPS)

    def work(job: Job) -> None:
        at, progress = Screen.at(outcome), ScreeningProgress(job)
        with suppress(StopScreening):
            verdicts, worst, *_ = at.screened(outages, Executor(), progress, cure=at.is_corrective)
            found = Security(None, 1, tuple(verdicts), worst)
            job.post(arrived, replace(outcome, security=found))

    def arrived(screened: Outcome) -> None:
        case.screened, case.after = ((shown.run.number, shown.time), screened), None

    page.start(Activity.SCREENING, work)


def show_outage(page: Page, outage: Outage | None = None, at: Outcome | None = None) -> None:
    """None stands for the base state. `at` may be a screening of the result that is shown."""
    case, outcome = page.case, page.case.outcome

    def arrived(after: Solved) -> None:
        case.after = after if case.outcome is outcome else None

    def work(job: Job) -> None:
        assert outcome and outage
        job.post(arrived, Solved.of_outage(post_outage_state(at or outcome, outage), at or outcome))

    case.after = None
    page.abandon("outage")
    if outage and outcome:
        page.start_beside("outage", work)


def focus_after(page: Page, name: Limit, outage: Outage | None, at: Outcome | None = None) -> None:
    """Also shows the state after this outage, or the base state."""
    selecting.focus(page, [name])
    show_outage(page, outage, at)


def focus_on_outage(page: Page, outage: Outage, at: Outcome | None) -> None:

    selecting.focus(page, lost(outage))
    show_outage(page, outage, at)


def open_tab(page: Page, tab: str) -> None:
    """The tab of worst loadings has the map show them, for as long as it is open."""
    if tab == "Loadings":
        page.set(shading=WORST)
        show_outage(page)
    elif page.look.tab == "Loadings" and page.look.shading == WORST:
        page.set(shading=LMP)
    page.set(tab=tab)
