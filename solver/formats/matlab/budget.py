"""A bound on the work and memory of a whole file, where each statement alone is harmless."""

from solver.formats.matlab.values import DEEPEST_NESTING, EvaluationError, Value

MOST_VALUES = 100_000_000
_CELL_WEIGHT = 32
_ASSIGNMENT_WEIGHT = 200
# What is only read, or copied to take its original's place, costs time but no memory.
_PASSES_PER_VALUE = 10


class Budget:
    def __init__(self) -> None:
        self._left = MOST_VALUES

    def spend_on(self, value: Value, depth: int = 0) -> None:
        if depth > DEEPEST_NESTING:
            raise EvaluationError(f"nested more than {DEEPEST_NESTING} levels deep")
        if isinstance(value, dict | list):
            for row in [list(value.values())] if isinstance(value, dict) else value:
                self.spend(_CELL_WEIGHT * len(row))
                for inner in row:
                    self.spend_on(inner, depth + 1)
        else:
            self.spend(len(value) if isinstance(value, str) else value.size)

    def spend_on_assignments(self, count: int) -> None:
        self.spend(_ASSIGNMENT_WEIGHT * count)

    def spend_on_pass(self, values: int) -> None:
        self.spend(values // _PASSES_PER_VALUE)

    def spend(self, values: int) -> None:
        self._left -= values
        if self._left < 0:
            raise EvaluationError(f"the statements make over {MOST_VALUES:,} values in all")
