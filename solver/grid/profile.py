"""How some values of a case change over time."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """A table with a row for each time. Each row applies to the unchanged case.

    Attributes:
        times: A label for each row, such as "2011-01-01 17:00".
        columns: Headed like edits, such as "bus.5.load_mw" or "generator.30.pg_max".
        values: Read-only, shaped (times, columns). NaN leaves the case's own value.
    """

    times: tuple[str, ...]
    columns: tuple[str, ...]
    values: Floats

    def __post_init__(self) -> None:
        values = np.array(self.values, dtype=float, order="C")
        if values.shape != (len(self.times), len(self.columns)) or not values.size:
            raise InputError(
                f"the profile has {len(self.times):,} times and {len(self.columns):,} columns, "
                f"but {' by '.join(map(str, values.shape))} values"
            )
        values.flags.writeable = False
        object.__setattr__(self, "values", values)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Profile)
            and (self.times, self.columns) == (other.times, other.columns)
            and np.array_equal(self.values, other.values, equal_nan=True)
        )

    def __repr__(self) -> str:
        return f"<Profile: {len(self.times):,} times, {len(self.columns):,} columns>"
