"""The outages with their severity and price. Choosing one puts its state on the map."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import panel as pn

from solver.errors import counted
from solver.grid.case import Case
from solver.grid.outages import Outage, lost_element, outage_of
from solver.opf.limits import Limit
from solver.opf.outcome import VERDICTS, Verdict
from workbench import words
from workbench.explain import place
from workbench.page import widgets
from workbench.page.scene import Scene
from workbench.page.style import text
from workbench.page.table import number_columns, table
from workbench.page.tabs.base import TOOLS_MARGIN, Tab
from workbench.results import PostOutageResult

_COLUMNS = ["Outage", "Where", "Verdict", "Severity", "Price", "Worst violation"]
_FORMATS = {"Severity": "0,0.[0000]", "Price": "0,0.[00]"}
_MOVES_TOLD = 3


class OutagesTab(Tab):
    def build(self) -> Any:
        controller, solving = self.controller, self.controller.solving
        self._verdicts: Sequence[Verdict] = ()
        self._screen = widgets.small_button("screen", "Screen all", solving.screen, 84)
        self._toggle = widgets.small_button("secure", "", self._toggled, 200)
        self._base = widgets.small_button(
            "base", "Base state", lambda: solving.show_outage(None), 88
        )
        upload = widgets.upload("outage-list", "Open a list…", controller.upload_outages, 96)
        self._words = text(name="security-line", align="center", styles={"min-width": "0"})
        self._table = table(
            "outage-table",
            _COLUMNS,
            "Solve, then screen the optimum; or name outages on the left and solve.",
            **number_columns(_FORMATS),
            widths={"Outage": 130, "Where": 170, "Verdict": 220, "Severity": 100, "Price": 100},
            header_tooltips={
                "Severity": "The sum of its violations in pu, before the dispatch is secured",
                "Price": "What the objective gains if all limits after it give 0.01 pu",
            },
        )
        self._table.on_click(self._clicked)
        tools = (self._screen, upload, self._toggle, self._base, self._words)
        return pn.Column(
            widgets.row(*tools, margin=TOOLS_MARGIN, height=36),
            self._table,
            sizing_mode="stretch_both",
        )

    def show(self, scene: Scene) -> None:
        self._screen.disabled = scene.activity is not None or not scene.result or scene.has_failed
        self._base.visible = scene.after is not None
        chosen = _chosen_outage(scene)
        self._toggle.visible = chosen is not None
        if chosen is not None:
            verb = "Drop" if chosen in scene.study.settings["outages"] else "Secure against"
            self._toggle.label = f"{verb} {scene.element}"
        if self.seen.is_new("verdicts", scene.result, id(scene.verdicts)):
            self._verdicts = scene.verdicts
            frame = outage_table(scene.study.case, self._verdicts)
            self._table.param.update(value=frame, selection=[])
        chosen = scene.after.outage if scene.after else chosen
        self._table.selection = [k for k, v in enumerate(self._verdicts) if v.outage == chosen]
        lines = [words.verdict_counts(self._verdicts)] if self._verdicts else []
        if self.controller.solving.outage_runner.job:
            lines = ["Solving the state after this outage…"]
        elif scene.after:
            lines = _told(scene.after)
        elif scene.result and (cost := words.security_line(scene.result._outcome)):
            lines.insert(0, cost)
        self._words.text = "".join(
            f'<p class="detail" style="margin: 0" title="{line}">{line}</p>'
            for line in map(escape, lines)
        )

    def _clicked(self, event: Any) -> None:
        verdict = self._verdicts[event.row]
        lost = Limit(*lost_element(verdict.outage))
        self.controller.focus([lost])
        self.controller.solving.show_outage(verdict.outage)

    def _toggled(self) -> None:
        scene = self.controller.scene
        if (chosen := _chosen_outage(scene)) is not None:
            outages = scene.study.settings["outages"]
            others = [outage for outage in outages if outage != chosen]
            self.controller.set_outages(others if chosen in outages else [*others, chosen])


def _chosen_outage(scene: Scene) -> Outage | None:
    element = scene.element
    return outage_of(element.kind, element.id) if element and element.kind != "bus" else None


def _told(after: PostOutageResult) -> list[str]:
    broken = counted(len(after.violations), "limit") if len(after.violations) else "no limit"
    moves = [
        f"generator {unit} by {now - before:+,.1f} MW"
        for unit, before, now in after.moves.head(_MOVES_TOLD).itertuples()
    ]
    moved = f"{counted(len(after.moves), 'unit')} moved: {', '.join(moves)}" if moves else ""
    return [f"Losing {Limit(*lost_element(after.outage))} breaks {broken}.", moved]


def outage_table(case: Case, verdicts: Sequence[Verdict]) -> pd.DataFrame:
    rows = []
    for verdict in verdicts:
        lost, severity = Limit(*lost_element(verdict.outage)), verdict.severity
        numbers = [severity if np.isfinite(severity) else np.nan, verdict.price or np.nan]
        worst = words.worst_violation(verdict, "{value} of {limit} {unit}")
        rows.append([str(lost), place(case, lost), VERDICTS[verdict.status], *numbers, worst])
    return pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_FORMATS, float))
