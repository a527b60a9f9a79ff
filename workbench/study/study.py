"""A case with the edits on top of it, its settings, and the runs made so far."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from threading import Lock
from typing import Any

from solver.diagnosis.verdict import Report
from solver.errors import InputError, counted
from solver.families.edits import ALL_LOAD, Edit, edited
from solver.formats.files import read_bytes, write_bytes
from solver.grid.case import Case, same_grid
from workbench.api import calls
from workbench.api.cases import CaseSource, load, with_outages_read
from workbench.api.changing import Edits, parsed_edits
from workbench.api.diagnosis import Diagnosis
from workbench.api.results import Result
from workbench.api.series import Series
from workbench.api.sweeps import Sweep
from workbench.api.tradeoffs import Tradeoff
from workbench.exports.files import output_path
from workbench.settings import as_settings, resolve
from workbench.study.file import ENDING, Basis, Contents, Dragged, read_contents, study_bytes
from workbench.study.recipes import Origin, unusual_settings
from workbench.study.run_store import RunStore
from workbench.study.runs import Run, kept_run
from workbench.study.series import require_same_elements


class Study:
    """A case, its edits, its settings and its runs. The dashboard works on one, and so can Python.

    Args:
        case: Anything that `load` takes.
        **settings: Those of `solve`, for every run.

    Attributes:
        case, edited: The case as it was loaded, and with the edits.
        settings: All of `solve`'s, defaults included.
        runs: A `Run` for each solve, oldest first.
        dragged: For each layout of the map, the buses that were dragged, with their places.
        origin: The `source` and the `side_tables` that the code which repeats a run will open.

    Example:
        >>> study = wb.Study("case5_pjm")
        >>> first = study.solve()
        >>> study.edit("load=1.05")
        >>> study.solve(warm_start=first).status
        'optimal'
        >>> study.save("summer.opfstudy")
        >>> wb.open_study("summer.opfstudy")
        <Study of pglib_opf_case5_pjm: 1 edit, 2 runs>
    """

    def __init__(self, case: CaseSource, **settings: Any) -> None:
        self.case = self.edited = load(case)
        self.settings: dict[str, Any] = overridden({}, settings, self.case)
        self.runs: list[Run] = []
        self.origin = Origin(str(case) if isinstance(case, str | os.PathLike) else "")
        self.dragged: Dragged = {}
        self._history: tuple[tuple[Edit, ...], ...] = ((),)
        self._edit_texts: tuple[str, ...] = ()
        self._swept: tuple[Sweep | None, Basis | None] = (None, None)
        self._series: tuple[Series | None, list[str]] = (None, [])
        self._tradeoff: tuple[Tradeoff | None, list[str]] = (None, [])
        self._last_number, self._store, self._lock = 0, RunStore(), Lock()

    def __repr__(self) -> str:
        counts = counted(len(self.edits), "edit"), counted(len(self.runs), "run")
        return f"<Study of {self.case.name}: {', '.join(counts)}>"

    @property
    def edits(self) -> list[str]:
        """In their order, as `with_edits` takes them. Assigning a list replaces them all."""
        return list(self._edit_texts)

    @edits.setter
    def edits(self, edits: Edits) -> None:
        self._replace(parsed_edits(edits, self.case))

    def edit(self, edits: Edits) -> None:
        """Adds edits. A new value replaces an earlier edit of the same thing.

        Args:
            edits: As for `with_edits`, such as "branch.12.rating_mva=150".
        """
        values = dict(self._history[-1])
        for target, value in parsed_edits(edits, self.edited):
            # The scale keeps its place, so that loads set after it stay as they were typed.
            if target != ALL_LOAD:
                values.pop(target, None)
            values[target] = value
        self._replace(Edit(*pair) for pair in values.items() if pair != (ALL_LOAD, 1))

    @property
    def can_undo(self) -> bool:
        """Whether there is a change to the list of edits to take back."""
        return len(self._history) > 1

    def undo(self) -> None:
        """Takes back the last change to the list of edits."""
        self._go_to(self._history[:-1] or self._history)

    def solve(self, *, warm_start: Result | None = None, **settings: Any) -> Result:
        """Solves the edited case, and keeps the run.

        Args:
            warm_start: An earlier optimum to start from.
            **settings: They override the study's, for this run only.
        """
        settings = overridden(self.settings, settings, self.case)
        result = calls.solve(self.edited, warm_start=warm_start, **settings)
        self.keep(result, self.edits)
        return result

    def keep(self, result: Result, edits: Edits) -> Run:
        """Adds a run that was solved elsewhere, such as on another thread.

        Args:
            result: Of the study's case with these edits.
            edits: As for `with_edits`.
        """
        with self._lock:
            self._last_number = number = (
                max([self._last_number, *(r.number for r in self.runs)]) + 1
            )
            run = kept_run(number, self.case, self.origin, parsed_edits(edits), result, self._store)
            self.runs = [*self.runs, run]
        return run

    def diagnose(self, number: int | None = None, **options: Any) -> Diagnosis:
        """Diagnoses a run, and keeps that with it: `Run.diagnosis` gives it back, also from a file.

        Args:
            number: Of the run; by default the last.
            **options: Those of `diagnose`, such as `may_give`.

        Example:
            >>> study = wb.Study("case5_pjm", load_scale=3)
            >>> _ = study.solve()
            >>> summary = study.diagnose().summary
            >>> study.save("high.opfstudy")
            >>> wb.open_study("high.opfstudy").runs[-1].diagnosis().summary == summary
            True
        """
        run = next((run for run in self.runs[::-1] if number in (None, run.number)), None)
        if run is None:
            raise InputError(f"The study has no run {number or 'yet'}.")
        diagnosis = calls.diagnose(run.result(), **options)
        self.keep_diagnosis(run.number, diagnosis.report)
        return diagnosis

    def keep_diagnosis(self, number: int, report: Report) -> None:
        """Keeps a diagnosis that was made elsewhere, in place of an earlier one.

        Args:
            number: Of the run. It is replaced in `runs` by one that has the diagnosis.
            report: The `report` of a `Diagnosis`.
        """
        with self._lock:
            self.runs = [replace(r, report=report) if r.number == number else r for r in self.runs]

    @property
    def sweep(self) -> Sweep | None:
        """The last sweep. Assign one to have it saved with the study and shown in the page."""
        return self._swept[0]

    @sweep.setter
    def sweep(self, sweep: Sweep | None) -> None:
        self.keep_sweep(sweep, self.edits, self.settings)

    def keep_sweep(self, sweep: Sweep | None, edits: list[str], settings: dict[str, Any]) -> None:
        """Sets `sweep` to one that was made with other edits or settings than the present ones.

        Args:
            sweep: Of the study's case.
            edits, settings: Those that it was made with.
        """
        self._swept = sweep, self._basis(sweep, edits, settings) if sweep else None

    @property
    def sweep_is_stale(self) -> bool:
        """Whether a setting, or an edit of another value, has changed since the sweep."""
        sweep, basis = self._swept
        return sweep is not None and basis != self._basis(sweep, self.edits, self.settings)

    @property
    def series(self) -> Series | None:
        """The last series. Assign one to have it saved with the study and shown in the page."""
        return self._series[0]

    @series.setter
    def series(self, series: Series | None) -> None:
        self.keep_series(series, self.edits)

    def keep_series(self, series: Series | None, edits: list[str]) -> None:
        """Sets `series` to one that was made with other edits than the present ones.

        Args:
            series: Of the study's case.
            edits: Those that it was made with.
        """
        if series:
            require_same_elements(series.case, self.case)
        self._series = series, edits

    @property
    def series_edits(self) -> list[str]:
        """Those that the series was made with."""
        return self._series[1]

    @property
    def series_is_stale(self) -> bool:
        """Whether a setting or an edit has changed since the series."""
        series, edits = self._series
        if series is None:
            return False
        then, now = (unusual_settings(self.case, each.settings) for each in (series, self))
        return (edits, then) != (self.edits, now)

    @property
    def tradeoff(self) -> Tradeoff | None:
        """The last trade-off. Assign one to have it saved with the study and shown in the page."""
        return self._tradeoff[0]

    @tradeoff.setter
    def tradeoff(self, tradeoff: Tradeoff | None) -> None:
        self.keep_tradeoff(tradeoff, self.edits)

    def keep_tradeoff(self, tradeoff: Tradeoff | None, edits: list[str]) -> None:
        """Sets `tradeoff` to one that was made with other edits than the present ones.

        Args:
            tradeoff: Of the study's case with these edits.
            edits: Those that it was made with.
        """
        if tradeoff and not same_grid(tradeoff.case, self.case):
            raise InputError(f"The trade-off is of {tradeoff.case.name}, not of the study's grid.")
        self._tradeoff = tradeoff, edits

    @property
    def tradeoff_edits(self) -> list[str]:
        """Those that the trade-off was made with."""
        return self._tradeoff[1]

    @property
    def tradeoff_is_stale(self) -> bool:
        """Whether an edit, or a setting other than `max_moves`, has changed since the trade-off."""
        tradeoff, edits = self._tradeoff
        if tradeoff is None:
            return False
        now = unusual_settings(self.case, self.settings | {"max_moves": None})
        return (edits, unusual_settings(self.case, tradeoff.settings)) != (self.edits, now)

    def set_profile(self, profile: Any, warnings: Iterable[str] = ()) -> None:
        """Gives the case another profile. Edits and runs stay, and the last series is dropped.

        Args:
            profile: As for `load`.
            warnings: Those of its reader, if it was read elsewhere.
        """
        case = load(self.case, profile=profile)
        case = replace(case, warnings=tuple(dict.fromkeys([*case.warnings, *warnings])))
        self.edited = edited(case, self._history[-1])
        self.case, self.series = case, None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes everything but the undo history to one file, which `open_study` reads.

        Args:
            path: Ends in `.opfstudy`. If writing fails, an older file there stays whole.
        """
        write_bytes(output_path(path, (ENDING,)), bytes(self))

    def __bytes__(self) -> bytes:
        parts = self.case, self.origin, self.edits, self.settings, self.runs
        series = self.series.outcome if self.series else None, self.series_edits
        curve = self.tradeoff.outcome if self.tradeoff else None, self.tradeoff_edits
        return study_bytes(Contents(*parts, *self._swept, self.dragged, *series, *curve))

    def _basis(self, sweep: Sweep, edits: list[str], settings: dict[str, Any]) -> Basis:
        others = [edit for edit in edits if edit.rpartition("=")[0] != sweep.over]
        return Basis(others, unusual_settings(self.case, settings))

    def _replace(self, edits: Iterable[Edit]) -> None:
        if (edits := tuple(edits)) != self._history[-1]:
            self._go_to((*self._history, edits))

    def _go_to(self, history: tuple[tuple[Edit, ...], ...]) -> None:
        self.edited = edited(self.case, history[-1])
        self._history, self._edit_texts = history, tuple(map(str, history[-1]))


