"""Bounds on the memory and the work of a whole file, where each statement alone is harmless."""

from solver.formats.matlab.values import (
    DEEPEST_NESTING,
    EvaluationError,
    Matrix,
    Operand,
    holds_only_texts,
)

MOST_VALUES = 60_000_000
MOST_STEPS = 2_500_000
"""A step is about a microsecond of work. Counting them gives the same verdict on any machine."""
# Steps for each value that is copied, computed, sorted, or handled on its own in Python.
COPY, COMPUTE, SORT, HANDLE = 0.0025, 0.03, 0.5, 1.0
_CELL_WEIGHT = 16
_TEXT_STEPS = 0.3
_STEPS_PER_SYMBOL = 4


class Budget:
    def __init__(self, symbols: int) -> None:
        """A long file gets the steps to go through it once, beside those for its loops."""
        self._steps_left: float = MOST_STEPS + _STEPS_PER_SYMBOL * symbols
        self._held = 0
        self.passing = 0
        """The values of the present statement's intermediate results."""

    def spend(self, steps: float) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise EvaluationError(
                f"the statements take over {MOST_STEPS:,} steps; is a loop endless or too long?"
            )

    def note_result(self, value: Operand) -> None:
        size = self.weigh(value)
        self.passing += size
        self.require_room(0)
        self.spend(2 + COPY * size)

    def hold(self, values: int) -> None:
        """Variables take this many values more, or fewer."""
        self._held += values
        self.require_room(0)

    def require_room(self, values: int) -> None:
        if self._held + self.passing + values > MOST_VALUES:
            raise EvaluationError(f"the statements make over {MOST_VALUES:,} values at a time")

    def weigh(self, value: Operand, depth: int = 0) -> int:
        """What is shared counts each time, since writing the case spells it out each time."""
        if depth > DEEPEST_NESTING:
            raise EvaluationError(f"nested more than {DEEPEST_NESTING} levels deep")
        if isinstance(value, str):
            return len(value)
        if isinstance(value, dict):
            count, parts = len(value), iter(value.values())
        elif value.dtype.kind == "O":
            count, parts = value.size, value.flat
            self.spend(3 + _TEXT_STEPS * count)
            if holds_only_texts(value):
                return _CELL_WEIGHT * count + sum(map(len, value.flat))
        else:
            return value.size
        self.spend(HANDLE * (2 + 1.5 * count))
        return _CELL_WEIGHT * count + sum(self.weigh(part, depth + 1) for part in parts)


def places(values: Matrix) -> int:
    """The weight of an array without the content of its cells."""
    return values.size * _CELL_WEIGHT if values.dtype.kind == "O" else values.size
