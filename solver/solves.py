"""Which kind of solve a problem takes."""

from collections.abc import Callable
from functools import partial

from solver.executor import Executor
from solver.grid.case import Case
from solver.ipm.options import Options
from solver.moves.curve import Curve, CurvePoint
from solver.moves.solve import FewMovesSolve, PointSolve, TradeoffSolve
from solver.opf.outcome import Outcome
from solver.opf.problem import Problem
from solver.opf.solve import Solve
from solver.opf.stepwise import Stepwise
from solver.search.loop import Search
from solver.security.scopf import SecureSolve
from solver.security.screening import Progress


def new_solve(
    case: Case,
    problem: Problem,
    options: Options,
    warm: Outcome | None = None,
    *,
    executor: Executor | None = None,
    progress: Progress = lambda done, total: None,
    say: Callable[[str], object] = lambda sentence: None,
) -> Stepwise:
    """The solve for any problem. `executor` runs its screenings, and `progress` follows them.

    After each screening of a search, and each solve of one for few moves,
    `say` is told how it stands.
    """
    if problem.max_moves is not None and problem.held is None:
        ordinary = partial(new_solve, executor=executor, progress=progress)
        return FewMovesSolve(case, problem, options, ordinary, say)
    if not problem.outages:
        return Solve(case, problem, options, warm)
    # Which units end at a limit is not known beforehand, so no one model holds those rules.
    is_automatic = problem.response == "operator" and problem.security == "preventive"
    kind = Search if problem.screens or is_automatic else SecureSolve
    return kind(case, problem, options, warm, executor or Executor(), progress, say)


def new_point(curve: Curve, point: CurvePoint) -> Stepwise:
    """The solve of one point of a curve, with all other counted controls held."""
    return PointSolve(curve, point, new_solve)


def new_tradeoff(
    case: Case,
    problem: Problem,
    options: Options,
    up_to: int | None = None,
    *,
    executor: Executor | None = None,
    say: Callable[[str], object] = lambda sentence: None,
) -> TradeoffSolve:
    """The search for the best moves of each number. `say` is told of each solve that it starts."""
    return TradeoffSolve(case, problem, options, partial(new_solve, executor=executor), say, up_to)
