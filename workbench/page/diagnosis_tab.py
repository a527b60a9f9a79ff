"""The verdict in one sentence, the findings behind it, and the fixes that were tried."""

from collections.abc import Callable
from html import escape
from typing import Any

import pandas as pd
import panel as pn

from solver.diagnosis.findings import Finding, Remedy
from solver.diagnosis.verdict import MAY_GIVE, Report
from workbench.page import widgets
from workbench.page.binding_tab import Focus
from workbench.page.style import live_text, table, text
from workbench.words import trial_result

_FINDINGS = ["Finding", "Basis"]
_FIXES = ["Fix"]


class DiagnosisTab:
    def __init__(
        self,
        focus: Focus,
        on_diagnose: Callable[[tuple[str, ...], bool], None],
        on_apply: Callable[[Remedy], None],
    ) -> None:
        self._focus, self._on_apply, self._report = focus, on_apply, Report("", ())
        self._listed: list[Finding] = []
        self._chosen: Remedy | None = None
        self._lead = live_text("verdict", align="center")
        self._apply = widgets.button(
            "apply", "Apply the fix", self._apply_chosen, color="primary", width=110
        )
        self._try_all = widgets.button(
            "try-all", "Try all remedies", lambda: on_diagnose(self.may_give, True), width=126
        )
        self._may_give = widgets.choice_set("may-give", list(MAY_GIVE))
        self._may_give.param.watch(lambda _: on_diagnose(self.may_give, False), "value")
        wrapped = {"type": "textarea"}
        self._findings = table(
            _FINDINGS,
            formatters={"Finding": wrapped},
            widths={"Basis": 90},
            css_classes=["findings"],
        )
        self._fixes = table(
            _FIXES, formatters=dict.fromkeys(_FIXES, wrapped), css_classes=["fixes"]
        )
        self._findings.on_click(lambda event: focus(self._listed[event.row].elements))
        self._fixes.on_click(self._fix_clicked)

        label = text(
            '<p class="muted">A fix may relax</p>', sizing_mode=None, width=90, align="center"
        )
        self._sets = pn.Row(label, self._may_give, margin=(0, 0, 2, 8))
        self._right = pn.Column(self._sets, self._fixes, sizing_mode="stretch_height", width=480)
        gap = {"gap": "10px"}
        self.panel = pn.Column(
            pn.Row(self._lead, self._try_all, self._apply, margin=(6, 8), styles=gap),
            pn.Row(self._findings, self._right, sizing_mode="stretch_both", styles=gap),
            sizing_mode="stretch_both",
        )

    @property
    def may_give(self) -> tuple[str, ...]:
        return tuple(self._may_give.value)

    def set_busy(self, busy: bool) -> None:
        self._try_all.disabled = self._may_give.disabled = self._apply.disabled = busy

    def say(self, sentence: str) -> None:
        self._lead.text = f'<p class="lead">{escape(sentence)}</p>'

    def show(self, report: Report, *, failed: bool = False) -> None:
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
            self._on_apply(self._chosen)

    def _fix_clicked(self, event: Any) -> None:
        remedies = self._report.remedies
        if event.row < len(remedies):
            self._choose(remedies[event.row])
        else:
            self._focus([self._report.relaxations[event.row - len(remedies)].name])
