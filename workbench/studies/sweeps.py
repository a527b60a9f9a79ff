"""A sweep over the load or one limit, and its result."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from solver.errors import InputError, require_number, some_of
from solver.executor import Executor
from solver.grid.case import Case
from solver.grid.edits import ALL_LOAD, Target, make_edit, parse_target, value_of
from solver.opf.limits import Limit
from solver.opf.problem import OBJECTIVE_UNITS
from solver.studies import sweep as sweeping
from solver.studies.sweep import SweepPoint
from workbench.bottlenecks import network_first
from workbench.cases import CaseSource, load
from workbench.outages import with_outage_file_read
from workbench.plain import plain
from workbench.settings import resolve

MOST_STEPS = 1000
USUAL_STEPS = 9
_COLUMNS = [
    "value",
    "status",
    "objective",
    "iterations",
    "binding",
    "start_binding",
    "stop_binding",
]


class Sweep:
    """`points` has a row for each value. Limits start and stop against the last optimal row."""

    def __init__(self, target: Target, objective_unit: str, points: Sequence[SweepPoint]) -> None:
        self._target, self._points = target, tuple(points)
        self.over, self.objective_unit = str(target), objective_unit
        rows, before = [], None
        for point in points:
            came: list[Limit] = []
            went: list[Limit] = []
            if point.status == "optimal":
                if before is not None:
                    came, went = _only_in(point.binding, before), _only_in(before, point.binding)
                before = point.binding
            rows.append([*point[:-1], len(point.binding), came, went])
        self.points = pd.DataFrame(rows, columns=_COLUMNS)

    def __repr__(self) -> str:
        return f"<Sweep over {self.over}: {len(self.points)} points>"

    def _repr_html_(self) -> str:
        return str(self._readable().to_html(index=False, na_rep=""))

    def _readable(self, most: int = 3) -> pd.DataFrame:
        changes = ("start_binding", "stop_binding")
        return self.points.assign(
            **{name: [some_of(limits, most) for limits in self.points[name]] for name in changes}
        )

    @property
    def _axis_label(self) -> str:
        return self._target.label + (f" ({self._target.unit})" if self._target.unit else "")

    def plot(self) -> Any:
        """The objective against the swept value, as a HoloViews overlay."""
        from workbench.plots.static import sweep_plot

        return sweep_plot(self._readable(), self._axis_label, self.objective_unit)

    def to_dict(self) -> dict[str, Any]:
        """What `sweep --json` prints."""
        points = plain(self.points.to_dict("records"))
        return {"over": self.over, "objective_unit": self.objective_unit, "points": points}


def _only_in(limits: Sequence[Limit], others: Sequence[Limit]) -> list[Limit]:
    known = set(others)
    return sorted((limit for limit in limits if limit not in known), key=network_first)


def usual_range(case: Case, target: Target) -> tuple[float, float]:
    """A tenth either way for the load, and 3% for a voltage; else a fifth."""
    present = value_of(case, target)
    if not np.isfinite(present) or present == 0:
        raise InputError(f"{target.label} gives no range to sweep; say from where and to where.")
    share = 0.1 if target == ALL_LOAD else 0.03 if target.unit == "pu" else 0.2
    low, high = sorted(float(f"{present * factor:.4g}") for factor in (1 - share, 1 + share))
    return low, high


def evenly(start: float, stop: float, steps: int) -> list[float]:
    require_number("first value of a sweep", start)
    require_number("last value of a sweep", stop)
    require_number("number of steps", steps, at_least=2, below=MOST_STEPS + 1, whole=True)
    return [float(f"{value:.12g}") for value in np.linspace(start, stop, int(steps))]


def sweep(
    case: CaseSource,
    over: str = "load",
    values: Iterable[float] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> Sweep:
    """Solves at each value of `over`: "load" for a scale, or as in "branch.12.rating_mva".

    Without `values` it takes nine around the present one. The settings are those of `solve`.
    """
    loaded, target = load(case), parse_target(over)
    problem, options = resolve(with_outage_file_read(settings, loaded)[0])
    if values is None:
        values = evenly(*usual_range(loaded, target), USUAL_STEPS)
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"The values of a sweep are a list of numbers, not {values!r}.")
    edits = [make_edit(target, value) for value in values]
    unit = OBJECTIVE_UNITS[problem.objective_for(loaded)]
    executor, progress = Executor(workers, scheduler), on_progress or (lambda done, total: None)
    return Sweep(target, unit, sweeping.sweep(loaded, problem, options, edits, executor, progress))
