"""A case at each time of a profile."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.arrays import Indices
from solver.errors import InputError, some_of
from solver.families.edits import Target, make_edit, parse_target, row_of
from solver.grid.case import Case
from solver.grid.columns import Bus
from solver.grid.elements import Draft, Field
from solver.grid.profile import Profile

REGIONS = {"area": Bus.BUS_AREA, "zone": Bus.ZONE}
LOADS = {"load_mw": Bus.PD, "load_mvar": Bus.QD}


class TotalLoad(NamedTuple):
    """That of an area, a zone or the whole case. Its buses keep their shares of it."""

    region: str
    """Empty for the whole case."""
    number: int
    field: str

    def __str__(self) -> str:
        return f"{self.region}.{self.number}.{self.field}" if self.region else self.field

    @property
    def unit(self) -> str:
        return Target("bus", 0, self.field).unit

    def buses(self, case: Case) -> Indices:
        if not self.region:
            return np.arange(len(case.bus))
        numbers = case.bus[:, REGIONS[self.region]]
        if self.number not in numbers:
            known = some_of([f"{number:g}" for number in np.unique(numbers)], 10)
            raise InputError(f"{case.name} has no {self.region} {self.number}, only {known}.")
        return np.flatnonzero(numbers == self.number)


class ProfileError(InputError):
    """Its `row` and `column` count from 0, so that a reader can name them as its file does."""

    def __init__(self, profile: Profile, row: int | None, column: int, cause: object) -> None:
        place = f"column {column + 1}" if row is None else f"at {profile.times[row]}"
        super().__init__(f"The profile, {place}: {cause}")
        self.row, self.column, self.cause = row, column, str(cause)


def parse_column(title: str, case: Case) -> Target | TotalLoad:
    pattern = rf"(?:({'|'.join(REGIONS)})[. ](-?[0-9]{{1,18}})[. ])?({'|'.join(LOADS)})"
    if parts := re.fullmatch(pattern, title.strip().lower()):
        return TotalLoad(parts[1] or "", int(parts[2] or 0), parts[3])
    return parse_target(title, case)


class Timeline:
    """Reads and checks the columns once, so that each time costs only a few array operations.

    Total loads are set first, then single values, and last the scale of all load.
    """

    def __init__(self, case: Case, profile: Profile) -> None:
        self.case, self.profile = case, profile
        self._totals: list[tuple[int, TotalLoad, Indices]] = []
        groups: dict[Field, list[tuple[int, int]]] = {}
        seen: set[Target | TotalLoad] = set()
        for column, title in enumerate(profile.columns):
            try:
                target = parse_column(title, case)
                if target in seen:
                    raise InputError(f"{target} has two columns.")
                if isinstance(target, TotalLoad):
                    self._totals.append((column, target, target.buses(case)))
                else:
                    groups.setdefault(target.definition, []).append((column, row_of(case, target)))
            except InputError as error:
                raise ProfileError(profile, None, column, error) from None
            seen.add(target)
        self._totals.sort(key=lambda total: total[1].region)
        ordered = sorted(groups.items(), key=lambda group: not group[0].takes_arrays)
        self._groups = [(field, np.transpose(pairs)) for field, pairs in ordered]
        for _, (columns, _) in self._groups:
            self._check(columns)
        for total in self._totals:
            self._check_total(*total)

    def __reduce__(self) -> tuple[type, tuple[Case, Profile]]:
        return Timeline, (self.case, self.profile)

    def _check(self, columns: Indices) -> None:
        """The columns are of one field, so it is enough to try the values most apt to fail."""
        values = self.profile.values[:, columns]
        known = np.where(np.isnan(values), 1.0, values)
        for place in (known.argmin(), known.argmax(), np.abs(known - 0.5).argmin()):
            time, column = divmod(int(place), len(columns))
            try:
                make_edit(self.profile.columns[columns[column]], known.item(place), self.case)
            except InputError as error:
                raise ProfileError(self.profile, time, int(columns[column]), error) from None

    def _check_total(self, column: int, total: TotalLoad, buses: Indices) -> None:
        values = self.profile.values[:, column]
        for time in np.flatnonzero(np.isinf(values)).tolist():
            raise ProfileError(self.profile, time, column, f"{total} must be a finite number.")
        if not self.case.bus[buses, LOADS[total.field]].sum():
            for time in np.flatnonzero(np.abs(values) > 0).tolist():
                cause = f"{total} is 0 in the case, so no bus has a share of {values[time]:g}."
                raise ProfileError(self.profile, time, column, cause)

    def at(self, time: int) -> Case:
        """With the values of this row of the profile, counted from 0."""
        draft = Draft(self.case)
        for column, total, buses in self._totals:
            loads, wanted = draft.table("bus")[:, LOADS[total.field]], self.profile.values[time]
            if not np.isnan(wanted[column]) and (present := loads[buses].sum()):
                loads[buses] *= wanted[column] / present
        for field, (columns, rows) in self._groups:
            values = self.profile.values[time, columns]
            rows, values = rows[~np.isnan(values)], values[~np.isnan(values)]
            if field.takes_arrays:
                field.write(draft, rows, values)
            else:
                for row, value in zip(rows.tolist(), values.tolist(), strict=True):
                    field.write(draft, row, value)
        return draft.finished()


def timeline_of(case: Case) -> Timeline:
    """Over its own profile. The cases that it gives have none."""
    if case.profile is None:
        raise InputError(
            f"{case.name} has no profile of its own; give one as a table with a column of times, "
            "and columns such as load or bus.5.load_mw."
        )
    return Timeline(replace(case, profile=None), case.profile)