def overridden(old: Mapping[str, Any], given: Mapping[str, Any], case: Case) -> dict[str, Any]:
    """All settings, with the given ones in place of the old. A preset starts afresh."""
    given, notes = with_outages_read(dict(given), case)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return as_settings(*resolve(given if "preset" in given else {**old, **given}))


def open_study(path: str | os.PathLike[str]) -> Study:
    """Opens a study that `Study.save` or the dashboard wrote, in this or any earlier release.

    Args:
        path: Of an `.opfstudy` file.

    Example:
        >>> wb.Study("case5_pjm").save("empty.opfstudy")
        >>> wb.open_study("empty.opfstudy").runs
        []
    """
    return read_study(read_bytes(Path(os.path.expanduser(path))), str(path))


def read_study(content: bytes, name: str) -> Study:
    stored = read_contents(content, name)
    study = Study(stored.case)
    study.origin, study.runs, study.dragged = stored.origin, stored.runs, stored.dragged
    study.edits, study.settings = stored.edits, stored.settings
    study.keep_sweep(stored.sweep, *stored.sweep_basis or (stored.edits, stored.settings))
    study.keep_series(Series(stored.series) if stored.series else None, stored.series_edits)
    study.keep_tradeoff(Tradeoff(stored.curve) if stored.curve else None, stored.curve_edits)
    return study
