"""The actions that bring a case in, or a table to add to one, and that take work out."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from solver.errors import InputError
from solver.formats.files import plain_name
from solver.formats.reading import read_case
from solver.formats.writing import case_bytes
from solver.grid.dc_lines import with_dc_lines
from solver.series.reading import is_profile
from workbench.api.cases import named_case
from workbench.api.changing import parsed_edits
from workbench.app.state import mapping, playing
from workbench.app.state.case import CaseState
from workbench.app.state.editing import change_settings
from workbench.app.state.jobs import Job
from workbench.app.state.page import Page
from workbench.app.state.solving import solve_if_wanted
from workbench.app.state.status import is_stale
from workbench.app.state.workspace import Activity
from workbench.exports.files import Export
from workbench.figures.geometry import Geometry
from workbench.study.file import is_study
from workbench.study.recipes import Origin
from workbench.study.side_tables import restarted, with_table
from workbench.study.study import Study, read_study

_TABLE_ENDINGS = (".csv", ".tsv")
SOLVED = "_solved"
"""What the name of an exported result has before its ending."""


def choose(page: Page, key: str) -> None:
    """A case that is open already, or a sample."""
    if key in page.workspace.cases:
        page.abandon("main")
        _enter(page, key)
    else:
        _load(page, key, partial(_new_study, page, key, key, lambda: named_case(key)))


def upload(page: Page, content: bytes, name: str) -> None:
    if is_study(name):
        _load(page, None, partial(read_study, content, name))
    elif is_profile(content, name):
        playing.upload(page, content, name)
    elif plain_name(name).suffix.lower() in _TABLE_ENDINGS:
        add_table(page, content, name)
    else:
        _load(page, None, partial(_new_study, page, None, name, lambda: read_case(content, name)))


def add_table(page: Page, content: bytes, name: str) -> None:
    case, study = page.case, page.case.study
    grid, edits = study.case, study.edits
    if (changed := with_table(study, content, name)) is not study:
        _load(page, None, lambda: changed)
        return
    if study.case is not grid:
        case.geometry = Geometry(study.case)
        # The table may have brought other places.
        if grid.coordinates is not study.case.coordinates:
            mapping.put_back(page)
        case.unload()
        case.reload()
    if study.edits != edits:
        solve_if_wanted(page)


def switch_dc_lines_on(page: Page) -> None:
    """They add generator rows, so the result is another case."""
    study = restarted(page.case.study, with_dc_lines(page.case.study.case))
    _load(page, None, lambda: study)


def _new_study(page: Page, key: str | None, source: str, read: Callable[[], Any]) -> Study:
    study = Study(read(), **page.workspace.first_settings(key))
    study.origin = Origin(source)
    return study


def _load(page: Page, key: str | None, read: Callable[[], Study]) -> None:
    def work(job: Job) -> None:
        try:
            case = CaseState.of(read())
            job.post(lambda: _enter(page, page.workspace.add(key, case)))
        except InputError:
            job.post(_enter, page, page.workspace.key)
            raise

    typed = page.typed_while_loading
    page.start(Activity.LOADING, work)
    # Cleared now, so that the end of the load does not clear what is typed meanwhile.
    page.form, page.typed_while_loading = page.form | {"outages": ""} | typed, typed


def _enter(page: Page, key: str) -> None:
    workspace = page.workspace
    if key != workspace.key:
        page.abandon("outage", "layout", "series", "playing", "time", "point")
        page.case.unload()
        page.set(levels=(), area=(), centre=None, focus=(), replay=None, remedy=None)
    workspace.key, workspace.activity = key, Activity.IDLE
    page.case.reload()
    page.show_settings(page.case.study.settings)
    if typed := page.typed_while_loading:
        change_settings(page, **typed)


def file_name(page: Page, ending: str) -> str:
    return re.sub(r"\W+", "_", page.case.study.case.name) + ending


def can_export(page: Page) -> bool:
    has_result = page.case.shown is not None and not page.activity.is_solving
    return has_result or not page.look.export.startswith(SOLVED)


def exported(page: Page) -> bytes:
    """The result or the edited case, in the format that is chosen."""
    shown, name = page.case.shown, file_name(page, page.look.export)
    if not (shown and page.look.export.startswith(SOLVED)):
        return case_bytes(page.case.study.edited, name)
    if not name.endswith(".html"):
        return Export.of(shown.result.outcome, shown.solved).content(Path(name))
    from workbench.exports.report import report_html

    study, outcome = page.case.study, shown.result.outcome
    edits = parsed_edits(study.series_edits if shown.plan else shown.run.edits)
    # The report has the series and the curve only if they are of the same edits and settings.
    series = None if study.series_is_stale or is_stale(page) else page.case.played
    curve = None if study.tradeoff_is_stale or is_stale(page) else page.case.curve
    return report_html(outcome, page.case.diagnosis, edits, series, study.dragged, curve).encode()
