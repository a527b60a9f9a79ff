"""Choosing a sample or a scenario, or uploading a file."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from html import escape
from typing import Any, NamedTuple

import panel as pn

from sample_cases import SAMPLES
from sample_cases.scenarios import SCENARIOS
from solver.errors import counted
from solver.formats.reading import read_case
from solver.grid.case import Case
from workbench.cases import named_case
from workbench.page import widgets
from workbench.page.style import text

_OWN = "own:"


class Choice(NamedTuple):
    key: str | None
    """None for a case that is not in the list yet."""
    load: Callable[[], Case]


def suggested_settings(key: str | None) -> Mapping[str, Any]:
    entry = SCENARIOS.get(key or "") or SAMPLES.get(key or "")
    return entry.settings if entry else {}


class CasePicker:
    def __init__(self, on_choice: Callable[[Choice], None]) -> None:
        self._on_choice = on_choice
        self._own: dict[str, Case] = {}
        self.key = ""
        self._select = widgets.select("case", "Case", groups=self._groups())
        self._upload = widgets.upload("upload")
        self._about = text(margin=(4, 0, 0, 0))
        self._select.param.watch(self._selected, "value")
        self._upload.param.watch(self._uploaded, "value")
        title = pn.Row(
            text("<h1>OPF Workbench</h1>", align="center"), self._upload, margin=(0, 0, 4, 0)
        )
        self.panel = pn.Column(title, self._select, self._about, sizing_mode="stretch_width")

    def _groups(self) -> dict[str, dict[str, str]]:
        def samples(european: bool) -> dict[str, str]:
            chosen = (s for s in SAMPLES.values() if s.name.startswith("pegase") == european)
            return {sample.title: sample.name for sample in chosen}

        groups = {
            "Your cases": {case.name: key for key, case in self._own.items()},
            "The paper's grid, 8,387 buses": samples(european=True),
            "PGLib": samples(european=False),
            "Teaching scenarios": {s.title: s.name for s in SCENARIOS.values()},
        }
        return {title: group for title, group in groups.items() if group}

    def _selected(self, event: Any) -> None:
        if self.key and (key := event.new) != self.key:
            self._on_choice(Choice(key, lambda: self._case(key)))

    def _case(self, key: str) -> Case:
        case = self._own.get(key) or named_case(key)
        assert case
        return case

    def _uploaded(self, event: Any) -> None:
        if (content := event.new) is not None:
            name = self._upload.filename
            # An empty field lets the same file be opened again once it is mended.
            self._upload.clear()
            self._on_choice(Choice(None, lambda: read_case(content, name)))

    def show(self, key: str | None, case: Case) -> None:
        """Lists the case if it is new, under a name of its own so that none is lost."""
        if key is None:
            names, name = {own.name for own in self._own.values()}, case.name
            key = f"{_OWN}{len(self._own)}"
            self._own[key] = (
                replace(case, name=f"{name} ({len(names) + 1})") if name in names else case
            )
        elif key.startswith(_OWN):
            self._own[key] = replace(case, name=self._own[key].name)
        self.key = key
        self._select.param.update(groups=self._groups(), value=key)
        facts = (
            f"{counted(len(case.bus), 'bus', 'buses')} · {counted(len(case.gen), 'unit')} · "
            f"{counted(len(case.branch), 'branch', 'branches')}"
        )
        lines = SCENARIOS[key].story if key in SCENARIOS else (facts,)
        self._about.object = f'<p class="muted">{escape(" ".join(lines))}</p>'

    @property
    def shows_own_case(self) -> bool:
        return self.key.startswith(_OWN)

    def revert(self) -> None:
        """After a failure, shows the case that is still loaded."""
        self._select.value = self.key
