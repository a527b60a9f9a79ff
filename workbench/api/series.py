"""`series`, and what it returns."""

import os
from collections.abc import Callable
from contextlib import closing, suppress
from functools import cached_property
from html import escape
from typing import Any

import pandas as pd

from solver.errors import InputError
from solver.executor import Executor
from solver.formats.files import write_bytes
from solver.grid.case import Case
from solver.series.solving import Plan, Played, SolvedTime, solve_times
from solver.series.times import row_at
from workbench.api.cases import CaseSource, load, with_outages_read
from workbench.api.results import Result
from workbench.exports import series as exports
from workbench.exports.files import output_path
from workbench.settings import as_settings, resolve
from workbench.tables import series as tables
from workbench.text import series as words


class Series:
    """The OPF at every time of a profile. The times are independent of each other.

    Attributes:
        case, settings: What was solved, with its profile; the settings are all of `solve`'s.
        objective_unit: Such as "€/h".
        total, total_unit: The objective over the optimal times, each for its hours, such as in "€".
        warnings: Sentences on what was assumed or left out.
        outcome: The solver's own record. It is internal, and may change in any release.
    """

    FORMATS = exports.FORMATS

    def __init__(self, played: Played) -> None:
        self.outcome, self.case = played, played.plan.case
        self.settings = as_settings(played.plan.problem, played.plan.options)
        self.objective_unit = played.plan.objective_unit
        self.total_unit = words.total_unit(self.objective_unit)
        self.total, self.warnings = tables.total_objective(played), words.warnings(played)

    def __repr__(self) -> str:
        return f"<Series of {self.case.name}: {words.standing(self.outcome)}>"

    def _repr_html_(self) -> str:
        table = self.points.to_html(max_rows=24, na_rep="")
        return f"<p>{escape(words.standing(self.outcome))}</p>{table}"

    @cached_property
    def points(self) -> pd.DataFrame:
        """A row for each time, from 0. Without an optimum, the solved values are NaN.

        Columns:
            time: Its label; a date is spelt as in "2011-01-01 17:00".
            status: As in `Result`. It is "stopped" for a time that was not reached, and "invalid"
                for one whose values make no case.
            objective, iterations, binding: With the number of limits that bind.
            hours: How long it lasts: until the next date or time of day, or else 1.
            load_mw: The total load.
            price_min, price_mean, price_max: Of the LMPs. The mean is weighted by load.
            rent: The congestion rent, in the objective's unit.
        """
        return tables.point_table(self.outcome)

    @cached_property
    def bottlenecks(self) -> pd.DataFrame:
        """The ratings, angle limits and interfaces that ever bind, the highest rent first.

        Columns:
            kind, id, outage: As in `Result.binding`.
            hours: For how long it binds.
            rent: Its congestion rent over those hours, in `total_unit`; NaN for an angle limit.
            peak_price, unit, peak_time: Its highest shadow price, per this unit, and when.
        """
        return tables.bottleneck_table(self.outcome)

    @cached_property
    def generation(self) -> pd.DataFrame:
        """In MW, by time and fuel. Without fuels: by generator up to eight, or else the sum."""
        return tables.generation_table(self.outcome)

    def case_at(self, time: int | str) -> Case:
        """The case at one time, as an ordinary case.

        Args:
            time: A row of `points`, a label, or the end of just one label, such as "17:00".
        """
        return self.outcome.plan.case_at(row_at(self.outcome.plan.times, time))

    def result(self, time: int | str) -> Result:
        """The whole result of one time, for its tables, `explain` or `diagnose`.

        A long series keeps only summaries, and solves that time again.

        Args:
            time: As for `case_at`.
        """
        played, row = self.outcome, row_at(self.outcome.plan.times, time)
        return Result(played.outcomes.get(row) or played.plan.solve(row))

    def plot(self) -> Any:
        """Generation, the spread of LMPs and the bottlenecks against time, for a notebook."""
        from workbench.figures.notebook import series_plot

        return series_plot(self.outcome)

    def to_dict(self) -> dict[str, Any]:
        """What `series --json` prints."""
        return exports.series_dict(self.outcome)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file in one of the `FORMATS`.

        Args:
            path: Its ending chooses the format: `.json`, `.xlsx`, `.zip` for CSV files, `.csv`
                for the points alone, or `.html` for a report.
        """
        checked = output_path(path, self.FORMATS)
        write_bytes(checked, exports.series_content(self.outcome, checked))


class _StopError(Exception):
    pass


def series(
    case: CaseSource,
    profile: Any = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], object] | None = None,
    **settings: Any,
) -> Series:
    """Solves the OPF at every time of a profile, each from a warm start.

    The times are independent: no ramp limit, storage or start-up cost links them. One that fails
    is marked by its status, and does not stop the rest.

    Args:
        case: Anything that `load` takes. Edits hold at every time of the profile that the case had
            when it was edited: `with_edits(load(case, profile=...), ...)`.
        profile: As for `load`; it applies on top of the case. By default the case's own.
        workers, scheduler: Where the solves run, as for `solve`.
        on_progress: Is told how many times are solved, and of how many. Returning False stops
            the series, and keeps what is done.
        **settings: Those of `solve`, for every time. `load_scale` multiplies the profile's loads.

    Raises:
        InputError: The case, the profile or a setting cannot be used.

    Example:
        >>> day = wb.series("case5_pjm", {"time": ["night", "noon", "peak"], "load": [0.5, 1, 3]})
        >>> day.points["status"].tolist()
        ['optimal', 'optimal', 'infeasible']
        >>> day.bottlenecks.loc[0, ["id", "hours"]].tolist() == [6, 1]
        True
        >>> round(day.result("noon").objective)
        17552
    """
    loaded, executor = load(case, profile=profile), Executor(workers, scheduler)
    settings, notes = with_outages_read(settings, loaded)
    plan = Plan(loaded, *resolve(settings))
    solved: list[SolvedTime] = []

    def report() -> None:
        if on_progress and on_progress(len(solved), len(plan.times)) is False:
            raise _StopError

    rows = range(len(plan.times))
    with suppress(_StopError), closing(solve_times(plan, rows, executor, report)) as running:
        for some in running:
            solved += some
            report()
    played = Played.begun(plan, notes).with_solved(solved)
    if all(point.message for point in played.points):
        raise InputError(played.points[0].message)
    return Series(played)
