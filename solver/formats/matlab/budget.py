"""A bound on the work and memory of a whole file, where each statement alone is harmless."""

from solver.formats.matlab.values import DEEPEST_NESTING, EvaluationError, Matrix, Value

MOST_VALUES = 100_000_000
_CELL_WEIGHT = 16
# A changed copy takes its original's place, so it costs time but no memory.
_COPIES_PER_VALUE = 10


class Budget:
    def __init__(self) -> None:
        self._left = MOST_VALUES

    def spend_on(self, value: Value, depth: int = 0) -> None:
        if depth > DEEPEST_NESTING:
            raise EvaluationError(f"nested more than {DEEPEST_NESTING} levels deep")
        if isinstance(value, dict | list):
            for row in [list(value.values())] if isinstance(value, dict) else value:
                self._spend(_CELL_WEIGHT * len(row))
                for inner in row:
                    self.spend_on(inner, depth + 1)
        else:
            self._spend(len(value) if isinstance(value, str) else value.size)

    def spend_on_change(self, old: Matrix, new: Matrix) -> None:
        self._spend(max(0, new.size - old.size) + old.size // _COPIES_PER_VALUE)

    def _spend(self, values: int) -> None:
        self._left -= values
        if self._left < 0:
            raise EvaluationError(f"the statements make over {MOST_VALUES:,} values in all")
