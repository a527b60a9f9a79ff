"""All the work of one browser tab, which outlasts a reload of its page."""

import copy
import secrets
from collections.abc import Mapping
from typing import Any

from sample_cases import SAMPLES
from sample_cases.scenarios import SCENARIOS
from workbench.cases import CaseSource, bundled_name
from workbench.page.scene import Scene
from workbench.plots.geometry import Geometry
from workbench.settings import as_settings, resolve
from workbench.studies.file import is_study, open_study
from workbench.studies.study import Study

OPENING_SAMPLE = "pglib_opf_case118_ieee__api"
OWN = "own:"
_MOST_DESKS = 1000


def suggested_settings(key: str | None) -> Mapping[str, Any]:
    entry = SCENARIOS.get(key or "") or SAMPLES.get(key or "")
    return entry.settings if entry else {}


def scene_of(study: Study) -> Scene:
    scene = Scene(study, Geometry(study.case))
    scene.compared = tuple(run.number for run in study.runs[-2:])
    return scene


class Desk:
    def __init__(self, source: CaseSource | Study | None, settings: Mapping[str, Any]) -> None:
        source = OPENING_SAMPLE if source is None else source
        self.scenes: dict[str, Scene] = {}
        self.is_dark = self.solves_on_change = False
        key = None
        if isinstance(source, Study) or is_study(source):
            study = source if isinstance(source, Study) else open_study(str(source))
            study.settings = study._settings_with(settings)
        else:
            key = bundled_name(source)
            study = Study(source, **{**suggested_settings(key), **settings})
        self.key = self.add(key, scene_of(study))
        self.settings_are_suggested = not settings and not study.runs

    @property
    def scene(self) -> Scene:
        return self.scenes[self.key]

    def add(self, key: str | None, scene: Scene) -> str:
        """A case that is no sample gets a key of its own, so that none is lost."""
        key = key or f"{OWN}{len(self.scenes)}"
        self.scenes[key] = scene
        return key

    def first_settings(self, key: str | None) -> dict[str, Any]:
        """Settings that the user chose outlast a change of case; suggested ones do not."""
        if self.settings_are_suggested or key in SCENARIOS or self.key in SCENARIOS:
            self.settings_are_suggested = True
            return as_settings(*resolve(suggested_settings(key)))
        return self.scene.study.settings | {"outages": ()}

    def twin(self) -> "Desk":
        twin = copy.copy(self)
        twin.scenes = {key: scene.twin() for key, scene in self.scenes.items()}
        return twin


class Desks:
    """A page works on a copy of the desk that its address names, so two tabs never share one."""

    def __init__(self, opening: Desk) -> None:
        self._opening = opening
        self._kept: dict[str, Desk] = {}

    def open(self, token: str | None) -> tuple[str, Desk]:
        desk = self._kept.get(token or "", self._opening).twin()
        if len(self._kept) >= _MOST_DESKS:
            del self._kept[min(self._kept, key=lambda old: _holds_work(self._kept[old]))]
        token = secrets.token_urlsafe(12)
        self._kept[token] = desk
        return token, desk


def _holds_work(desk: Desk) -> bool:
    return len(desk.scenes) > 1 or bool(desk.scene.study.runs or desk.scene.study.edits)
