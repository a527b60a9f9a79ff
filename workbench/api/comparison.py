"""`compare`, and what it returns."""

from html import escape

from solver.errors import InputError
from workbench.api.results import Result
from workbench.tables.changes import Changes
from workbench.tables.limits import limit_table
from workbench.text.words import changes_line


class Comparison:
    """What differs between two results on one grid.

    Attributes:
        before, after: The two results.
        objective_change: In the objective's unit; NaN unless both are optima of one objective.
        came, went: The limits that bind only after, and only before, as in `Result.binding`.
        moves: The ten largest changes each of dispatch, flow and voltage, with the columns
            `element`, `id`, `quantity`, `before`, `after`, `change` and `unit`.
    """

    def __init__(self, before: Result, after: Result) -> None:
        self._changes = found = Changes(before.outcome, after.outcome)
        self.before, self.after = before, after
        self.objective_change, self.moves = found.objective, found.moves
        self.came, self.went = limit_table(found.came), limit_table(found.went)

    def __repr__(self) -> str:
        return changes_line(self._changes)

    def _repr_html_(self) -> str:
        frames = {"Came": self.came, "Went": self.went, "Largest moves": self.moves}
        return f"<p>{escape(repr(self))}</p>" + "".join(
            f"<p><b>{title}</b></p>{frame.to_html(index=False, max_rows=10)}"
            for title, frame in frames.items()
            if len(frame)
        )


def compare(before: Result, after: Result) -> Comparison:
    """The change of objective, the limits that came and went, and the largest moves.

    Args:
        before, after: Results of `solve` on cases with the same buses, branches and generators.

    Example:
        >>> wider = wb.with_edits("case5_pjm", "branch.6.rating_mva=250")
        >>> bool(wb.compare(wb.solve("case5_pjm"), wb.solve(wider)).objective_change < 0)
        True
    """
    if not (isinstance(before, Result) and isinstance(after, Result)):
        raise InputError("`compare` takes two results of `solve`.")
    return Comparison(before, after)
