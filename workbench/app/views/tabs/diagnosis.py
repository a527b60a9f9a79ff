"""The verdict in one sentence, the findings behind it, and the fixes that were tried."""

from html import escape
from typing import Any

import panel as pn

from solver.diagnosis.verdict import MAY_GIVE
from workbench.app.state import editing, selecting, solving, status
from workbench.app.state.workspace import Activity
from workbench.app.views import widgets
from workbench.app.views.table import Table
from workbench.app.views.view import View
from workbench.figures.style import label, text
from workbench.text.words import trial_result


class DiagnosisTab(View):
    def build(self) -> Any:
        self._lead = text(name="verdict", align="center")
        apply, try_all = self.does(editing.apply_fix), self.does(solving.diagnose, try_all=True)
        self._apply = widgets.button("apply", apply, "Apply the fix", 110, color="primary")
        self._try_all = widgets.button("try-all", try_all, "Try all remedies", 126)
        self._diagnose = widgets.button("diagnose", self.does(solving.diagnose), "Diagnose", 90)
        self._may_give = widgets.choice_set("may-give", self.does(solving.let_give), list(MAY_GIVE))
        sizes: dict[str, Any] = {"wrapped": ["Finding"], "widths": {"Basis": 90}}
        self._findings = Table("findings", ["Finding", "Basis"], self._finding_clicked, **sizes)
        self._fixes = Table("fixes", ["Fix"], self._fix_clicked, wrapped=["Fix"])
        self._sets = pn.Row(label("A fix may relax", 90), self._may_give, margin=(0, 8, 2, 8))
        self._right = widgets.column(self._sets, self._fixes.panel, min_width=580)
        top = widgets.row(self._lead, self._diagnose, self._try_all, self._apply, margin=(6, 8))
        body = widgets.row(self._findings.panel, self._right, sizing_mode="stretch_both")
        return widgets.column(top, body)

    def draw(self) -> None:
        page, report, fix = self.page, status.report(self.page), status.chosen_fix(self.page)
        progress = page.job.progress if page.job and page.activity == Activity.DIAGNOSING else ""
        lead = f"{progress}…" if progress else report.summary
        self._lead.text = f'<p class="lead">{escape(lead)}</p>'
        if self.drawn.is_new("report", report):
            self._report = report
            self._listed = listed = [f for f in report.findings if f.message != report.summary]
            self._findings.fill([["Note: " * (not f.alarm) + f.message, f.basis] for f in listed])
            tried = [f"{remedy.description}: {trial_result(remedy)}" for remedy in report.remedies]
            self._fixes.fill([*tried, *(f"• {relaxation}" for relaxation in report.relaxations)])
        self._fixes.select(k for k, remedy in enumerate(report.remedies) if remedy is fix)
        failed, is_busy = page.case.has_failed and not page.activity.is_solving, bool(page.job)
        widgets.put(self._right, visible=failed)
        widgets.put(self._sets, visible=all(found.code != "feasible" for found in report.findings))
        widgets.put(self._may_give, value=list(page.may_give), disabled=is_busy)
        widgets.put(self._apply, visible=fix is not None, disabled=is_busy)
        widgets.put(self._try_all, visible=failed and not report.relaxations, disabled=is_busy)
        widgets.put(self._diagnose, visible=failed and not page.case.diagnosis, disabled=is_busy)

    def _finding_clicked(self, event: Any) -> None:
        self.page.do(selecting.focus, self._listed[event.row].elements)

    def _fix_clicked(self, event: Any) -> None:
        if (row := event.row - len(self._report.remedies)) < 0:
            self.sets("remedy")(event.row)
        else:
            self.page.do(selecting.focus, [self._report.relaxations[row].name])
