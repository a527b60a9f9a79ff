"""The values that are probably wrong, and the fix that is on offer."""

from solver.diagnosis.causes import Cause
from solver.diagnosis.findings import Remedy
from solver.errors import counted
from workbench.app.state.page import Page
from workbench.app.state.status import report
from workbench.app.state.workspace import Activity


def are_diagnosed(page: Page) -> bool:
    """Whether the causes are those of a failed run of the case as it is now."""
    case = page.case
    is_current = case.shown and case.shown.run.edits == case.study.edits
    return bool(is_current and case.has_failed and case.diagnosis and not page.activity.is_solving)


def listed(page: Page) -> tuple[Cause, ...]:
    """The likeliest first. Without a diagnosis, what the check of the edited case has found."""
    return report(page).causes if are_diagnosed(page) else page.case.suspects


def count_line(page: Page) -> str:
    found = listed(page)
    if solved := sum(cause.works for cause in found):
        return counted(solved, "probable cause")
    return counted(len(found), "suspect value") if found else ""


def chosen(page: Page) -> Cause | None:
    """The one that was clicked, or else the likeliest."""
    found = listed(page)
    return next((c for c in found if c is page.look.cause), found[0] if found else None)


def on_card(page: Page) -> Cause | None:
    """The one that would change the element whose card is open."""
    in_turn = filter(None, (chosen(page), *listed(page)))
    return next((cause for cause in in_turn if page.case.element in cause.elements), None)


def fix_of(page: Page, cause: Cause) -> Remedy | None:
    """The first fix that makes its changes and has been solved."""
    fixes = (r for r in report(page).remedies if r.works and are_diagnosed(page))
    return next((fix for fix in fixes if set(cause.edits) <= set(fix.edits)), None)


def chosen_fix(page: Page) -> Remedy | None:
    """The one that was clicked, or that of a clicked cause, or the verdict's; only if it works."""
    found, clicked = report(page), page.look.remedy
    if clicked is None and (cause := chosen(page)) and cause is page.look.cause:
        return fix_of(page, cause)
    fixes = [f.remedy for f in found.findings] if clicked is None else found.remedies[clicked:]
    return fixes[0] if fixes and fixes[0] and fixes[0].works else None


def verdict(page: Page) -> str:
    """The sentence that leads the diagnosis."""
    if page.job and page.job.progress and page.activity == Activity.DIAGNOSING:
        return f"{page.job.progress}…"
    if page.case.shown is None and not page.activity.is_solving and listed(page):
        return f"{report(page).summary} The data alone show {count_line(page)}."
    return report(page).summary
