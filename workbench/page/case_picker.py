"""Choosing a sample or a scenario, opening a file, and saving the study."""

from __future__ import annotations

import io
from collections import Counter
from html import escape
from typing import TYPE_CHECKING, Any

import panel as pn

from sample_cases import SAMPLES
from sample_cases.scenarios import SCENARIOS
from solver.errors import counted
from solver.grid.case import Case
from workbench.cases import named_case
from workbench.page import widgets
from workbench.page.desk import OWN, Desk
from workbench.page.export_row import file_stem
from workbench.page.scene import Seen
from workbench.page.style import text
from workbench.studies.file import study_bytes
from workbench.studies.study import ENDING

if TYPE_CHECKING:
    from workbench.page.controller import Controller


class CasePicker:
    def __init__(self, controller: Controller) -> None:
        self._controller, self._seen = controller, Seen()
        desk = controller.desk
        self._select = widgets.select("case", "", groups=_groups(desk), value=desk.key)
        self._upload = widgets.upload("upload", "Open…", controller.upload, 64)
        self._save = widgets.download("save", "Save", self._study_content, 56)
        self._about = text(margin=(2, 0, 0, 0))
        self._select.param.watch(self._selected, "value")
        title = text("<h1>OPF Workbench</h1>", align="center")
        top = widgets.row(title, self._upload, self._save, margin=(0, 0, 5, 0))
        self.panel = pn.Column(top, self._select, self._about, sizing_mode="stretch_width")

    @staticmethod
    def sample(key: str) -> Case:
        case = named_case(key)
        assert case
        return case

    def _selected(self, event: Any) -> None:
        controller = self._controller
        if event.new != controller.desk.key or controller.scene.activity == "Loading":
            controller.choose(event.new)

    def _study_content(self) -> io.BytesIO:
        with self._controller.acting() as scene:
            return io.BytesIO(study_bytes(scene.study))
        raise RuntimeError("The study could not be saved.")

    def forget(self) -> None:
        self._seen.forget()

    def show(self, desk: Desk) -> None:
        if desk.scene.activity == "Loading":
            self._seen.forget()
        elif self._seen.is_new("case", desk.key):
            case = desk.scene.study.case
            self._select.param.update(groups=_groups(desk), value=desk.key)
            self._save.filename = file_stem(case.name) + ENDING
            facts = (
                f"{counted(len(case.bus), 'bus', 'buses')} · {counted(len(case.gen), 'unit')} · "
                f"{counted(len(case.branch), 'branch', 'branches')}"
            )
            lines = SCENARIOS[desk.key].story if desk.key in SCENARIOS else (facts,)
            self._about.text = f'<p class="muted">{escape(" ".join(lines))}</p>'


def _groups(desk: Desk) -> dict[str, dict[str, str]]:
    def samples(european: bool) -> dict[str, str]:
        chosen = (s for s in SAMPLES.values() if s.name.startswith("pegase") == european)
        return {sample.title: sample.name for sample in chosen}

    own, uses = {}, Counter[str]()
    for key, scene in desk.scenes.items():
        if key.startswith(OWN):
            uses[name := scene.study.case.name] += 1
            own[name if uses[name] == 1 else f"{name} ({uses[name]})"] = key
    groups = {
        "Your cases": own,
        "The paper's grid, 8,387 buses": samples(european=True),
        "PGLib": samples(european=False),
        "Teaching scenarios": {s.title: s.name for s in SCENARIOS.values()},
    }
    return {title: group for title, group in groups.items() if group}
