"""A case with the edits on top of it, its settings, and the runs made so far."""

import copy
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from threading import Lock
from typing import Any

import numpy as np

from solver.errors import InputError, counted
from solver.formats.files import write_bytes
from solver.formats.side_tables import with_side_table
from solver.grid.case import Case
from solver.grid.edits import ALL_LOAD, Edit, edited, edits_between, make_edit, parse_edit
from solver.opf.outcome import Outcome
from workbench import api
from workbench.cases import CaseSource, load
from workbench.outages import with_outage_file_read
from workbench.results import Result, output_path
from workbench.settings import as_settings, resolve
from workbench.studies.runs import Run, kept_run
from workbench.studies.shelf import Shelf
from workbench.studies.sweeps import Sweep

ENDING = ".opfstudy"
Edits = str | Iterable[str] | Mapping[str, float]


def with_edits(case: CaseSource, edits: Edits) -> Case:
    """A changed copy, from edits such as "branch.12.rating_mva=150" or {"load": 1.05}."""
    return edited(load(case), _parsed(edits))


def _parsed(edits: Edits) -> list[Edit]:
    if isinstance(edits, Mapping):
        return [make_edit(target, value) for target, value in edits.items()]
    is_one = isinstance(edits, str) or not isinstance(edits, Iterable)
    return [parse_edit(edits)] if is_one else list(map(parse_edit, edits))


class Study:
    """`case` never changes; `edited` is the case with the `edits`."""

    def __init__(self, case: CaseSource, **settings: Any) -> None:
        self.case = self.edited = load(case)
        self.settings: dict[str, Any] = {}
        self.settings = self._settings_with(settings)
        self.runs: list[Run] = []
        self.sweep: Sweep | None = None
        self._origin = str(case) if isinstance(case, str | os.PathLike) else ""
        self._edits: tuple[Edit, ...] = ()
        self._earlier_edits: list[tuple[Edit, ...]] = []
        self._last_number = 0
        self._shelf, self._lock = Shelf(), Lock()

    def __repr__(self) -> str:
        counts = counted(len(self._edits), "edit"), counted(len(self.runs), "run")
        return f"<Study of {self.case.name}: {', '.join(counts)}>"

    @property
    def edits(self) -> list[str]:
        return list(map(str, self._edits))

    def edit(self, edits: Edits) -> None:
        """Takes what `with_edits` does. A new value replaces an earlier edit of the same thing."""
        self._add(_parsed(edits))

    def undo(self) -> None:
        """Takes back the last change to the list of edits."""
        if self._earlier_edits:
            self._edits = self._earlier_edits.pop()
            self.edited = edited(self.case, self._edits)

    def solve(self, *, warm_start: Result | None = None, **settings: Any) -> Result:
        """Solves the edited case and keeps the run. These settings override the study's."""
        result = api.solve(self.edited, warm_start=warm_start, **self._settings_with(settings))
        self._keep(result._outcome, self._edits)
        return result

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes everything to one .opfstudy file."""
        from workbench.studies.file import study_bytes

        write_bytes(output_path(path, (ENDING,)), study_bytes(self))

    def _settings_with(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """A preset starts afresh."""
        given = with_outage_file_read(dict(given), self.case)[0]
        return as_settings(*resolve(given if "preset" in given else self.settings | given))

    def _add(self, edits: Iterable[Edit]) -> None:
        values = dict(self._edits)
        for target, value in edits:
            # The scale keeps its place, so that loads set after it stay as they were typed.
            if target != ALL_LOAD:
                values.pop(target, None)
            values[target] = value
        self._replace(Edit(*pair) for pair in values.items() if pair != (ALL_LOAD, 1))

    def _replace(self, edits: Iterable[Edit]) -> None:
        if (edits := tuple(edits)) != self._edits:
            self.edited = edited(self.case, edits)
            self._earlier_edits.append(self._edits)
            self._edits = edits

    def _keep(self, outcome: Outcome, edits: tuple[Edit, ...]) -> Run:
        with self._lock:
            self._last_number = number = (
                max([self._last_number, *(r.number for r in self.runs)]) + 1
            )
            run = kept_run(number, self.case, self._origin, edits, outcome, self._shelf)
            self.runs = [*self.runs, run]
        return run

    def _run(self, number: int) -> Run:
        for run in self.runs:
            if run.number == number:
                return run
        raise InputError(f"The study has no run {number}.")

    def _add_table(self, content: bytes, file_name: str) -> None:
        """Ranges become edits. Coordinates bear on no result, so they go to the case itself."""
        changed = with_side_table(self.edited, content, file_name)
        self._add(edits_between(self.edited, changed))
        old, new = (
            np.nan if c is None else c for c in (self.case.coordinates, changed.coordinates)
        )
        if not np.array_equal(old, new, equal_nan=True):
            self.case = replace(self.case, coordinates=changed.coordinates)
            self.edited = edited(self.case, self._edits)
            self.runs = [replace(run, _case=self.case) for run in self.runs]

    def _copy(self) -> "Study":
        twin = copy.copy(self)
        twin.runs, twin._earlier_edits = list(self.runs), list(self._earlier_edits)
        return twin
