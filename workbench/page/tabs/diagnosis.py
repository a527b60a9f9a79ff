"""The verdict in one sentence, the findings behind it, and the fixes that were tried."""

from html import escape
from typing import Any

import pandas as pd
import panel as pn

from solver.diagnosis.findings import Finding, Remedy
from solver.diagnosis.verdict import MAY_GIVE, Report
from workbench.page import widgets
from workbench.page.scene import UNDIAGNOSED, Scene
from workbench.page.style import label, text
from workbench.page.table import table
from workbench.page.tabs.base import Tab
from workbench.words import trial_result

_FINDINGS = ["Finding", "Basis"]
_FIXES = ["Fix"]


class DiagnosisTab(Tab):
    def build(self) -> Any:
        self._report, solving, focus = (
            Report("", ()),
            self.controller.solving,
            self.controller.focus,
        )
        self._listed: list[Finding] = []
        self._chosen: Remedy | None = None
        self._lead = text(name="verdict", align="center")
        self._apply = widgets.button(
            "apply", "Apply the fix", self._apply_chosen, color="primary", width=110
        )
        self._try_all = widgets.button(
            "try-all", "Try all remedies", lambda: solving.diagnose(try_all=True), width=126
        )
        self._diagnose = widgets.button("diagnose", "Diagnose", solving.diagnose, width=90)
        self._may_give = widgets.choice_set("may-give", list(MAY_GIVE))
        self._may_give.param.watch(self._sets_chosen, "value")
        wrapped = {"type": "textarea"}
        self._findings = table(
            "findings", _FINDINGS, formatters={"Finding": wrapped}, widths={"Basis": 90}
        )
        self._fixes = table("fixes", _FIXES, formatters=dict.fromkeys(_FIXES, wrapped))
        self._findings.on_click(lambda event: focus(self._listed[event.row].elements))
        self._fixes.on_click(self._fix_clicked)

        self._sets = pn.Row(label("A fix may relax", 90), self._may_give, margin=(0, 0, 2, 8))
        self._right = pn.Column(self._sets, self._fixes, sizing_mode="stretch_height", width=480)
        gap = {"gap": "10px"}
        return pn.Column(
            pn.Row(
                self._lead, self._diagnose, self._try_all, self._apply, margin=(6, 8), styles=gap
            ),
            pn.Row(self._findings, self._right, sizing_mode="stretch_both", styles=gap),
            sizing_mode="stretch_both",
        )

    def _sets_chosen(self, event: Any) -> None:
        self.controller.solving.may_give = tuple(event.new)
        self.controller.solving.diagnose()

    def say(self, sentence: str) -> None:
        self._lead.text = f'<p class="lead">{escape(sentence)}</p>'

    def show(self, scene: Scene) -> None:
        for control in (self._diagnose, self._try_all, self._may_give, self._apply):
            control.disabled = scene.activity is not None
        failed = scene.has_failed and not scene.is_solving
        if self.seen.is_new("report", scene.report, failed):
            self._show_report(scene.report, failed=failed)

    def _show_report(self, report: Report, *, failed: bool) -> None:
        self._report = report
        self._listed = [found for found in report.findings if found.message != report.summary]
        self.say(report.summary)
        findings = [
            [("" if finding.alarm else "Note: ") + finding.message, finding.basis]
            for finding in self._listed
        ]
        self._findings.param.update(value=pd.DataFrame(findings, columns=_FINDINGS), selection=[])
        fixes = [[f"{remedy.description}: {trial_result(remedy)}"] for remedy in report.remedies]
        fixes += [[f"• {relaxation}"] for relaxation in report.relaxations]
        self._fixes.param.update(value=pd.DataFrame(fixes, columns=_FIXES), selection=[])
        self._right.visible = failed
        self._diagnose.visible = failed and report.summary == UNDIAGNOSED
        self._try_all.visible = failed and not report.relaxations
        self._sets.visible = not any(finding.code == "feasible" for finding in report.findings)
        self._choose(report.findings[0].remedy if report.findings else None)

    def _choose(self, remedy: Remedy | None) -> None:
        self._chosen = remedy if remedy and remedy.works else None
        self._apply.visible = self._chosen is not None
        remedies = self._report.remedies
        self._fixes.selection = [k for k, tried in enumerate(remedies) if tried is self._chosen]

    def _apply_chosen(self) -> None:
        if self._chosen:
            self.controller.apply(self._chosen)

    def _fix_clicked(self, event: Any) -> None:
        remedies = self._report.remedies
        if event.row < len(remedies):
            self._choose(remedies[event.row])
        else:
            self.controller.focus([self._report.relaxations[event.row - len(remedies)].name])
