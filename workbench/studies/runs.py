"""A run that a study keeps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from solver.arrays import Floats
from solver.grid.case import Case
from solver.grid.edits import Edit, edited
from solver.opf.outcome import Outcome
from workbench import words
from workbench.results import Result
from workbench.settings import as_settings
from workbench.studies import encoding, packing, recipes
from workbench.studies.shelf import Shelf

CURVES = ("feasibility", "gap")


class Stored(NamedTuple):
    text: Callable[[], bytes]
    numbers: Callable[[], bytes]


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """Only its summary stays in memory; `result()` brings back the whole."""

    number: int
    settings: Mapping[str, Any]
    status: str
    objective: float
    objective_unit: str
    iterations: int
    seconds: float
    _case: Case
    """Without the edits."""
    _origin: str
    _edits: tuple[Edit, ...]
    _is_warm: bool
    _curves: Mapping[str, Floats]
    _stored: Stored

    def __repr__(self) -> str:
        objective = f", {words.amount(self.objective)} {self.objective_unit}"
        return f"<Run {self.number}: {self.status}{objective * (self.status == 'optimal')}>"

    @property
    def edits(self) -> list[str]:
        return list(map(str, self._edits))

    def result(self) -> Result:
        packed = encoding.decode(self._stored.text(), self._stored.numbers())
        return Result(packing.unpack(packed, edited(self._case, self._edits)))

    def as_python(self) -> str:
        """A script that repeats the run, from a cold start."""
        return recipes.as_python(self._case, self._origin, self._edits, self._unusual_settings)

    def as_command(self) -> str:
        """The command line that repeats the run, from a cold start."""
        return recipes.as_command(self._case, self._origin, self._edits, self._unusual_settings)

    @property
    def _unusual_settings(self) -> dict[str, Any]:
        return recipes.unusual_settings(self._case, self.settings)


def kept_run(
    number: int, case: Case, origin: str, edits: tuple[Edit, ...], outcome: Outcome, shelf: Shelf
) -> Run:
    rows = [record.row for record in outcome.records]
    return Run(
        number=number,
        settings=as_settings(outcome.problem, outcome.options),
        status=str(outcome.status),
        objective=outcome.objective,
        objective_unit=words.objective_unit(outcome),
        iterations=len(rows),
        seconds=outcome.seconds,
        _case=case,
        _origin=origin,
        _edits=edits,
        _is_warm=bool(rows) and rows[0]["events"].startswith("start: warm"),
        _curves={name: np.array([row[name] for row in rows], dtype=float) for name in CURVES},
        _stored=Stored(*map(shelf.put, encoding.encode(packing.pack(outcome)))),
    )
