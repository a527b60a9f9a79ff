"""A run that a study keeps."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any, NamedTuple

import pandas as pd

from solver.diagnosis.verdict import Report
from solver.errors import some_of
from solver.families.edits import Edit, edited
from solver.grid.case import Case
from workbench.api.diagnosis import Diagnosis
from workbench.api.results import Result
from workbench.settings import as_words
from workbench.study import diagnoses, encoding, packing, recipes
from workbench.study.recipes import Origin
from workbench.study.run_store import RunStore
from workbench.text import words
from workbench.text.edits import grouped


class Stored(NamedTuple):
    """What fetches each of a run's two parts of a study file."""

    text: Callable[[], bytes]
    numbers: Callable[[], bytes]


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A solve that a study keeps. Only its summary stays in memory; `result()` gives the whole.

    Attributes:
        number: From 1, in the order that the runs were made.
        settings, status, objective, objective_unit, iterations, seconds: As in its `Result`.
        report: What `diagnosis()` is made from; None until the run has been diagnosed.

    Example:
        >>> study = wb.Study("case5_pjm", algorithm="pc")
        >>> study.edit("load=0.9")
        >>> _ = study.solve()
        >>> study.runs[0].as_command()
        'opf-workbench solve case5_pjm --edit load=0.9 --algorithm pc'
    """

    number: int
    settings: Mapping[str, Any]
    status: str
    objective: float
    objective_unit: str
    iterations: int
    seconds: float
    _case: Case
    """Without the edits."""
    _origin: Origin
    _edits: tuple[Edit, ...]
    _is_warm: bool
    _curves: pd.DataFrame
    _stored: Stored
    report: Report | None = None

    def __repr__(self) -> str:
        objective = f", {words.amount(self.objective)} {self.objective_unit}"
        return f"<Run {self.number}: {self.status}{objective * (self.status == 'optimal')}>"

    @property
    def edits(self) -> list[str]:
        """Those that the study had at the time."""
        return list(self._edit_texts)

    @cached_property
    def _edit_texts(self) -> tuple[str, ...]:
        return tuple(map(str, self._edits))

    @property
    def description(self) -> str:
        """In a few words, how it differs from a default solve of the case as it was loaded."""
        edits = grouped(self._edits)[::-1]
        flags = as_words(self._unusual_settings)[:80]
        parts = [flags, some_of(edits, 2), "warm start" * self._is_warm]
        return ", ".join(filter(None, parts)) or "as loaded"

    @property
    def convergence(self) -> pd.DataFrame:
        """The columns `iteration`, `feasibility` and `gap` of its `Result.trace`."""
        return self._curves

    def result(self) -> Result:
        """The whole result, as `solve` gave it."""
        packed = encoding.decode(self._stored.text(), self._stored.numbers())
        return Result(packing.unpack(packed, edited(self._case, self._edits)))

    def diagnosis(self) -> Diagnosis | None:
        """The one that `Study.diagnose` or the dashboard made, if any. Nothing is solved again."""
        return Diagnosis(self.result(), self.report) if self.report else None

    def as_python(self) -> str:
        """A script that repeats the run, from a cold start."""
        return recipes.as_python(self._case, self._origin, self.edits, self._unusual_settings)

    def as_command(self) -> str:
        """The command line that repeats the run, from a cold start."""
        return recipes.as_command(self._case, self._origin, self.edits, self._unusual_settings)

    def as_files(self) -> dict[str, bytes]:
        """Its parts of a study file, by their names there."""
        name = f"runs/{self.number}"
        files = {f"{name}.json": self._stored.text(), f"{name}.f64": self._stored.numbers()}
        if self.report:
            files[f"diagnoses/{self.number}.json"] = encoding.encode(diagnoses.pack(self.report))[0]
        return files

    @property
    def _unusual_settings(self) -> dict[str, Any]:
        return recipes.unusual_settings(self._case, self.settings)


def kept_run(
    number: int, case: Case, origin: Origin, edits: Iterable[Edit], result: Result, store: RunStore
) -> Run:
    stored = Stored(*map(store.put, encoding.encode(packing.pack(result.outcome))))
    return _run(number, case, origin, edits, result, stored)


def passing_run(number: int, result: Result, edits: Iterable[Edit] = ()) -> Run:
    """One that no study keeps, such as a time of a series. It is packed only on demand."""
    parts = cache(lambda: encoding.encode(packing.pack(result.outcome)))
    stored = Stored(lambda: parts()[0], lambda: parts()[1])
    return _run(number, result.case, Origin(), edits, result, stored)


def _run(
    number: int, case: Case, origin: Origin, edits: Iterable[Edit], result: Result, stored: Stored
) -> Run:
    summary = {f.name: getattr(result, f.name) for f in fields(Run)[1:-1] if f.name[0] != "_"}
    return Run(
        number,
        **summary,
        _case=case,
        _origin=origin,
        _edits=tuple(edits),
        _is_warm=any(events.startswith("start: warm") for events in result.trace["events"][:1]),
        _curves=result.trace[["iteration", "feasibility", "gap"]].astype(float),
        _stored=stored,
    )
