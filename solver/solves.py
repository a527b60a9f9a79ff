"""Which kind of solve a problem takes."""

from collections.abc import Callable

from solver.executor import Executor
from solver.grid.case import Case
from solver.ipm.options import Options
from solver.opf.outcome import Outcome
from solver.opf.problem import Problem
from solver.opf.solve import Solve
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
) -> Solve | SecureSolve:
    """The solve for any problem. `executor` runs its screenings, and `progress` follows them.

    After each screening of a search, `say` is told how it stands.
    """
    if not problem.outages:
        return Solve(case, problem, options, warm)
    kind = Search if problem.screens else SecureSolve
    return kind(case, problem, options, warm, executor or Executor(), progress, say)
