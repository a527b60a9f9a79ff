"""What `diagnose` returns."""

from typing import Any

from solver.diagnosis.findings import Remedy
from solver.diagnosis.remedies import applied
from solver.diagnosis.verdict import Report
from solver.errors import InputError
from solver.studies.solves import new_solve
from workbench.plain import plain
from workbench.results import Result


class Diagnosis:
    """`findings` and `relaxations` come most important first; `remedies` have all been tried."""

    def __init__(self, result: Result, report: Report) -> None:
        self.result = result
        self.summary = report.summary
        self.findings = list(report.findings)
        self.relaxations = list(report.relaxations)
        self.remedies = list(report.remedies)

    def __repr__(self) -> str:
        others = [f"  [{f.code}] {f.message}" for f in self.findings if f.message != self.summary]
        return "\n".join([self.summary, *others])

    def apply(self, remedy: Remedy | None = None) -> Result:
        """Solves again with a remedy; by default, with the first one that worked."""
        remedy = remedy or next((remedy for remedy in self.remedies if remedy.works), None)
        if remedy is None:
            raise InputError("This diagnosis has no remedy that worked.")
        return Result(new_solve(*applied(remedy, self.result._outcome)).finish())

    def to_dict(self) -> dict[str, Any]:
        """What `diagnose --json` prints."""
        names = ("summary", "findings", "relaxations", "remedies")
        return self.result.to_dict() | {name: plain(getattr(self, name)) for name in names}
