"""Few moves on the page: finding their curve, and showing one of its points."""

import time
from dataclasses import replace

from solver.moves.curve import Curve, CurvePoint
from solver.opf.moves import Move
from solver.opf.outcome import Outcome
from solver.solves import new_point, new_tradeoff
from workbench.api.changing import parsed_edits
from workbench.api.results import Result
from workbench.api.tradeoffs import Tradeoff
from workbench.app.state import selecting
from workbench.app.state.case import Shown
from workbench.app.state.jobs import Job
from workbench.app.state.page import Page
from workbench.app.state.workspace import Activity
from workbench.study.runs import passing_run
from workbench.text import moves as words

_SECONDS_BETWEEN_POSTS = 1.0


def find_curve(page: Page) -> None:
    """Its points come in as they are found, and Stop keeps them."""
    study, (problem, options) = page.case.study, page.settings()
    grid, edits, up_to = study.edited, study.edits, page.case.up_to

    def work(job: Job) -> None:
        run = new_tradeoff(grid, replace(problem, max_moves=None), options, up_to, say=job.say)
        due = time.monotonic() + _SECONDS_BETWEEN_POSTS
        for _ in run:
            if not job.may_go_on():
                break
            if time.monotonic() >= due:
                if (curve := run.curve()).points:
                    job.post(study.keep_tradeoff, Tradeoff(curve), edits)
                due = time.monotonic() + _SECONDS_BETWEEN_POSTS
        # A search that was stopped before its first point leaves the last curve in place.
        if (curve := run.curve()).points or not job.cancelled:
            job.post(study.keep_tradeoff, Tradeoff(curve), edits)
            job.post(_arrived, page, curve)

    page.start(Activity.SEARCHING, work)
    leave(page)


def _arrived(page: Page, curve: Curve) -> None:
    size = page.case.size
    leave(page)
    seek(page, curve.found.fewest or 0 if size is None else size)


def set_up_to(page: Page, up_to: int | None) -> None:
    page.case.up_to = up_to


def can_seek(page: Page) -> bool:
    curve = page.case.curve
    is_busy = page.activity.is_solving or page.activity == Activity.LOADING
    return bool(curve and curve.points) and not is_busy


def seek(page: Page, size: int) -> None:
    """The list and the marks follow at once. The flows and prices take one solve."""
    case, curve = page.case, page.case.curve
    if curve is None or not can_seek(page):
        return
    case.size = size = min(max(size, 0), len(curve.points) - 1)
    edits = parsed_edits(case.study.tradeoff_edits)

    def show(outcome: Outcome) -> None:
        if case.size == size:
            result = Result(outcome)
            case.show(Shown(passing_run(-1 - size, result, edits), result, size=size))
            case.screened = None
            page.abandon("outage")
            page.set(replay=None, remedy=None)

    def work(job: Job) -> None:
        run = new_point(curve, curve.points[size])
        for _ in run:
            job.report("")
        job.post(show, run.outcome())

    page.abandon("playing", "time")
    page.start_beside("point", work)


def step(page: Page, move: int) -> None:
    seek(page, 0 if page.case.size is None else page.case.size + move)


def leave(page: Page) -> None:
    """Back to the last run."""
    case = page.case
    page.abandon("point")
    if case.shown and case.shown.size is not None:
        case.shown = case.after = None
        case.reload()
    case.size = None


def point(page: Page) -> CurvePoint | None:
    """The one at the slider, while that is in use."""
    curve, size = page.case.curve, page.case.size
    return curve.points[size] if curve and size is not None and size < len(curve.points) else None


def listed(page: Page) -> tuple[Move, ...]:
    """At the slider, or else of the run that is shown."""
    if at := point(page):
        return at.moves
    found = page.case.outcome and page.case.outcome.few_moves
    return found.moves if found else ()


def rows(page: Page) -> list[tuple[str, str]]:
    """Each of those in words, with what it contributes."""
    if (of := page.case.curve if point(page) else page.case.outcome) is None:
        return []
    return [
        (words.sentence(of.case, move), words.contribution(move, of.objective_unit))
        for move in listed(page)
    ]


def title(page: Page) -> str:
    at, outcome = point(page), page.case.outcome
    if at:
        return words.LEAST_VIOLATION if at.moves and at.status != "optimal" else "Moves"
    return words.list_title(outcome) if outcome and listed(page) else "Moves"


def verdict(page: Page) -> str:
    """Empty unless the page shows a result with few moves."""
    case = page.case
    if case.curve and (at := point(page)):
        return words.point_verdict(case.curve, at)
    return words.verdict(case.outcome) if case.outcome else ""


def standing(page: Page) -> str:
    """What leads the tab."""
    curve = page.case.curve
    if page.activity == Activity.SEARCHING and not point(page):
        return "Searching. Stop keeps the points that are done."
    if curve and curve.status in ("stopped", "time_limit") and point(page) and not page.job:
        return f"The search was cut short. {verdict(page)}"
    return verdict(page) or (words.curve_verdict(curve) if curve else "")


def without_moves(page: Page) -> str:
    """Why the list is empty."""
    if page.activity.is_solving or page.activity == Activity.SEARCHING:
        return "Searching…"
    if verdict(page):
        return "Nothing is moved."
    if can_seek(page):
        return "Move the slider to see the moves of each point."
    return "Find the curve; or on the left, set Most moves to a number or to fewest, and solve."


def focus(page: Page, place: int) -> None:
    selecting.focus(page, [move.element for move in listed(page)[place : place + 1]])
