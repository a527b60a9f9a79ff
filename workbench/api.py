"""The functions that `import workbench` offers."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from solver.diagnosis import verdict
from solver.errors import InputError, chosen_names
from solver.grid.network import Network
from solver.grid.powerflow import solve_power_flow
from solver.opf.solve import Solve
from workbench.cases import CaseSource, load
from workbench.diagnosis import Diagnosis
from workbench.results import PowerFlowResult, Result
from workbench.settings import resolve

if TYPE_CHECKING:
    from workbench.page.dashboard import Dashboard


def solve(
    case: CaseSource,
    *,
    warm_start: Result | None = None,
    on_iteration: Callable[[dict[str, Any]], object] | None = None,
    **settings: Any,
) -> Result:
    """Solves an OPF. The settings are the command line's flags, with `_` for `-`.

    `warm_start` is an optimum of the same grid to start from; the run falls back to a cold
    start where that does not help. `on_iteration` is given each row of the trace as it arises,
    and stops the run by returning False.
    """
    problem, options = resolve(settings)
    if not isinstance(warm_start, Result | None):
        raise InputError("A warm start is an earlier result of `solve`.")
    run = Solve(load(case), problem, options, warm_start._outcome if warm_start else None)
    for record in run:
        if on_iteration and on_iteration(dict(record.row)) is False:
            break
    return Result(run.outcome())


def powerflow(case: CaseSource, *, enforce_q_limits: bool = False) -> PowerFlowResult:
    """Solves the power flow at the case's own dispatch and set-points."""
    network = Network(load(case))
    return PowerFlowResult(network, solve_power_flow(network, enforce_q_limits=enforce_q_limits))


def diagnose(
    subject: Result | CaseSource,
    *,
    may_give: str | Iterable[str] | None = None,
    try_all: bool = False,
    on_progress: Callable[[str], None] | None = None,
    **settings: Any,
) -> Diagnosis:
    """Says why a run failed and finds a fix. Takes a result, or a case and `solve`'s settings.

    `may_give` names the limit sets that a fix may relax, and `load` for shedding; by default all.
    `try_all` runs every classic remedy instead of stopping at the first that works.
    """
    sets = verdict.MAY_GIVE
    if may_give is not None:
        sets = chosen_names("set that may give", may_give, sets)
    if isinstance(subject, Result) and settings:
        raise InputError("A result is diagnosed with its own settings; pass its case instead.")
    result = subject if isinstance(subject, Result) else solve(subject, **settings)
    progress = on_progress or (lambda _: None)
    report = verdict.diagnose(result._outcome, progress, may_give=sets, try_all=try_all)
    return Diagnosis(result, report)


def dashboard(case: CaseSource | None = None, **settings: Any) -> Dashboard:
    """The page: inline in a notebook, or in a browser tab with `.show()`."""
    from workbench.page.dashboard import Dashboard

    return Dashboard(case, settings)
