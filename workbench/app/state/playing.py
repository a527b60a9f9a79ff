"""The actions on a profile: solving its times, going to one, and playing them on the map."""

import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from solver.errors import InputError, counted
from solver.executor import Executor
from solver.opf.outcome import Outcome
from solver.series.reading import with_profile_file
from solver.series.solving import Plan, Played, SolvedTime, solve_times
from workbench.api.results import Result
from workbench.api.series import Series
from workbench.app.state.case import CaseState, Shown
from workbench.app.state.jobs import Job
from workbench.app.state.page import Page
from workbench.app.state.workspace import Activity
from workbench.exports.series import series_content
from workbench.study.runs import passing_run
from workbench.study.study import Study
from workbench.text import series as words

SECONDS_A_TIME = 0.8
_SECONDS_BETWEEN_POSTS = 1.0
"""Of a long series, whose plots take a while to draw."""


def times(page: Page) -> tuple[str, ...]:
    """Of the series, or else of the case's profile."""
    played, profile = page.case.played, page.case.study.case.profile
    return played.plan.times if played else profile.times if profile else ()


def is_playing(page: Page) -> bool:
    return "playing" in page.jobs


def can_seek(page: Page) -> bool:
    return bool(times(page)) and not page.activity.is_solving and page.activity != Activity.LOADING


def standing(page: Page) -> str:
    played, count = page.case.played, len(times(page))
    if played is None:
        return f"The profile has {counted(count, 'time')}." if count else ""
    if "series" in page.jobs:
        return f"{count - len(played.open_rows):,} of {count:,} solved…"
    return page.case.memo.of(words.standing, played)


def upload(page: Page, content: bytes, name: str) -> None:
    case, grid = page.case, page.case.study.case

    def work(job: Job) -> None:
        read = with_profile_file(grid, content, name)
        job.post(leave, page)
        job.post(page.abandon, "series")
        job.post(case.study.set_profile, read.profile, read.warnings)
        job.post(lambda: page.set(tab="Day"))

    page.start(Activity.LOADING, work)


def solve_all(page: Page) -> None:
    """What is left of the series, from the slider on. One that is out of date starts afresh."""
    case, study, played = page.case, page.case.study, page.case.played
    settings = page.settings()
    if played is None or study.series_is_stale:
        # A series that was assigned in Python may have a profile that the case lacks.
        own = study.edited.profile or (played.plan.case.profile if played else None)
        played = Played.begun(Plan(replace(study.edited, profile=own), *settings))
        study.series, case.screened = Series(played), None
    plan, first = played.plan, case.time or 0
    rows = sorted(played.open_rows, key=lambda row: row < first)

    def work(job: Job) -> None:
        solved: list[SolvedTime] = []
        due = 0.0
        try:
            with closing(solve_times(plan, rows, Executor(), lambda: job.report(""))) as running:
                for some in running:
                    solved += some
                    if plan.is_short or time.monotonic() >= due:
                        job.post(_arrived, page, case, plan, solved)
                        solved, due = [], time.monotonic() + _SECONDS_BETWEEN_POSTS
                    job.report("")
        finally:
            job.post(_arrived, page, case, plan, solved)

    if rows:
        page.start_beside("series", work)


def _arrived(page: Page, case: CaseState, plan: Plan, solved: list[SolvedTime]) -> None:
    if solved and case.played and case.played.plan is plan:
        series = Series(case.played.with_solved(solved))
        case.study.keep_series(series, case.study.series_edits)
        if case is page.case and any(each.row == case.time for each in solved):
            _fetch(page)


def seek(page: Page, row: int) -> None:
    """Shows one time. If the series lacks it, it is solved from there on."""
    if can_seek(page):
        case = page.case
        row, before = min(max(row, 0), len(times(page)) - 1), case.time
        case.time, case.size = row, None
        if case.played is None or (row in case.played.open_rows and "series" not in page.jobs):
            try:
                solve_all(page)
            except InputError:
                case.time = before
                raise
        _fetch(page)


def pause_at(page: Page, row: int) -> None:
    page.abandon("playing")
    seek(page, row)


def step(page: Page, move: int) -> None:
    pause_at(page, 0 if page.case.time is None else page.case.time + move)


def _fetch(page: Page) -> None:
    """A short series has the time, or soon will. A long one solves it again."""
    case, played, row = page.case, page.case.played, page.case.time
    page.abandon("time")
    if played is None or row is None or _is_shown(page):
        return
    plan, last = played.plan, case.outcome if case.shown and case.shown.time is not None else None

    def show(outcome: Outcome) -> None:
        if case.time == row and not page.activity.is_solving:
            result = Result(outcome)
            case.show(Shown(passing_run(-1 - row, result), result, time=row, plan=plan))
            page.abandon("outage")
            page.set(replay=None, remedy=None)

    def work(job: Job) -> None:
        job.post(show, plan.solve(row, last, lambda: job.report("")))

    if row in played.outcomes:
        show(played.outcomes[row])
    elif message := played.points[row].message:
        page.refuse(message)
    elif not plan.is_short or row not in played.open_rows:
        page.start_beside("time", work)


def _is_shown(page: Page) -> bool:
    case, shown = page.case, page.case.shown
    return bool(shown and case.played and (shown.time, shown.plan) == (case.time, case.played.plan))


def play(page: Page) -> None:
    """Or pauses. It goes on from the slider, and waits for each time to be solved."""
    case = page.case
    if is_playing(page) or not can_seek(page):
        page.abandon("playing")
        return

    def work(job: Job) -> None:
        while job.may_go_on():
            time.sleep(SECONDS_A_TIME / 2)
            # The page lets it go on, so a slow page skips no time.
            job.set_paused(True)
            job.post(advance, job)

    seen: list[Shown | None] = [None]

    def advance(job: Job) -> None:
        job.set_paused(False)
        row, played = case.time, case.played
        if row is None or played is None:
            job.cancel()
        elif not (_is_shown(page) or played.points[row].message):
            if not page.jobs.keys() & {"series", "time"}:
                job.cancel()
        elif seen[0] is not case.shown:
            # Whatever has just arrived stays for one more beat.
            seen[0] = case.shown
        elif row + 1 < len(played.points):
            page.error = ""
            seek(page, row + 1)
        else:
            job.cancel()

    row = case.time if case.time is not None and case.time + 1 < len(times(page)) else 0
    seek(page, row)
    if case.study.series_is_stale:
        solve_all(page)
    page.start_beside("playing", work)


def leave(page: Page) -> None:
    """Back to the case itself, and its last run."""
    page.abandon("playing", "time")
    if page.case.shown and page.case.shown.time is not None:
        page.case.shown = page.case.after = None
        page.case.reload()
    page.case.time = None


def open_as_case(page: Page) -> None:
    """The time that is shown becomes a case of its own, with its result as the first run."""
    old, shown, workspace = page.case, page.case.shown, page.workspace
    if shown is None or shown.time is None or shown.plan is None:
        return
    name = f"{shown.result.case.name} at {shown.plan.times[shown.time]}"
    study = Study(replace(shown.result.case, name=name), **shown.result.settings)
    study.dragged, run = old.study.dragged, study.keep(shown.result, [])
    case = CaseState(study, old.geometry, element=old.element, target=old.target)
    case.show(Shown(run, shown.result, shown.reliefs))
    page.abandon("main", "series", "playing", "time", "outage", "layout")
    old.unload()
    workspace.key = workspace.add(None, case)
    page.show_settings(study.settings)


def exported(page: Page, ending: str) -> bytes:
    assert page.case.played
    return series_content(page.case.played, Path(f"series{ending}"))
