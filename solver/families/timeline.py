"""A case at each time of a profile."""

import numpy as np

from solver.arrays import Indices
from solver.errors import InputError
from solver.families.edits import Target, make_edit, parse_target, row_of
from solver.grid.case import Case
from solver.grid.elements import Draft, Field
from solver.grid.profile import Profile


class Timeline:
    """Reads and checks the columns once, so that each time costs only a few array operations."""

    def __init__(self, case: Case, profile: Profile) -> None:
        self.case, self.profile = case, profile
        groups: dict[Field, list[tuple[int, int]]] = {}
        seen: set[Target] = set()
        for column, title in enumerate(profile.columns):
            try:
                target = parse_target(title, case)
                if target in seen:
                    raise InputError(f"{target} has two columns.")
                groups.setdefault(target.definition, []).append((column, row_of(case, target)))
            except InputError as error:
                raise InputError(f"The profile, column {column + 1}: {error}") from None
            seen.add(target)
        # A scale of all load comes last, so that it also scales the loads that the row sets.
        ordered = sorted(groups.items(), key=lambda group: not group[0].takes_arrays)
        self._groups = [(field, np.transpose(pairs)) for field, pairs in ordered]
        for _, (columns, _) in self._groups:
            self._check(columns)

    def _check(self, columns: Indices) -> None:
        """The columns are of one field, so it is enough to try the values most apt to fail."""
        values = self.profile.values[:, columns]
        known = np.where(np.isnan(values), 1.0, values)
        for place in (known.argmin(), known.argmax(), np.abs(known - 0.5).argmin()):
            time, column = divmod(int(place), len(columns))
            try:
                make_edit(self.profile.columns[columns[column]], known[time, column], self.case)
            except InputError as error:
                raise InputError(f"The profile, at {self.profile.times[time]}: {error}") from None

    def at(self, time: int) -> Case:
        """With the values of this row of the profile, counted from 0."""
        draft = Draft(self.case)
        for field, (columns, rows) in self._groups:
            values = self.profile.values[time, columns]
            rows, values = rows[~np.isnan(values)], values[~np.isnan(values)]
            if field.takes_arrays:
                field.write(draft, rows, values)
            else:
                for row, value in zip(rows.tolist(), values.tolist(), strict=True):
                    field.write(draft, row, value)
        return draft.finished()
