"""Tries the likeliest corrections of a case that fails, to find the one that holds up."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from solver.diagnosis.causes import Cause
from solver.diagnosis.findings import Relaxation, Remedy
from solver.diagnosis.relax import relaxing_edits
from solver.diagnosis.remedies import Failed, Progress, surest_settings, tried
from solver.diagnosis.suspects.listing import ALARM, Ranked, alarms, ranked
from solver.diagnosis.suspects.relief import Violation
from solver.errors import InputError
from solver.families.edits import edited
from solver.families.limits import FAMILIES, KINDS
from solver.grid.case import Case

_MOST_TRIALS = 3
_CHOSEN_LOAD = 1.5
"""In decades: if the user has raised the load, that is the likelier reason for a failure."""


def as_remedy(cause: Cause, run: Failed, needed: Sequence[Relaxation] = ()) -> Remedy:
    """It lists those of the `needed` relaxations that the correction itself brings about."""
    corrected = edited(run.case, cause.edits) if needed else run.case
    met = tuple(
        each
        for each in needed
        if each.name.kind in KINDS
        and relaxing_edits(run.case, run.problem, [each])
        and not relaxing_edits(corrected, run.problem, [each])
    )
    places = " and ".join(map(str, cause.elements))
    columns = ", ".join(dict.fromkeys(edit.target.definition.label for edit in cause.edits))
    description = f"Correct {columns}{places and ' of '}{places}"
    return Remedy(description, surest_settings(run.options), met, cause.tried, cause.edits)


class Blame:
    """A change that solves is not thereby the cause, so only those with evidence are tried."""

    def __init__(self, run: Failed, may_give: tuple[str, ...], progress: Progress) -> None:
        self._run, self._progress = run, progress
        self._fixed = {
            (family.element.name, field)
            for family in FAMILIES.values()
            if family.gives_with not in may_give
            for field in family.fields
        }
        self._tried: dict[object, Cause] = {}
        self.found: Cause | None = None
        progress("Looking for suspect values")
        self._candidates = ranked(run.case)

    @property
    def causes(self) -> tuple[Cause, ...]:
        """The one that holds up, and then all that are suspect by the data alone."""
        listed = alarms(self._candidates, self.found)
        return tuple(self._tried.get(cause.edits, cause) for cause in listed)

    def try_the_obvious(self) -> None:
        """What the data alone point to: one slip, or two."""
        first = next((each for each in self._allowed(self._candidates) if each.is_alarm), None)
        if first and not self._holds_up(first.cause):
            self._try(self._pairs(first.cause, None), 1)

    def try_the_rest(self, violation_of: Callable[[Failed], Violation | None]) -> None:
        """With the evidence of the failure itself."""
        violation = violation_of(run := self._run)
        singles = list(self._allowed(ranked(run.case, violation, is_gross=violation is None)))
        if singles and singles[0].is_alarm and not self._holds_up(first := singles[0].cause):
            corrected = run._replace(case=edited(run.case, first.edits))
            self._try(self._pairs(first, violation_of(corrected)), 1)
        self._try((each.cause for each in singles), _MOST_TRIALS - len(self._tried))

    def _pairs(self, first: Cause, violation: Violation | None) -> Iterator[Cause]:
        for second in self._allowed(ranked(edited(self._run.case, first.edits), violation)):
            both = first.together_with(second.cause)
            is_new = len({edit.target for edit in both.edits}) == len(both.edits)
            if is_new and _is_valid(self._run.case, both):
                yield both

    def _allowed(self, candidates: list[Ranked]) -> Iterator[Ranked]:
        doubt = _CHOSEN_LOAD * (self._run.problem.load_scale > 1)
        for each in candidates:
            changed = {(edit.target.element, edit.target.field) for edit in each.cause.edits}
            # What is less likely than a limit that the user holds fixed is no better a cause.
            if changed & self._fixed:
                return
            if each.is_plausible(doubt) and _is_valid(self._run.case, each.cause):
                yield each

    def _try(self, causes: Iterator[Cause], most: int) -> None:
        for cause in (cause for cause in causes if cause.edits not in self._tried):
            if self.found or most <= 0:
                return
            self._holds_up(cause)
            most -= 1

    def _holds_up(self, cause: Cause) -> bool:
        if cause.edits not in self._tried:
            remedy = as_remedy(cause, self._run)
            hasty = bool(self._tried) or cause.evidence["score"] < 2 * ALARM
            end = tried(remedy, self._run, self._progress, hasty=hasty).tried
            self._tried[cause.edits] = cause = replace(cause, tried=end)
            if cause.works:
                self.found = cause
        return self._tried[cause.edits].works


def _is_valid(case: Case, cause: Cause) -> bool:
    try:
        edited(case, cause.edits)
    except InputError:
        return False
    return True
