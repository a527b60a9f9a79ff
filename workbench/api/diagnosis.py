"""What `diagnose` returns."""

from typing import Any

from solver.diagnosis.findings import Remedy
from solver.diagnosis.remedies import applied
from solver.diagnosis.verdict import Report
from solver.errors import InputError
from solver.solves import new_solve
from workbench.api.results import Result
from workbench.exports.plain import plain


class Diagnosis:
    """Why a solve ended as it did, and what cures it.

    Attributes:
        result, summary: The run, and the verdict in a few sentences.
        causes: The values that are probably wrong, likeliest first, as `check` gives them. One
            with which the case solves comes first, and `works`.
        findings: The most important first, each with a `code`, a `message`, the `elements` that it
            is about, `evidence`, a `basis` (proved, numerical or heuristic), perhaps a `remedy`,
            and `alarm`, which is false for a mere note.
        relaxations: The limits that must give, each with its `name`, its `limit` and the value
            `needed`, in the case's own units.
        remedies: The fixes that were tried, the gentlest first, each with a `description`,
            changed `settings`, `edits`, `relaxations`, how the trial ended (`tried`), and
            whether it `works`.
    """

    def __init__(self, result: Result, report: Report) -> None:
        self.result, self.report = result, report
        self.summary = report.summary
        self.findings = list(report.findings)
        self.relaxations = list(report.relaxations)
        self.causes = list(report.causes)
        self.remedies = list(report.remedies)

    def __repr__(self) -> str:
        others = [f"  [{f.code}] {f.message}" for f in self.findings if f.message != self.summary]
        return "\n".join([self.summary, *others])

    def apply(self, remedy: Remedy | None = None) -> Result:
        """Solves again with a fix.

        Args:
            remedy: One of `remedies`. By default, the first that worked.

        Example:
            >>> wb.diagnose("lesson-rating").apply().status
            'optimal'
        """
        remedy = remedy or next((remedy for remedy in self.remedies if remedy.works), None)
        if remedy is None:
            raise InputError("This diagnosis has no remedy that worked.")
        return Result(new_solve(*applied(remedy, self.result.outcome)).finish())

    def to_dict(self) -> dict[str, Any]:
        """What `diagnose --json` prints."""
        names = ("summary", "causes", "findings", "relaxations", "remedies")
        return self.result.to_dict() | {name: plain(getattr(self, name)) for name in names}
