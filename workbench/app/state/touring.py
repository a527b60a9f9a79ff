"""The actions of a talk: going from one bottleneck to the next, and moving the load."""

from solver.families.edits import ALL_LOAD
from workbench.app.state import security, selecting, solving, story
from workbench.app.state.page import Page

_LOAD_STEP = 0.02


def show(page: Page, place: int) -> None:
    """The bottleneck at this place in the list. Beyond either end lies the whole grid."""
    found = story.bottlenecks(page)
    if 0 <= place < len(found):
        security.focus_after(page, found[place].name, found[place].name.outage)
    else:
        selecting.focus(page, [])
        security.show_outage(page)


def step(page: Page, move: int) -> None:
    """From the bottleneck whose card is open; without one, from the whole grid."""
    found, element = story.bottlenecks(page), page.case.element
    chosen = [
        place
        for place, each in enumerate(found)
        if element and element[:2] in [(name.element, name.id) for name in each.names]
    ]
    # One branch may be a bottleneck in several states.
    chosen.sort(key=lambda place: (found[place].name,) != page.look.focus)
    show(page, (chosen[0] if chosen else -1 if move > 0 else len(found)) + move)


def change_load(page: Page, steps: int) -> None:
    factor = round(max(page.case.load_factor + steps * _LOAD_STEP, 0), 10)
    page.case.study.edit({str(ALL_LOAD): factor})
    solving.solve(page, warm=True)


def undo(page: Page) -> None:
    if page.case.study.can_undo:
        page.case.study.undo()
        solving.solve(page, warm=True)
