"""What the page knows of one case."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from solver.diagnosis.causes import Cause
from solver.diagnosis.verdict import Report, first_report
from solver.families.edits import ALL_LOAD, Target
from solver.families.limits import Limit
from solver.grid.case import Case
from solver.moves.curve import Curve
from solver.opf.outcome import Outcome
from solver.series.solving import Plan, Played
from solver.sweep import USUAL_STEPS
from workbench.api.changing import parsed_edits
from workbench.api.results import Result
from workbench.app.state.relief import Reliefs
from workbench.figures.geometry import Geometry
from workbench.study.runs import Run
from workbench.study.study import Study
from workbench.tables.point import Solved

Value = TypeVar("Value")


class Memo:
    """Remembers what something was last worked out or drawn from.

    Cases, results and runs count as the same only if they are the same object.
    """

    def __init__(self) -> None:
        self._keys: dict[str, tuple[Any, ...]] = {}
        self._values: dict[str, Any] = {}

    def is_new(self, name: str, *key: Any) -> bool:
        before, self._keys[name] = self._keys.get(name), key
        return before != key

    def of(self, function: Callable[..., Value], *arguments: Any) -> Value:
        """Calls the function only if its arguments have changed."""
        if self._keys.get(name := function.__qualname__) != arguments:
            self._values[name], self._keys[name] = function(*arguments), arguments
        return self._values[name]


@dataclass(frozen=True, eq=False)
class Shown:
    """A run, brought back into memory."""

    run: Run
    result: Result
    reliefs: dict[Limit, Reliefs] = field(default_factory=dict)
    """Of the bottlenecks whose cards have been open."""
    time: int | None = None
    plan: Plan | None = None
    """If it is no run of the study but a time of a series: its row, and that series."""
    size: int | None = None
    """Likewise if it is a point of the trade-off curve: its number of moves."""

    @property
    def solved(self) -> Solved:
        return self.result.point

    @cached_property
    def first_report(self) -> Report:
        return first_report(self.result.outcome)


@dataclass(frozen=True)
class SweepForm:
    over: Target = ALL_LOAD
    first: float | None = 0.9
    last: float | None = 1.0
    steps: int = USUAL_STEPS


@dataclass(eq=False)
class CaseState:
    study: Study
    geometry: Geometry
    compared: tuple[int, ...] = ()
    """The numbers of the runs that are ticked, in rising order."""
    number: int | None = None
    """Of the run that is shown, or that was when the case was left."""
    shown: Shown | None = None
    after: Solved | None = None
    """The state after an outage, while the map shows that in place of the base state."""
    checked: tuple[Case | None, tuple[Cause, ...]] = (None, ())
    """The last edited case that was checked, and its suspect values."""
    screened: tuple[tuple[int, int | None], Outcome] | None = None
    """A run's number and time, and its outcome with the rules and verdicts of a screening."""
    element: Limit | None = None
    """The one whose card is open."""
    target: Target | None = None
    """The value that the card edits."""
    sweep: SweepForm = field(default_factory=SweepForm)
    time: int | None = None
    """The row that the time slider is at, while it is in use. `shown` follows when it can."""
    size: int | None = None
    """Likewise the number of moves that the curve's slider is at."""
    up_to: int | None = None
    """Where the next curve is to end."""
    memo: Memo = field(default_factory=Memo)
    _wired: Geometry | None = None
    _others: Mapping[Run, Shown] = field(default_factory=dict)

    @staticmethod
    def of(study: Study) -> "CaseState":
        return CaseState(study, Geometry(study.case), tuple(run.number for run in study.runs[-2:]))

    @property
    def outcome(self) -> Outcome | None:
        return self.shown.result.outcome if self.shown else None

    @property
    def solved(self) -> Solved | None:
        """What the map shows."""
        return self.after or (self.shown.solved if self.shown else None)

    @property
    def optimum(self) -> Solved | None:
        return self.shown.solved if self.shown and not self.has_failed else None

    @property
    def played(self) -> Played | None:
        return self.study.series.outcome if self.study.series else None

    @property
    def curve(self) -> Curve | None:
        return self.study.tradeoff.outcome if self.study.tradeoff else None

    @property
    def load_factor(self) -> float:
        """What the edits scale all load by."""
        return self.memo.of(_load_factor, self.study.edits)

    @property
    def reliefs(self) -> Reliefs | None:
        """Of the bottleneck whose card is open, in the state that the map shows."""
        if not (self.shown and self.element and (congestion := self.shown.solved.congestion)):
            return None
        outage = self.after.post_outage.outage if self.after and self.after.post_outage else None
        if (found := self.shown.solved.bottleneck_at(self.element, outage)) is None:
            return None
        return self.shown.reliefs.setdefault(found.name, Reliefs(congestion, found))

    @property
    def has_failed(self) -> bool:
        return self.shown is not None and self.shown.run.status != "optimal"

    @property
    def diagnosis(self) -> Report | None:
        """Of the run that is shown, once it has been diagnosed to the end."""
        return next((run.report for run in self.study.runs if run.number == self.number), None)

    @property
    def suspects(self) -> tuple[Cause, ...]:
        return self.checked[1] if self.checked[0] is self.study.edited else ()

    @property
    def analysis(self) -> Outcome | None:
        """What is known of outages at the result that is shown: a screening of it, or its own."""
        key, screened = self.screened or (None, None)
        is_of_it = self.shown and key == (self.shown.run.number, self.shown.time)
        return screened if is_of_it else self.outcome

    @property
    def baseline(self) -> Run | None:
        """What changes are shown against: the first other ticked run, else the one before."""
        others = [run for run in self.study.runs if run.number != self.number]
        ticked = [run for run in others if run.number in self.compared]
        return ticked[0] if ticked else others[-1] if others else None

    def wired(self) -> Geometry:
        """With each branch between the buses that the edits give it. The buses stay in place."""
        is_current = self._wired and self._wired.buses is self.geometry.buses
        last = self._wired if self._wired and is_current else self.geometry
        self._wired = last.wired_as(self.study.edited)
        return self._wired

    def whole(self, run: Run) -> Shown:
        """Keeps the last two in memory, which a comparison needs."""
        if self.shown and self.shown.run.number == run.number:
            return self.shown
        if run not in self._others:
            self._others = dict([*self._others.items()][-1:]) | {run: Shown(run, run.result())}
        return self._others[run]

    def show(self, shown: Shown) -> None:
        self.shown, self.number, self.after = shown, shown.run.number, None
        self.time, self.size = shown.time, shown.size

    def unload(self) -> None:
        """Frees the memory that `reload` can fill again."""
        self.shown, self.after, self._others, self.memo = None, None, {}, Memo()
        self.time = self.size = None

    def reload(self) -> None:
        runs = self.study.runs
        if runs and self.shown is None:
            self.show(self.whole(next((r for r in runs if r.number == self.number), runs[-1])))


def _load_factor(edits: list[str]) -> float:
    return dict(parsed_edits(edits)).get(ALL_LOAD, 1.0)
