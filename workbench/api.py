"""The functions that `import workbench` offers."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from solver.diagnosis import verdict
from solver.errors import InputError, chosen_names
from solver.executor import Executor
from solver.grid.network import Network
from solver.grid.powerflow import solve_power_flow
from solver.opf.limits import bands_of
from solver.studies.outage_flow import own_flow
from solver.studies.screening import Screen
from solver.studies.secure import StopScreening
from solver.studies.solves import new_solve
from workbench.cases import CaseSource, load
from workbench.diagnosis import Diagnosis
from workbench.outages import with_outage_file_read
from workbench.results import PowerFlowResult, Result
from workbench.screening import Screening
from workbench.settings import resolve


def solve(
    case: CaseSource,
    *,
    warm_start: Result | None = None,
    on_iteration: Callable[[dict[str, Any]], object] | None = None,
    on_screening: Callable[[int, int], object] | None = None,
    on_progress: Callable[[str], object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Result:
    """Solves an OPF. The settings are the command line's flags, with `_` for `-`.

    `warm_start` is an optimum of the same grid to start from; the run falls back to a cold
    start where that does not help. `on_iteration` is given each row of the trace as it arises,
    and `on_screening` how many outages are done, and of how many. Either stops the run by
    returning False. `on_progress` is told in words how a search among outages stands.
    Screenings run on local `workers`, or on a Dask `scheduler`.
    """

    def progress(done: int, total: int) -> None:
        if on_screening and on_screening(done, total) is False:
            raise StopScreening

    if not isinstance(warm_start, Result | None):
        raise InputError("A warm start is an earlier result of `solve`.")
    warm, executor = warm_start._outcome if warm_start else None, Executor(workers, scheduler)
    loaded = load(case)
    settings, warnings = with_outage_file_read(settings, loaded)
    say = on_progress or (lambda _: None)
    run = new_solve(loaded, *resolve(settings), warm, executor=executor, progress=progress, say=say)
    for record in run:
        if on_iteration and on_iteration(dict(record.row)) is False:
            break
    outcome = run.outcome()
    return Result(replace(outcome, warnings=(*outcome.warnings, *warnings)))


def screen(
    subject: Result | CaseSource,
    *,
    on_progress: Callable[[int, int], object] = lambda done, total: None,
    workers: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> Screening:
    """Runs a power flow for each outage, at a result's state or at a case's own dispatch.

    The settings are those of a problem, and override a result's. By default every branch is
    tried. In corrective mode, an outage that breaks limits is also tried with a redispatch.
    """
    executor, is_result = Executor(workers, scheduler), isinstance(subject, Result)
    case = subject.case if isinstance(subject, Result) else load(subject)
    settings, warnings = with_outage_file_read(settings, case)
    given = {name: value for name, value in settings.items() if value is not None}
    problem, _ = resolve(
        subject.settings | {"outages": ()} | given if isinstance(subject, Result) else given
    )
    network = Network(case.with_load_scaled(problem.load_scale))
    planned = {}
    if isinstance(subject, Result):
        if problem.controls == subject.settings["controls"]:
            planned = {post.outage: post.state for post in subject._outcome.post_outage}
        if problem.load_scale != subject.settings["load_scale"]:
            raise InputError("A result is screened at its own load; pass its case instead.")
        state, solved = subject._outcome.state, subject.status == "optimal"
    else:
        flow = own_flow(network)
        state, solved = flow.state, flow.converged
    if not solved:
        warnings.append(
            "The result is no optimum, so nothing was screened."
            if is_result
            else "No power flow was found even without an outage, so nothing was screened. "
            "Try --at-optimum."
        )
    at = Screen(network, bands_of(network, problem), problem, state, planned)
    warnings = [*case.warnings, *network.warnings, *warnings]
    return Screening(at, solved, warnings, executor, on_progress)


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
    workers: int | None = None,
    scheduler: str | None = None,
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
    executor = Executor(workers, scheduler)
    if not isinstance(subject, Result):
        subject = solve(subject, workers=workers, scheduler=scheduler, **settings)
    progress = on_progress or (lambda _: None)
    report = verdict.diagnose(
        subject._outcome, progress, may_give=sets, try_all=try_all, executor=executor
    )
    return Diagnosis(subject, report)
