"""The actions that change the settings, the edits or the runs of the case that is open."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import dropwhile
from typing import Any

import numpy as np

from solver.diagnosis.causes import Cause
from solver.diagnosis.findings import Remedy
from solver.diagnosis.remedies import applied
from solver.families.controls import CONTROLS
from solver.families.edits import ALL_LOAD, FIELDS, Edit, Target, edits_between, value_of
from solver.families.limits import LIMIT_SETS, bands_of
from solver.formats.outages.reading import outages_from
from solver.grid.case import Case
from solver.grid.network import Network
from solver.grid.outages import GROUPS, Outage, outage_of
from solver.opf.problem import PRESETS, Problem
from workbench.api.changing import parsed_edits
from workbench.app.state import causes, playing
from workbench.app.state.page import Page
from workbench.app.state.solving import solve, solve_if_wanted
from workbench.app.state.workspace import Activity
from workbench.settings import as_settings

_OF_A_PRESET = ("objective", "flow_limit", "controls", "without")
_SCALED = (ALL_LOAD.field, "load_mw", "load_mvar")


def change_settings(page: Page, **changes: Any) -> None:
    """A value that cannot be used stays in the form, to be corrected there."""
    page.form = page.form | changes
    if page.activity == Activity.LOADING:
        page.typed_while_loading |= changes
        return
    study, settings = page.case.study, as_settings(*page.settings())
    changed = {n: v for n, v in settings.items() if n in changes or v != study.settings[n]}
    study.settings = settings
    page.workspace.remember(changed)
    solve_if_wanted(page)


def toggle(page: Page, setting: str, name: str, is_listed: bool) -> None:
    """For a setting that is a set of names."""
    others = [other for other in page.form[setting] if other != name]
    change_settings(page, **{setting: (*others, name) if is_listed else tuple(others)})


def choose_preset(page: Page, name: str) -> None:
    if name in PRESETS:
        page.preset, problem = name, PRESETS[name]
        change_settings(page, **{setting: getattr(problem, setting) for setting in _OF_A_PRESET})


def shown_preset(page: Page) -> str | None:
    def matches(problem: Problem) -> bool:
        pairs = ((getattr(problem, name), page.form[name]) for name in _OF_A_PRESET)
        return all(a == b if isinstance(a, str) else set(a) == set(b) for a, b in pairs)

    matching = [name for name, problem in PRESETS.items() if matches(problem)]
    return page.preset if page.preset in matching else next(iter(matching), None)


def toggle_counts(case: Case) -> dict[tuple[str, str], int]:
    """By setting and name, how many elements each control and each limit set covers."""
    network = Network(case)
    bands = bands_of(network, Problem(controls=tuple(CONTROLS)))
    counts = {("controls", name): each.moving(network, bands) for name, each in CONTROLS.items()}
    for name, family in LIMIT_SETS.items():
        band = bands[family.name]
        is_limit = band.moves if family.fixes_values else ~band.held
        counts["without", name] = int((is_limit & np.isfinite(band.bounds).any(axis=0)).sum())
    return counts


def set_outages(page: Page, outages: Iterable[Outage]) -> None:
    change_settings(page, outages=", ".join(map(str, outages)))


def chosen_outage(page: Page) -> Outage | None:
    """The loss of the element whose card is open."""
    element = page.case.element
    if element is None or element.kind not in GROUPS.values():
        return None
    return outage_of((element.kind, element.id))


def toggle_outage(page: Page) -> None:
    if (chosen := chosen_outage(page)) is not None:
        listed = page.case.study.settings["outages"]
        set_outages(page, [o for o in listed if o != chosen] + [chosen] * (chosen not in listed))


def open_outages(page: Page, content: bytes, name: str) -> None:
    listed = outages_from(content, name, page.case.study.edited)
    change_settings(page, **listed.as_settings() | {"outages": ", ".join(map(str, listed.labels))})
    page.error = " ".join(listed.warnings)


def edit(page: Page, target: Target, value: Any) -> None:
    page.case.study.edit({str(target): value})
    solve_if_wanted(page)


def service_of(page: Page) -> Target | None:
    """What switches the element whose card is open, if it can be switched."""
    element = page.case.element
    has_switch = element and "in_service" in FIELDS[element.kind]
    return Target(element.kind, element.id, "in_service") if element and has_switch else None


def switch_element(page: Page) -> None:
    if service := service_of(page):
        edit(page, service, 1 - value_of(page.case.study.edited, service))


def keep_edits(page: Page, edits: Iterable[str] = ()) -> None:
    page.case.study.edits = list(edits)
    solve_if_wanted(page)


def remove_edits(page: Page, edits: Iterable[Edit]) -> None:
    gone = set(map(str, edits))
    keep_edits(page, [edit for edit in page.case.study.edits if edit not in gone])


def undo(page: Page) -> None:
    page.case.study.undo()
    solve_if_wanted(page)


def apply_fix(page: Page, remedy: Remedy | None = None) -> None:
    """A fix that changes the case becomes edits, which can be seen and undone."""
    if remedy:
        playing.open_as_case(page)
    shown, study, remedy = page.case.shown, page.case.study, remedy or causes.chosen_fix(page)
    if shown and remedy:
        case, problem, options = applied(remedy, shown.result.outcome)
        unrelaxed = applied(replace(remedy, relaxations=()), shown.result.outcome)[0]
        relaxing = edits_between(unrelaxed, case)
        study.edits = _stacked(shown.run.edits, [*remedy.edits, *relaxing])
        page.show_settings(as_settings(problem, options))
        solve(page)


def correct(page: Page, cause: Cause | None) -> None:
    """Applies its fix, if one has been solved; otherwise its changes just become edits."""
    if cause and (fix := causes.fix_of(page, cause)):
        apply_fix(page, fix)
    elif cause and any(cause is each for each in causes.listed(page)):
        keep_edits(page, _stacked(page.case.study.edits, cause.edits))


def _stacked(earlier: list[str], later: Iterable[Edit]) -> list[str]:
    """One list that does what the later edits do to the case with the earlier ones."""
    values = dict(parsed_edits(earlier))
    for target, value in later:
        if target == ALL_LOAD and target in values:
            # Loads that were set after the earlier scale are not reached by it.
            from_scale_on = dropwhile(lambda each: each != ALL_LOAD, values)
            values |= {t: values[t] * value for t in from_scale_on if t.field in _SCALED}
        else:
            values.pop(target, None)
            values[target] = value
    return [str(Edit(*pair)) for pair in values.items() if pair != (ALL_LOAD, 1)]


def compare(page: Page, numbers: Iterable[int]) -> None:
    page.case.compared = tuple(sorted(numbers))


def show_ticked_run(page: Page) -> None:
    """The last of them, with the settings and edits that it had. Undo brings later edits back."""
    case = page.case
    for run in (run for run in case.study.runs if run.number in case.compared[-1:]):
        page.abandon("main")
        case.show(case.whole(run))
        case.study.edits = run.edits
        page.show_settings(run.settings)
        page.set(replay=None, remedy=None)


def delete_ticked_runs(page: Page) -> None:
    case, numbers = page.case, page.case.compared
    case.study.runs = [run for run in case.study.runs if run.number not in numbers]
    case.compared = ()
    if case.shown and case.number in numbers:
        page.abandon("main")
        page.set(replay=None, remedy=None)
        case.unload()
        case.reload()
