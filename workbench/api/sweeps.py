"""`sweep`, and what it returns."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from solver.errors import InputError
from solver.executor import Executor
from solver.families.edits import Target, make_edit, parse_target
from solver.grid.case import Case
from solver.sweep import USUAL_STEPS, SweepPoint, Swept, evenly, sweep_points, usual_range
from workbench.api.cases import CaseSource, load, with_outages_read
from workbench.exports.plain import plain
from workbench.settings import resolve
from workbench.tables.sweeps import readable, sweep_table


class Sweep:
    """The OPF at many values of the load or of one limit.

    Attributes:
        over, objective_unit: What was swept, as an edit names it, and the objective's unit.
        points: A row for each value, with the columns `value`, `status`, `objective` (NaN unless
            it is optimal), `iterations`, `binding` (a count), and `start_binding` and
            `stop_binding`, which list limits against the last optimal row.
        outcome: The solver's own record. It is internal, and may change in any release.
    """

    def __init__(
        self,
        target: Target,
        objective_unit: str,
        points: Sequence[SweepPoint],
        case: Case | None = None,
    ) -> None:
        unit = case.in_currency(target.unit) if case else target.unit
        self.outcome = Swept(target, objective_unit, tuple(points), unit)
        self.over, self.objective_unit = str(target), objective_unit
        self.points = sweep_table(self.outcome)

    def __repr__(self) -> str:
        return f"<Sweep over {self.over}: {len(self.points)} points>"

    def _repr_html_(self) -> str:
        return str(readable(self.points).to_html(index=False, na_rep=""))

    def plot(self) -> Any:
        """The objective against the swept value, as a HoloViews overlay."""
        from workbench.figures.notebook import sweep_plot

        return sweep_plot(readable(self.points), self.outcome.axis_label, self.objective_unit)

    def to_dict(self) -> dict[str, Any]:
        """What `sweep --json` prints."""
        points = plain(self.points.to_dict("records"))
        return {"over": self.over, "objective_unit": self.objective_unit, "points": points}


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
    """Solves the OPF at many values of the load or of one limit, each from a cold start.

    Args:
        case: Anything that `load` takes.
        over: "load" for a scale of all load, or any value that can be edited, such as
            "branch.12.rating_mva" or "interface.West.max".
        values: In that value's unit. By default, nine around the present one.
        workers, scheduler: Where the solves run, as for `solve`.
        on_progress: Is told how many values are solved, and of how many.
        **settings: Those of `solve`.

    Example:
        >>> wb.sweep("case5_pjm", "load", [0.5, 1, 3]).points["status"].tolist()
        ['optimal', 'optimal', 'infeasible']
    """
    loaded = load(case)
    target = parse_target(over, loaded)
    problem, options = resolve(with_outages_read(settings, loaded)[0])
    if values is None:
        values = evenly(*usual_range(loaded, target), USUAL_STEPS)
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"The values of a sweep are a list of numbers, not {values!r}.")
    edits = [make_edit(target, value) for value in values]
    unit = problem.objective_unit(loaded)
    executor, progress = Executor(workers, scheduler), on_progress or (lambda done, total: None)
    points = sweep_points(loaded, problem, options, edits, executor, progress)
    return Sweep(target, unit, points, loaded)
