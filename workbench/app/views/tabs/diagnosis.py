"""The verdict in one sentence, the causes and findings behind it, and the fixes that were tried."""

from html import escape
from typing import Any

import panel as pn

from solver.diagnosis.causes import Cause
from solver.diagnosis.findings import Relaxation, Remedy
from solver.diagnosis.verdict import MAY_GIVE, Report
from solver.errors import some_of
from solver.grid.case import Case
from workbench.app.state import causes, editing, selecting, solving, status
from workbench.app.views import widgets
from workbench.app.views.inspector import AS_AN_EDIT
from workbench.app.views.table import Table
from workbench.app.views.view import View
from workbench.figures.style import label, text
from workbench.text.edits import corrections, grouped
from workbench.text.words import trial_result

_TOO_FEW = "too-few-moves"


class DiagnosisTab(View):
    def build(self) -> Any:
        self._lead = text(name="verdict", align="center")
        apply, try_all = self.does(editing.apply_fix), self.does(solving.diagnose, try_all=True)
        self._apply = widgets.button("apply", apply, "Apply the fix", 110, color="primary")
        self._take = widgets.button("take", self._taken, AS_AN_EDIT, 116)
        self._try_all = widgets.button("try-all", try_all, "Try all remedies", 126)
        self._diagnose = widgets.button("diagnose", self.does(solving.diagnose), "Diagnose", 90)
        self._may_give = widgets.choice_set("may-give", self.does(solving.let_give), list(MAY_GIVE))
        sizes: dict[str, Any] = {"wrapped": ["Finding"], "widths": {"Basis": 90}}
        self._findings = Table("findings", ["Finding", "Basis"], self._finding_clicked, **sizes)
        self._fixes = Table("fixes", ["Fix"], self._fix_clicked, wrapped=["Fix"])
        self._sets = pn.Row(label("A fix may relax", 90), self._may_give, margin=(0, 8, 2, 8))
        self._right = widgets.column(self._sets, self._fixes.panel)
        buttons = self._diagnose, self._try_all, self._take, self._apply
        top = widgets.row(self._lead, *buttons, margin=(6, 8))
        body = widgets.row(self._findings.panel, self._right, sizing_mode="stretch_both")
        return widgets.column(top, body)

    def draw(self) -> None:
        page, report, fix = self.page, status.report(self.page), causes.chosen_fix(self.page)
        found, cause = causes.listed(page), causes.chosen(page)
        self._lead.text = f'<p class="lead">{escape(causes.verdict(page))}</p>'
        if self.drawn.is_new("report", report, found):
            self._report, self._causes = report, found
            self._listed = listed = [f for f in report.findings if f.message != report.summary]
            rows = [["Note: " * (not f.alarm) + f.message, f.basis] for f in listed]
            first = [_cause_row(page.case.study.edited, each, report.summary) for each in found]
            self._findings.fill([*first, *rows])
            self._fix_rows = _fix_rows(report)
            self._fixes.fill([words for words, _ in self._fix_rows])
        self._fixes.select(k for k, (_, each) in enumerate(self._fix_rows) if fix and each is fix)
        if self.drawn.is_new("cause", report, found, cause):
            self._findings.select(k for k, each in enumerate(found) if each is cause)
        failed, is_busy = page.case.has_failed and not page.activity.is_solving, bool(page.job)
        is_method = all(finding.code not in ("infeasible", _TOO_FEW) for finding in report.findings)
        widgets.put(self._right, visible=failed)
        is_feasible = any(finding.code in ("feasible", _TOO_FEW) for finding in report.findings)
        widgets.put(self._sets, visible=not is_feasible)
        widgets.put(self._may_give, value=list(page.may_give), disabled=is_busy)
        widgets.put(self._apply, visible=fix is not None, disabled=is_busy)
        is_unsolved = cause is not None and not causes.fix_of(page, cause)
        widgets.put(self._take, visible=is_unsolved, disabled=is_busy)
        widgets.put(self._try_all, visible=failed and is_method, disabled=is_busy)
        is_known = page.case.diagnosis or page.case.size is not None
        widgets.put(self._diagnose, visible=failed and not is_known, disabled=is_busy)

    def _finding_clicked(self, event: Any) -> None:
        if (row := event.row - len(self._causes)) < 0:
            self.page.do(selecting.choose_cause, self._causes[event.row])
        else:
            self.page.do(selecting.focus, self._listed[row].elements)

    def _taken(self) -> None:
        self.page.do(editing.correct, causes.chosen(self.page))

    def _fix_clicked(self, event: Any) -> None:
        _, clicked = self._fix_rows[event.row]
        if isinstance(clicked, Remedy):
            self.sets("remedy")(self._report.remedies.index(clicked))
        elif clicked:
            self.page.do(selecting.focus, [clicked.name])


def _fix_rows(report: Report) -> list[tuple[str, Remedy | Relaxation | None]]:
    """Each fix above the limits that it relaxes. Those that no fix offers come last."""
    rows: list[tuple[str, Remedy | Relaxation | None]] = []
    for remedy in report.remedies:
        rows.append((f"{remedy.description}: {trial_result(remedy)}", remedy))
        rows += [(f"• {each}", each) for each in remedy.relaxations if not remedy.edits]
    if report.relaxations and len(rows) == len(report.remedies):
        rows.append(("Otherwise these limits would have to give:", None))
        rows += [(f"• {each}", each) for each in report.relaxations]
    return rows


def _cause_row(case: Case, cause: Cause, summary: str) -> list[str]:
    """Of the one that the verdict tells, just what it would change."""
    told = cause.message
    if told in summary:
        changes = [
            f"{n.subject.capitalize()}: {'; '.join(corrections(case, cause, n))}"
            for n in cause.elements
        ]
        told = ". ".join(changes) or f"To correct: {some_of(grouped(cause.edits), 3)}"
    return [f"{told.rstrip('.')}.", "cause" if cause.works else "suspect"]
