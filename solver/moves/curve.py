"""The objective against the number of moves."""

from typing import NamedTuple

from solver.grid.case import Case
from solver.ipm.options import Options
from solver.ipm.trace import Status
from solver.opf.moves import FewMoves, Move
from solver.opf.problem import Problem
from solver.opf.tight import TightLimit


class CurvePoint(NamedTuple):
    max_moves: int
    status: str
    """optimal, or infeasible where no set that was tried meets every limit."""
    objective: float
    moves: tuple[Move, ...]
    """Where it is infeasible, those that leave the least violation."""
    broken: tuple[TightLimit, ...]


class Curve(NamedTuple):
    case: Case
    problem: Problem
    options: Options
    status: Status
    points: tuple[CurvePoint, ...]
    """From no move on."""
    found: FewMoves
    """With the moves of the fewest."""
    seconds: float
    warnings: tuple[str, ...]

    @property
    def objective_unit(self) -> str:
        return self.problem.objective_unit(self.case)
