"""The actions that choose an element, and the part of the grid that the map draws."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from solver.arrays import Mask
from solver.diagnosis.causes import Cause
from solver.errors import InputError
from solver.families.edits import ALL_LOAD, FIELDS, Target, value_of
from solver.families.limits import Limit
from solver.grid.case import Case
from solver.grid.columns import Bus
from solver.grid.names import KINDS, ambiguity, hint, leading_kind
from solver.opf.record import Record
from workbench.app.state import causes, examples
from workbench.app.state.page import Page
from workbench.app.state.status import report
from workbench.app.state.workspace import Activity
from workbench.figures.geometry import Geometry
from workbench.text.elements import wholes
from workbench.text.search import find

BRANCH_ENDS = ("from_bus", "to_bus")
_RARELY_EDITED = ("in_service", "qc1", "qc2")
_OF_GENERATORS_AT_A_BUS = ("pg_max", "cost")
_MOST_GENERATORS = 20


def click(page: Page, element: Limit | None = None) -> None:
    """On the map. A click beside the grid, like closing the card, leaves nothing ringed."""
    pick(page, element)
    page.set(focus=())


def pick(page: Page, element: Limit | None = None) -> None:
    """The map stays where it is."""
    case = page.case
    if element != case.element:
        case.element, targets = element, card_targets(case.study.edited, element)
        finite = (t for t in targets if math.isfinite(value_of(case.study.edited, t)))
        cause = causes.on_card(page)
        suspect = (edit.target for edit in (cause.edits if cause else ()) if edit.target in targets)
        case.target = next(chain(suspect, finite, targets), None)
    if element is None or page.look.centre is None:
        page.set(centre=element)
    if element:
        page.set(focus=())


def focus(page: Page, names: Sequence[Limit]) -> None:
    """From a table or the search: the map goes to them, and lifts a filter that hides them."""
    pick(page, Limit(names[0].element, names[0].id) if len(names) == 1 else None)
    if _is_hidden(page, names):
        page.set(levels=(), area=(), centre=page.case.element)
    page.set(focus=tuple(names), focus_count=page.look.focus_count + 1)


def _is_hidden(page: Page, names: Sequence[Limit]) -> bool:
    geometry = drawn_grid(page)
    return not np.isfinite(geometry.spans(geometry.parts(names))).all()


def choose_cause(page: Page, cause: Cause) -> None:
    page.set(cause=cause, remedy=None)
    pick(page)
    focus(page, cause.elements)


def show_first_cause(page: Page) -> None:
    """Opens its card, with its symptoms in view, unless the user is at work on another card."""
    cause = next(iter(causes.listed(page)), None)
    if cause and cause.elements and page.case.element in (None, *cause.elements):
        symptoms = [relaxation.name for relaxation in report(page).relaxations]
        pick(page)
        focus(page, [*cause.elements, *symptoms])
        pick(page, cause.elements[0])
        page.set(focus=(*cause.elements, *symptoms))


def search(page: Page, query: str) -> None:
    """Of several that bear the name, the map shows all, and a message lists them."""
    case = page.case.study.edited
    found = find(case, query) if query.strip() else []
    if query.strip() and not found:
        advice = hint(case, list(KINDS), leading_kind(query)[1])
        raise InputError(f"No bus, branch or generator matches “{query}”. {advice}".rstrip())
    focus(page, found)
    if len(found) > 1:
        page.error = ambiguity(case, query, [each[:2] for each in found])


def card_targets(case: Case, element: Limit | None) -> list[Target]:
    """A bus brings its generators along, and a branch or a generator its interfaces."""
    if element is None:
        return []
    targets = [
        Target(each.kind, each.id, name)
        for each in (element, *wholes(case, element))
        for name in FIELDS[each.kind]
        if not name.startswith(_RARELY_EDITED)
    ]
    if element.kind == "bus":
        rows = np.flatnonzero(case.gen_bus_rows == case.bus_row(element.id))[:_MOST_GENERATORS] + 1
        targets += [
            Target("generator", r, f) for r in rows.tolist() for f in _OF_GENERATORS_AT_A_BUS
        ]
    return [target for target in targets if not math.isnan(value_of(case, target))]


def choose_target(page: Page, target: Target) -> None:
    page.case.target = target


def fill_sweep(page: Page, **fields: Any) -> None:
    page.case.sweep = replace(page.case.sweep, **fields)


def offer_sweep(page: Page, target: Target | None = None) -> None:
    """Opens the tab with a range for a value; by default, the card's."""
    target = target or page.case.target or ALL_LOAD
    fill_sweep(page, over=target, first=None, last=None)
    with suppress(InputError):
        first, last = examples.sweep_range(page.case, target)
        fill_sweep(page, first=first, last=last)
    page.set(tab="Sweep")


def replay(page: Page, iteration: int) -> None:
    """Past the last iteration comes the result."""
    page.set(replay=max(iteration, 1) if max(iteration, 1) <= len(page.settled_records) else None)
    if name := blocker(page):
        # The map goes there, away from the element of the card.
        pick(page)
        if _is_hidden(page, [name]):
            page.set(levels=(), area=())


def replay_by(page: Page, move: int) -> None:
    replay(page, (page.look.replay or len(page.settled_records) + 1) + move)


def replayed(page: Page) -> Record | None:
    """The iteration that the map shows: the slider's, or the one where a solve is paused."""
    last = page.look.replay or (page.activity == Activity.PAUSED) * len(page.records)
    return next(reversed(page.settled_records[:last]), None)


def blocker(page: Page) -> Limit | None:
    """The limit that blocked the step which the map shows. The map goes to it."""
    return record.row["primal_blocker"] if (record := replayed(page)) else None


def filter_grid(page: Page, **filters: Any) -> None:
    look = replace(page.look, **filters)
    if not _kept_buses(page.case.study.case, look.levels, look.area).any():
        raise InputError("No bus of that area has such a voltage.")
    page.set(**filters)


def set_hops(page: Page, hops: int) -> None:
    page.set(hops=hops, centre=page.case.element)


def lay_out(page: Page, layout: str) -> None:
    case = page.case
    page.start_beside(
        "layout",
        lambda job: job.post(setattr, case, "geometry", Geometry(case.study.edited, layout)),
    )


def drawn_grid(page: Page) -> Geometry:
    look = page.look
    near = (look.centre, look.hops) if look.centre and look.hops else None
    return page.case.memo.of(_part_of, page.case.wired(), near, look.levels, look.area)


def _part_of(whole: Geometry, near: tuple[Limit, int] | None, *filters: Any) -> Geometry:
    if near:
        return whole.around(*near)
    return whole if (kept := _kept_buses(whole.case, *filters)).all() else whole.only(kept)


def _kept_buses(case: Case, levels: tuple[float, ...], areas: tuple[float, ...]) -> Mask:
    kept, kv = np.ones(len(case.bus), dtype=bool), case.bus[:, Bus.BASE_KV]
    if levels:
        kept &= (kv >= levels[0]) & (kv <= levels[1])
    return kept & np.isin(case.bus[:, Bus.BUS_AREA], areas) if areas else kept
