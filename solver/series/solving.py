"""Solves a case at every time of its profile. The times are independent of each other."""

from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from solver.arrays import Floats
from solver.errors import InputError
from solver.executor import Executor
from solver.families.timeline import timeline_of
from solver.grid.case import Case
from solver.grid.network import Network
from solver.grid.outages import listed_outages
from solver.ipm.options import Options
from solver.opf.outcome import Outcome
from solver.opf.problem import Problem
from solver.series.points import INVALID, Point, Sources, point_of, sources
from solver.series.times import durations
from solver.solves import new_solve

_MOST_KEPT_TIMES, _MOST_KEPT_BUSES = 200, 60_000
"""Whole outcomes are kept of a series up to this length, and this many buses over all states."""
_OUTAGES_OF_A_SEARCH, _MOST_NOTES = 20, 20
_LEAST_TASKS, _LONGEST_TASK, _BUSES_PER_TASK = 200, 24, 5000


class Plan:
    """What a series solves. Making one refuses what would fail at every time."""

    def __init__(self, case: Case, problem: Problem, options: Options) -> None:
        self._timeline = timeline_of(case)
        self.case, self.problem, self.options = case, problem, options
        self.times, self.objective_unit = self._timeline.profile.times, problem.objective_unit(case)
        outages = len(listed_outages(Network(case), problem.outages)) if problem.outages else 0
        states = 1 + (min(outages, _OUTAGES_OF_A_SEARCH) if problem.screens else outages)
        buses = len(self.times) * len(case.bus) * states
        self.is_short = len(self.times) <= _MOST_KEPT_TIMES and buses <= _MOST_KEPT_BUSES

    @cached_property
    def sources(self) -> Sources:
        return sources(self.case)

    @cached_property
    def durations(self) -> Floats:
        return durations(self.times)

    def case_at(self, row: int) -> Case:
        """An ordinary case, without the profile."""
        try:
            return self._timeline.at(row)
        except InputError as error:
            raise InputError(f"At {self.times[row]}: {error}") from None

    def solve(
        self, row: int, warm: Outcome | None = None, waiting: Callable[[], object] = lambda: None
    ) -> Outcome:
        """`waiting` is called at each iteration, and may raise to cancel."""
        run = new_solve(
            self.case_at(row),
            self.problem,
            self.options,
            warm,
            executor=Executor(1),
            progress=lambda done, total: waiting(),
        )
        for _ in run:
            waiting()
        return run.outcome()


class SolvedTime(NamedTuple):
    row: int
    point: Point
    outcome: Outcome | None = None
    """Only in a short series."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Played:
    """A series as far as it is solved."""

    plan: Plan
    points: tuple[Point, ...]
    outcomes: Mapping[int, Outcome] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    """The warnings of its solves, beside the case's own."""

    @staticmethod
    def begun(plan: Plan, notes: Sequence[str] = ()) -> "Played":
        return Played(plan, (Point(),) * len(plan.times), notes=tuple(notes))

    def with_solved(self, solved: Sequence[SolvedTime]) -> "Played":
        points = list(self.points)
        for each in solved:
            points[each.row] = each.point
        outcomes = {each.row: each.outcome for each in solved if each.outcome}
        notes = dict.fromkeys([*self.notes, *(note for each in solved for note in each.notes)])
        return Played(
            self.plan, tuple(points), {**self.outcomes, **outcomes}, (*notes,)[:_MOST_NOTES]
        )

    @cached_property
    def open_rows(self) -> list[int]:
        return [row for row, point in enumerate(self.points) if point.status == "stopped"]

    @cached_property
    def failed_rows(self) -> list[int]:
        return [
            k for k, point in enumerate(self.points) if point.status not in ("optimal", "stopped")
        ]


def solve_times(
    plan: Plan, rows: Sequence[int], executor: Executor, waiting: Callable[[], object]
) -> Generator[list[SolvedTime], None, None]:
    """Yields some times as soon as they are solved. `waiting` may raise to cancel the rest."""
    # A task of one time would spend more on its way to a worker than a small case does there.
    length = min(len(rows) // _LEAST_TASKS, _LONGEST_TASK, _BUSES_PER_TASK // len(plan.case.bus))
    length = max(length, 1)
    tasks = [list(rows[first : first + length]) for first in range(0, len(rows), length)]
    with closing(executor.run(_Worker.solve, _Worker(plan, waiting), tasks, waiting)) as running:
        for _, solved in running:
            yield solved


class _Worker:
    """Each process has its own, which starts every time from the last optimum that it found."""

    def __init__(self, plan: Plan, waiting: Callable[[], object] = lambda: None) -> None:
        self._plan, self._waiting = plan, waiting
        self._last: Outcome | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Worker, (self._plan,)

    def solve(self, rows: list[int]) -> list[SolvedTime]:
        return [self._solved(row) for row in rows]

    def _solved(self, row: int) -> SolvedTime:
        plan = self._plan
        try:
            outcome = plan.solve(row, self._last, self._waiting)
        except InputError as error:
            return SolvedTime(row, Point(INVALID, message=str(error)))
        if outcome.status == "optimal":
            self._last = outcome
        notes = tuple(note for note in outcome.warnings if note not in plan.case.warnings)
        kept = outcome if plan.is_short else None
        return SolvedTime(row, point_of(outcome, plan.sources), kept, notes)
