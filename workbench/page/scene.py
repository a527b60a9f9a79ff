"""What the page knows of one case. Actions change it, and the views draw what has changed."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from solver.diagnosis.verdict import Report, first_findings
from solver.grid.edits import ALL_LOAD, Edit, Target
from solver.opf.limits import Limit
from solver.opf.outcome import Outcome, Verdict
from solver.opf.record import Record
from workbench.plots.geometry import Geometry
from workbench.results import PostOutageResult, Result
from workbench.studies.runs import Run
from workbench.studies.study import Study

UNDIAGNOSED = "This run is not diagnosed to the end."
SOLVING = Report("The solve is running.", ())
NO_REPORT = Report("Nothing is solved yet.", ())


def first_report(outcome: Outcome) -> Report:
    """What is known without a further solve."""
    summary = "The run ended at an optimum." if outcome.status == "optimal" else UNDIAGNOSED
    return Report(summary, tuple(first_findings(outcome)))


@dataclass(eq=False)
class Scene:
    study: Study
    geometry: Geometry
    result: Result | None = None
    result_edits: tuple[Edit, ...] = ()
    run_number: int | None = None
    """Of the result, once the study has it."""
    records: list[Record] = field(default_factory=list)
    """A running solve appends to them."""
    report: Report = NO_REPORT
    reports: dict[int, Report] = field(default_factory=dict)
    """The diagnoses of earlier runs, by number."""
    compared: tuple[int, ...] = ()
    """The numbers of the runs that are ticked, in rising order."""
    element: Limit | None = None
    screened: tuple[int | None, Sequence[Verdict]] = (None, ())
    """A run's number, and what a screening of it found."""
    _after: tuple[Result, PostOutageResult] | None = None
    sweep_target: Target = ALL_LOAD
    activity: str | None = None
    """What a job is doing."""
    _others: dict[Run, Result] = field(default_factory=dict)

    @property
    def is_solving(self) -> bool:
        return self.activity == "Solving"

    @property
    def has_failed(self) -> bool:
        return self.result is not None and self.result.status != "optimal"

    @property
    def after(self) -> PostOutageResult | None:
        """The state after an outage, while the map shows that in place of the result."""
        return self._after[1] if self._after and self._after[0] is self.result else None

    def show_after(self, found: tuple[Result, PostOutageResult] | None) -> None:
        self._after = found

    @property
    def verdicts(self) -> Sequence[Verdict]:
        if self.result is None:
            return ()
        if self.screened[0] == self.run_number and self.screened[1]:
            return self.screened[1]
        security = self.result._outcome.security
        return security.verdicts if security else ()

    @property
    def baseline(self) -> Run | None:
        """What changes are shown against: the first other ticked run, else the one before."""
        others = [run for run in self.study.runs if run.number != self.run_number]
        ticked = [run for run in others if run.number in self.compared]
        return ticked[0] if ticked else others[-1] if others else None

    def result_of(self, run: Run) -> Result:
        if run.number == self.run_number and self.result:
            return self.result
        if run not in self._others:
            self._others = dict(list(self._others.items())[-1:]) | {run: run.result()}
        return self._others[run]

    def show_run(self, run: Run) -> None:
        self.result = result = self.result_of(run)
        self.run_number, self.result_edits = run.number, run._edits
        self.records = list(result._outcome.records)
        self.report = self.reports.get(run.number) or first_report(result._outcome)

    def put_away(self) -> None:
        """Frees the memory that `take_out` can fill again."""
        self.result, self.records, self._others, self._after = None, [], {}, None

    def take_out(self) -> None:
        """Shows the last result, where there is none or a solve has ended without its own."""
        runs = self.study.runs
        if runs and (self.result is None or self.report is SOLVING):
            self.show_run(next((run for run in runs if run.number == self.run_number), runs[-1]))

    def twin(self) -> "Scene":
        twin = copy.copy(self)
        twin.study, twin.reports = self.study._copy(), dict(self.reports)
        twin.records, twin._others = list(self.records), {}
        return twin


class Seen:
    """Lets a view skip what it has drawn already."""

    def __init__(self) -> None:
        self._parts: dict[str, tuple[Any, ...]] = {}

    def is_new(self, name: str, *parts: Any) -> bool:
        """Cases, results and runs count as the same only if they are the same object."""
        before, self._parts[name] = self._parts.get(name), parts
        return before != parts

    def forget(self) -> None:
        self._parts.clear()
