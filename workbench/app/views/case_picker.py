"""Choosing a sample or a scenario, opening a file, and saving the study."""

from collections import Counter
from html import escape
from typing import Any

import panel as pn

from sample_cases import SAMPLES
from sample_cases.scenarios import SCENARIOS
from solver.errors import counted
from solver.families.limits import ELEMENTS
from workbench.app.state import opening
from workbench.app.state.workspace import OWN, Activity, Workspace
from workbench.app.views import widgets
from workbench.app.views.view import View
from workbench.figures.style import text
from workbench.study.file import ENDING


class CasePicker(View):
    def build(self) -> Any:
        self._select = widgets.select(
            "case", self.does(opening.choose), groups=_groups(self.page.workspace)
        )
        self._save = widgets.download("save", self._study_content, "Save", 56)
        self._about = text(margin=(2, 0, 0, 0))
        upload = widgets.upload("upload", self.does(opening.upload), "Open…", 64, several=True)
        title = text("<h1>OPF Workbench</h1>", align="center")
        top = widgets.row(title, upload, self._save, margin=(0, 0, 5, 0))
        return pn.Column(top, self._select, self._about, sizing_mode="stretch_width")

    def _study_content(self) -> bytes:
        content: list[bytes] = []
        self.page.do(lambda page: content.append(bytes(page.case.study)))
        # After a refusal there is none, and the error keeps Panel from sending an empty file.
        return content[0]

    def draw(self) -> None:
        workspace, case = self.page.workspace, self.page.case.study.case
        if self.page.activity != Activity.LOADING:
            widgets.put(self._select, groups=_groups(workspace), value=workspace.key)
        widgets.put(self._save, filename=opening.file_name(self.page, ENDING))
        sizes = ((len(each.ids(case)), each) for each in ELEMENTS.values())
        facts = " · ".join(
            counted(n, each.name, each.plural).replace(" ", "\xa0") for n, each in sizes if n
        )
        story = " ".join(SCENARIOS[workspace.key].story) if workspace.key in SCENARIOS else facts
        self._about.text = f'<p class="muted">{escape(story)}</p>'


def _groups(workspace: Workspace) -> dict[str, dict[str, str]]:
    def samples(prefix: str) -> dict[str, str]:
        return {s.title: s.name for s in SAMPLES.values() if s.name.startswith(prefix)}

    own, uses = {}, Counter[str]()
    for key, case in workspace.cases.items():
        if key.startswith(OWN):
            uses[name := case.study.case.name] += 1
            own[name if uses[name] == 1 else f"{name} ({uses[name]})"] = key
    groups = {
        "Your cases": own,
        "A real country": samples("germany"),
        "The paper's grid, 8,387 buses": samples("pegase"),
        "PGLib": samples("pglib"),
        "Teaching scenarios": {s.title: s.name for s in SCENARIOS.values()},
    }
    return {title: group for title, group in groups.items() if group}
