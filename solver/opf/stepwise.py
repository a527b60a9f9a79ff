"""What every kind of solve is to its consumer."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace

from solver.grid.case import Case
from solver.ipm.choice import load_linear_solver
from solver.ipm.options import Options
from solver.opf.model import Size
from solver.opf.outcome import Outcome
from solver.opf.record import Record


class Stepwise(ABC):
    """Iterate over it to solve, then take `outcome()`. Leaving the loop early is a stop."""

    size: Size
    """Of the model that is being solved."""

    def __init__(self, case: Case, options: Options) -> None:
        load_linear_solver(len(case.bus), options.linear_solver)
        self._case, self._options = case, options
        self._resumed, self._seconds = time.perf_counter(), 0.0

    @abstractmethod
    def __iter__(self) -> Iterator[Record]: ...

    @abstractmethod
    def outcome(self) -> Outcome: ...

    def finish(self) -> Outcome:
        for _ in self:
            pass
        return self.outcome()

    def _elapsed(self) -> float:
        """Time spent here, without what the consumer does between iterations."""
        return self._seconds + time.perf_counter() - self._resumed

    def _options_from_now(self) -> Options:
        """With what is left of the time limit."""
        if (limit := self._options.time_limit) is None:
            return self._options
        return replace(self._options, time_limit=max(limit - self._elapsed(), 1e-9))
