"""A value of a case that is probably wrong, and what it should be."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from solver.diagnosis.findings import Tried
from solver.families.edits import Edit
from solver.families.limits import Limit

ELEMENT_OF_TABLE = {"bus": "bus", "gen": "generator", "branch": "branch"}


class Change(NamedTuple):
    table: str
    """bus, gen, branch or case."""
    id: int | None
    """A bus's number or a row from 1; None for a whole column."""
    column: str
    """MATPOWER's name."""
    value: float
    suggested: float
    """For a whole column, both are those of its median entry."""


@dataclass(frozen=True)
class Cause:
    message: str
    """Which value, why it is suspect, and what it probably should be."""
    evidence: Mapping[str, Any]
    """`score`, the decimal logarithm of the odds that it is a slip; `reasons`, in words; and
    `peers`, None or the `measure` that is oddest with its `value`, the `suggested` one, the `group`
    that it was compared with and a sorted `sample` of theirs, all positive.
    """
    changes: tuple[Change, ...]
    edits: tuple[Edit, ...]
    """The same changes, as edits of the case."""
    tried: Tried | None = None

    @property
    def works(self) -> bool:
        return self.tried is not None and self.tried.status == "optimal"

    @property
    def elements(self) -> tuple[Limit, ...]:
        """Those that it changes; none for a whole column."""
        named = (Limit(ELEMENT_OF_TABLE[c.table], c.id) for c in self.changes if c.id is not None)
        return tuple(dict.fromkeys(named))

    @property
    def places(self) -> set[Limit | None]:
        """Its elements, and None for a whole column."""
        return {*self.elements} if self.elements else {None}

    def together_with(self, other: "Cause") -> "Cause":
        """Two slips at once, with the evidence of this one."""
        reasons = [*self.evidence["reasons"], *other.evidence["reasons"]]
        return Cause(
            f"{self.message} There is a second slip. {other.message}",
            {**self.evidence, "reasons": reasons},
            self.changes + other.changes,
            self.edits + other.edits,
        )
