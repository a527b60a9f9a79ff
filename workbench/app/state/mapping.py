"""What the map shows of the page's state, and the buses that were dragged on it."""

from collections.abc import Mapping

from solver.families.limits import Limit
from workbench.app.state import playing
from workbench.app.state.page import Page
from workbench.figures.shading import (
    LMP,
    SHADINGS,
    WORST,
    Shading,
    lmp_scale,
    shading,
    share_shading,
    worst_shading,
)
from workbench.figures.story import first_effect
from workbench.tables.congestion import EffectTables


def chosen_bottleneck(page: Page) -> Limit | None:
    """The card's, unless the map shows the state after an outage that it does not belong to."""
    after, reliefs = page.case.after, page.case.reliefs
    name = reliefs.bottleneck.name if reliefs else None
    is_elsewhere = name and after and after.post_outage and after.post_outage.outage != name.outage
    return None if is_elsewhere else name


def colouring(page: Page) -> tuple[Shading | None, EffectTables | None]:
    """With the effect of the bottleneck whose units are marked."""
    case, name, chosen = page.case, page.look.shading, chosen_bottleneck(page)
    point, before, against = case.solved, None, ""
    if point is None:
        return None, None
    if name == WORST:
        # After one outage, the map shows the loadings of that state.
        at = None if case.after else case.analysis
        return (worst_shading(at) if at else shading("Loading", point)), None
    effect = case.optimum.effect(chosen) if chosen and case.optimum else None
    # It would take longer than drawing a time does, and its arrows would be taken for moves.
    is_unasked = playing.is_playing(page) or (case.outcome and case.outcome.few_moves)
    effect = effect or (None if is_unasked else first_effect(point))
    if effect and chosen and case.optimum and name == LMP:
        return share_shading(case.optimum, effect), effect
    if name in SHADINGS and SHADINGS[name].is_change:
        if case.after and case.shown:
            before, against = case.shown.solved, " from the base state"
        elif case.baseline:
            before, against = case.whole(case.baseline).solved, f" from run {case.baseline.number}"
    colours = shading(name, point, before)
    if colours and name == LMP and case.time is not None and case.played:
        colours = colours._replace(scale=case.memo.of(lmp_scale, case.played) or colours.scale)
    return colours and colours._replace(title=colours.title + against), effect


def holds_scale(page: Page) -> bool:
    """The times of a series share their scales. That of the LMP comes from all of them."""
    is_share = chosen_bottleneck(page) is not None
    is_over_time = page.case.time is not None and (page.look.shading != LMP or is_share)
    return page.look.holds_scale or is_over_time


def moves(page: Page) -> Mapping[int, complex]:
    """A neighbourhood is laid out afresh, so places in the whole grid mean nothing there."""
    is_near = page.look.centre and page.look.hops
    return {} if is_near else page.case.study.dragged.get(page.case.geometry.layout, {})


def drag(page: Page, bus: int, place: complex) -> None:
    study = page.case.study
    if not (page.look.centre and page.look.hops) and bus in study.case.bus_numbers:
        study.dragged = {**study.dragged, page.case.geometry.layout: {**moves(page), bus: place}}


def put_back(page: Page) -> None:
    study, layout = page.case.study, page.case.geometry.layout
    study.dragged = {name: each for name, each in study.dragged.items() if name != layout}
