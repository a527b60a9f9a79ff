"""All the work of one browser tab, which outlasts a reload of its page."""

import copy
import secrets
from collections.abc import Mapping
from dataclasses import replace
from enum import StrEnum
from typing import Any

from sample_cases import SAMPLES
from sample_cases.scenarios import SCENARIOS
from workbench.api.cases import CaseSource, bundled_name
from workbench.app.state.case import CaseState, Memo
from workbench.settings import LABELS, as_settings, resolve
from workbench.study.file import is_study
from workbench.study.recipes import unusual_settings
from workbench.study.study import Study, open_study, overridden

OPENING_SAMPLE = "germany"
OWN = "own:"
_MOST_WORKSPACES = 1000
_OWN_DEFAULTS = {"response": "operator"}
"""Where the page differs from the command line."""


class Activity(StrEnum):
    IDLE = "Ready"
    LOADING = "Loading"
    SOLVING = "Solving"
    PAUSED = "Paused"
    STOPPING = "Stopped"
    DIAGNOSING = "Diagnosing"
    SWEEPING = "Sweeping"
    SCREENING = "Screening"
    SEARCHING = "Searching"

    @property
    def is_solving(self) -> bool:
        return self in (Activity.SOLVING, Activity.PAUSED, Activity.STOPPING)


def _suggested(key: str | None) -> Mapping[str, Any]:
    entry = SCENARIOS.get(key or "") or SAMPLES.get(key or "")
    return entry.settings if entry else {}


class Workspace:
    def __init__(self, source: CaseSource | Study | None, settings: Mapping[str, Any]) -> None:
        is_showpiece = source is None and not settings
        settings = {name: value for name, value in settings.items() if value is not None}
        source, key = OPENING_SAMPLE if source is None else source, None
        if isinstance(source, Study) or is_study(source):
            study = source if isinstance(source, Study) else open_study(str(source))
            study.settings = overridden(study.settings, settings, study.case)
        else:
            study = Study(
                source, **{**_OWN_DEFAULTS, **_suggested(key := bundled_name(source)), **settings}
            )
        if is_showpiece:
            # Once, for all visitors. The user's own settings might take hours to solve.
            study.solve()
        self.cases: dict[str, CaseState] = {}
        self.key = self.add(key, CaseState.of(study))
        self.activity = Activity.IDLE
        self.is_dark = self.solves_on_change = False
        self.chosen: Mapping[str, Any] = {}
        """The settings that the user has set, which outlast a change of case."""
        usual = unusual_settings(study.case, _suggested(key))
        self.remember(dict(unusual_settings(study.case, study.settings).items() - usual.items()))
        self.remember({name: settings[name] for name in _OWN_DEFAULTS if settings.get(name)})

    def add(self, key: str | None, case: CaseState) -> str:
        """A case that is no sample gets a key of its own, so that none is lost."""
        key = key or f"{OWN}{len(self.cases)}"
        self.cases[key] = case
        return key

    def remember(self, settings: Mapping[str, Any]) -> None:
        """Outages and a limit on moves belong to one case. What a scenario tries stays there."""
        if self.key not in SCENARIOS:
            self.chosen = {**self.chosen, **settings, "outages": (), LABELS: (), "max_moves": None}

    def first_settings(self, key: str | None) -> dict[str, Any]:
        chosen = {} if key in SCENARIOS else self.chosen
        return as_settings(*resolve({**_OWN_DEFAULTS, **_suggested(key), **chosen}))

    def copy(self) -> "Workspace":
        """What a case and a study hold is replaced, never changed, so shallow copies will do."""
        other = copy.copy(self)
        other.cases = {
            key: replace(case, study=copy.copy(case.study), memo=Memo())
            for key, case in self.cases.items()
        }
        return other


class Workspaces:
    """A page works on a copy of the one that its address names, so two tabs never share one."""

    def __init__(self, opening: Workspace) -> None:
        self._opening = opening
        self._kept: dict[str, Workspace] = {}

    def open(self, token: str | None) -> tuple[str, Workspace]:
        workspace = self._kept.get(token or "", self._opening).copy()
        if len(self._kept) >= _MOST_WORKSPACES:
            del self._kept[min(self._kept, key=lambda old: self._holds_work(self._kept[old]))]
        token = secrets.token_urlsafe(12)
        self._kept[token] = workspace
        return token, workspace

    def _holds_work(self, workspace: Workspace) -> bool:
        study, first = (each.cases[each.key].study for each in (workspace, self._opening))
        work = ((each.runs, each.edits, each.series) for each in (study, first))
        return len(workspace.cases) > 1 or next(work) != next(work)
