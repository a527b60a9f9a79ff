"""`tradeoff`, and what it returns."""

import os
from collections.abc import Callable
from html import escape
from typing import Any

import pandas as pd

from solver.errors import InputError
from solver.executor import Executor
from solver.formats.files import write_bytes
from solver.moves.curve import Curve, CurvePoint
from solver.solves import new_point, new_tradeoff
from workbench.api.cases import CaseSource, load, with_outages_read
from workbench.api.results import Result
from workbench.exports.files import output_path, tables_content
from workbench.exports.moves import curve_dict, curve_sheets
from workbench.exports.plain import to_json
from workbench.settings import as_settings, resolve
from workbench.tables.moves import point_table
from workbench.text import moves as words


class Tradeoff:
    """The best objective that was found for each number of moves.

    Attributes:
        case, settings, objective_unit: What was solved; the settings are all of `solve`'s.
        status: optimal if some number of moves meets every limit; else as in `Result`.
        points: A row for each number from 0, with the columns `max_moves`, `status` (optimal or
            infeasible), `objective`, `share` (of the gain between the fewest moves and the
            unlimited optimum) and `moves` (how many it makes).
        fewest: The least number that was found to meet every limit, or None.
        unlimited_objective, unlimited_moves: Of the optimum without a limit, which opens no branch.
        summary, warnings: In sentences.
        solves, seconds: The effort.
        outcome: The solver's own record. It is internal, and may change in any release.
    """

    FORMATS = (".json", ".xlsx", ".zip", ".csv", ".html")

    def __init__(self, curve: Curve) -> None:
        self.outcome, self.case, found = curve, curve.case, curve.found
        self.settings = as_settings(curve.problem, curve.options)
        self.status, self.objective_unit = str(curve.status), curve.objective_unit
        self.points, self.fewest = point_table(curve), found.fewest
        self.unlimited_objective = found.unlimited_objective
        self.unlimited_moves = found.unlimited_moves
        self.summary, self.warnings = words.curve_verdict(curve), list(curve.warnings)
        self.solves, self.seconds = found.solves, curve.seconds

    def __repr__(self) -> str:
        return f"<Tradeoff of {self.case.name}: {self.summary}>"

    def _repr_html_(self) -> str:
        table = words.curve_listing(self.outcome).to_html(index=False)
        return f"<p>{escape(self.summary)}</p>{table}"

    def moves(self, max_moves: int) -> pd.DataFrame:
        """The moves of one point, with the columns of `Result.moves`.

        Args:
            max_moves: As in `points`. With too few, the moves leave the least violation.
        """
        return words.move_table(self.case, self._point(max_moves).moves)

    def result(self, max_moves: int) -> Result:
        """Solves one point again, with all other counted controls held.

        Args:
            max_moves: As in `points`. With too few, the result is at the least violation.
        """
        return Result(new_point(self.outcome, self._point(max_moves)).finish())

    def _point(self, max_moves: int) -> CurvePoint:
        for point in self.outcome.points:
            if point.max_moves == max_moves:
                return point
        raise InputError(f"The curve has no point for {max_moves!r} moves.")

    def plot(self) -> Any:
        """The objective against the number of moves, as a HoloViews overlay."""
        from workbench.figures.notebook import tradeoff_plot

        return tradeoff_plot(self.points, self.unlimited_objective, self.objective_unit)

    def to_dict(self) -> dict[str, Any]:
        """What `tradeoff --json` prints."""
        return curve_dict(self.outcome)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file in one of the `FORMATS`.

        Args:
            path: Its ending chooses the format: `.json`, `.xlsx`, `.zip` for CSV files, `.csv`
                for the points alone, or `.html` for a report.
        """
        checked = output_path(path, self.FORMATS)
        if (suffix := checked.suffix.lower()) == ".html":
            from workbench.exports.report import tradeoff_html

            content = tradeoff_html(self.outcome).encode()
        elif suffix == ".json":
            content = to_json(self.to_dict()).encode()
        else:
            content = tables_content(self.to_dict(), curve_sheets(self.outcome), suffix)
        write_bytes(checked, content)


def tradeoff(
    case: CaseSource,
    up_to: int | None = None,
    *,
    on_progress: Callable[[str], object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Tradeoff:
    """Finds the fewest moves that meet every limit, and what each further move gains.

    Args:
        case: Anything that `load` takes.
        up_to: The largest number of moves. By default, ten more than the fewest.
        on_progress: Is told in words how the search stands, at every iteration. Returning False
            stops it, and keeps the points that are done.
        workers, scheduler: As for `solve`.
        **settings: Those of `solve`, such as `count` and `switching`. `max_moves` stands in for
            `up_to` if that is not given.

    Example:
        >>> curve = wb.tradeoff("case30_ieee", up_to=2)
        >>> curve.fewest, curve.points["status"].tolist()
        (1, ['infeasible', 'optimal', 'optimal'])
    """
    loaded, standing = load(case), [""]
    settings, notes = with_outages_read(settings, loaded)
    executor = Executor(workers, scheduler)
    run = new_tradeoff(loaded, *resolve(settings), up_to, executor=executor, say=standing.append)
    for _ in run:
        if on_progress and on_progress(standing[-1]) is False:
            break
    curve = run.curve()
    return Tradeoff(curve._replace(warnings=(*curve.warnings, *notes)))
