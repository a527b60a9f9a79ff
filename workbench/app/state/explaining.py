"""What the card says of LMPs and bottlenecks, and the actions that find and apply relief."""

from solver.congestion.bottlenecks import Bottleneck
from solver.congestion.relief import Relief
from solver.diagnosis.findings import Remedy
from workbench.app.state import editing, security, selecting
from workbench.app.state.page import Page
from workbench.app.state.relief import Stage
from workbench.app.state.status import is_stale

MOST_BEHIND, MOST_OFFERED = 4, 4
_LEAST_SHARE = 0.02
"""Of the largest share of a bus's LMP."""


def behind(page: Page) -> list[tuple[Bottleneck, float]]:
    """The bottlenecks with the largest shares of the LMP at the card's bus."""
    element, solved = page.case.element, page.case.solved
    if element is None or element.kind != "bus" or solved is None or solved.optimum is None:
        return []
    found = page.case.memo.of(type(solved).behind, solved, element.id)[:MOST_BEHIND]
    largest = max((abs(share) for _, share in found), default=0.0)
    least = max(_LEAST_SHARE * largest, 1e-4 * solved.buses["price_p"].abs().mean())
    return [(bottleneck, share) for bottleneck, share in found if abs(share) > least]


def show_behind(page: Page, place: int) -> None:
    """The map stays where it is, so that the bus can be seen in the bottleneck's colours."""
    for bottleneck, _ in behind(page)[place : place + 1]:
        name = bottleneck.name
        selecting.pick(page, name._replace(kind=name.element, outage=None))
        if not page.case.reliefs or page.case.reliefs.bottleneck is not bottleneck:
            security.show_outage(page, name.outage)


def offered(page: Page) -> list[Relief]:
    """The best of each kind, and then the next best, in the order of their savings."""
    found = page.case.reliefs.found if page.case.reliefs else ()
    firsts = {relief.kind: relief for relief in reversed(found)}
    chosen = sorted(found, key=lambda relief: relief is not firsts[relief.kind])
    return sorted(chosen[: MOST_OFFERED - page.look.is_presenting], key=found.index)


def can_apply(page: Page) -> bool:
    """What was solved for another case or other settings promises nothing."""
    return not (page.activity.is_solving or is_stale(page))


def apply_relief(page: Page, place: int) -> None:
    for relief in offered(page)[place : place + 1] if can_apply(page) else ():
        editing.apply_fix(page, Remedy(relief.description, relief.settings, edits=relief.edits))


def apply_best(page: Page) -> None:
    """The card's best relief; after a failure, the fix."""
    if page.case.reliefs:
        apply_relief(page, 0)
    else:
        editing.apply_fix(page)


def stop_or_search(page: Page) -> None:
    if reliefs := page.case.reliefs:
        reliefs.stage = Stage.STOPPED if reliefs.stage == Stage.WANTED else Stage.WANTED


def standing(page: Page) -> str:
    """How the search stands, unless the list says it all."""
    if (reliefs := page.case.reliefs) is None:
        return ""
    if is_stale(page):
        return "This is for the last run. Solve again to apply relief."
    if reliefs.stage == Stage.WANTED:
        return ((job := page.jobs.get("relief")) and job.progress) or "Starting…"
    if reliefs.stage == Stage.WAITING:
        return "Finding it takes about ten more solves."
    if reliefs.stage == Stage.STOPPED:
        return "The search was stopped."
    return "" if reliefs.found else "Nothing that was tried saves anything."
