"""What a diagnosis is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from solver.families.edits import Edit
from solver.families.limits import Limit, family_of

CODES = (
    "island-without-generation",
    "capacity-below-load",
    "minimum-above-maximum",
    "held-outside-limits",
    "set-point-conflict",
    "radial-overload",
    "extreme-impedance",
    "state-not-power-flow",
    "suspicious-units",
    "jamming",
    "centrality-lost",
    "barrier-ahead",
    "multipliers-diverging",
    "lasting-regularisation",
    "inaccurate-solves",
    "oscillation",
    "dependent-limits",
    "cut-short",
    "infeasible",
    "feasible",
    "undecided",
    "rounding-failed",
    "too-few-moves",
)


class Relaxation(NamedTuple):
    """In the file's units. For the kind `load`, the load at a bus and the part that is served."""

    name: Limit
    limit: float
    needed: float

    def __str__(self) -> str:
        kind, id_, _ = self.name
        limit, needed = f"{self.limit:,.6g}", f"{self.needed:,.6g}"
        if kind == "load":
            return f"bus {id_} can be served {needed} of its {limit} MW"
        family = family_of(self.name)
        return family.needs.format(name=self.name, needed=needed, unit=family.unit, limit=limit)


class Tried(NamedTuple):
    status: str
    iterations: int
    seconds: float
    objective: float


@dataclass(frozen=True)
class Remedy:
    """A change of settings, of the case, or both."""

    description: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Fields of `Problem` or `Options`."""
    relaxations: tuple[Relaxation, ...] = ()
    tried: Tried | None = None
    edits: tuple[Edit, ...] = ()
    """Values that it corrects."""

    @property
    def works(self) -> bool:
        return self.tried is not None and self.tried.status == "optimal"


@dataclass(frozen=True)
class Finding:
    code: str
    message: str
    basis: Literal["proved", "numerical", "heuristic"]
    elements: tuple[Limit, ...] = ()
    """Limits, or whole elements under the kinds `bus`, `branch` and `generator`."""
    evidence: Mapping[str, Any] = field(default_factory=dict)
    remedy: Remedy | None = None
    alarm: bool = True
    """False for a note: worth knowing, but no sign of trouble by itself."""

    def __post_init__(self) -> None:
        assert self.code in CODES
