"""How a function is called, and what a call costs."""

from collections.abc import Callable
from typing import NamedTuple

from solver.formats.matlab.budget import Budget
from solver.formats.matlab.values import EvaluationError, Operand, shape_of

_WORKING_COPIES = 3


class Function(NamedTuple):
    apply: Callable[..., Operand | tuple[Operand, ...]]
    steps: float = 5
    rate: float = 0
    """Further steps for each value in its arguments."""
    several: Callable[..., tuple[Operand, ...]] | None = None
    """Takes the place of `apply` where asking for more outputs changes the first."""

    def call(
        self, name: str, arguments: list[Operand], count: int, budget: Budget
    ) -> list[Operand]:
        budget.spend(2 + 1.5 * self.steps + len(arguments))
        for argument in arguments if self.rate else ():
            height, width = shape_of(argument)
            size = budget.weigh(argument)
            budget.spend(3 + self.rate * max(height * width, height, width) + size / 200)
            budget.require_room(_WORKING_COPIES * size)
        try:
            results = (self.several if count > 1 and self.several else self.apply)(*arguments)
        except TypeError:
            raise EvaluationError(f"'{name}' cannot take these arguments here") from None
        except EvaluationError as error:
            raise EvaluationError(f"{error} (in '{name}')") from None
        if not isinstance(results, tuple):
            return [results]
        budget.spend(len(results))
        return list(results[:count])


def options(given: tuple[Operand, ...], *known: str) -> set[str]:
    for option in given:
        if not (isinstance(option, str) and option.lower() in known):
            raise EvaluationError(f"the options are only {', '.join(map(repr, known))}")
    return {str(option).lower() for option in given}
