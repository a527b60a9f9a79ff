"""The functions that solve."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from solver.diagnosis import suspects, verdict
from solver.diagnosis.causes import Cause
from solver.errors import InputError, chosen_names
from solver.executor import Executor
from solver.families.limits import bands_of
from solver.grid.network import Network
from solver.grid.powerflow import solve_power_flow
from solver.security.outage_flow import own_flow
from solver.security.scopf import StopScreening
from solver.security.screening import Screen
from solver.solves import new_solve
from workbench.api.cases import CaseSource, load, with_outages_read
from workbench.api.diagnosis import Diagnosis
from workbench.api.results import PowerFlowResult, Result
from workbench.api.screening import Screening
from workbench.settings import resolve
from workbench.tables.limits import limit_table, ranked, rent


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
    """Solves an AC optimal power flow, or with `outages` a security-constrained one (SCOPF).

    Args:
        case: Anything that `load` takes.
        warm_start: An optimum of the same grid to start from. A cold start follows if it does
            not help.
        on_iteration: Is given each row of the trace as it arises. Returning False stops the run.
        on_screening: Is told how many outages are screened, and of how many. It may also stop it.
        on_progress: Is told in words how a search among many outages, or for few moves, stands.
        workers, scheduler: Screenings run on so many local processes, or on the Dask scheduler at
            this address. By default, on as many cores as the work needs.
        **settings: The command line's flags, with `_` for `-`. A set is a list, or as in "pg,vg".

    Settings of the problem:
        preset: One of the paper's problems, "P1" to "P12". Other settings override it.
        objective: cost (such as $/h), generation (MW), deviation (pu²) or losses (MW).
        controls: What may move, of pg, vg, tap, shunt and phase. By default pg and vg.
        without: Limits to switch off, of v, flow, angle, pg, qg, tap, shunt, phase and interface.
        flow_limit: What a rating limits: mva (the default), current or series.
        load_scale: Multiplies every load, P and Q.
        discrete: Whether taps, shunts and phase shifters end on their steps.
        outages: Branch rows, "g5" for generator 5, "b69" for bus 69, "21+22" for several at once,
            "all", "generators", or a file that lists them: PSS/E's .con, a contab or a table.
        outage_labels: What results call outages, as in {"21+22": "North"}. A file brings its own.
        security, redispatch: preventive; or corrective, where each generator may move by this
            share of Pmax − Pmin after an outage (0.1).
        response: held (the default): after an outage, units hold their voltage, and one that
            splits the grid is left out. Or operator: they let go at a reactive limit, all share
            the imbalance, and the largest part of a split grid goes on.
        outage_rating: Which rating holds after an outage: a, b, c, or a factor on RATE_A.
        outage_voltage: By how many pu voltage limits give then: 0, or 0.05 under operator.
        iterative: Whether to model only the listed outages that screening shows to matter.
        max_moves: The most controls that may leave their values in the case, or "fewest".
        count: The controls whose changes are moves. By default pg, tap, shunt and phase.
        switching: Whether opening a branch is a move too.

    Settings of the method:
        algorithm, as_published: auto, mcc, pc or pd; and whether to follow the paper to the letter.
        tolerance, max_iterations, time_limit: By default 1e-6, 500, and no limit in seconds.
        start, linear_solver: auto, file, smooth or powerflow; auto, qdldl, cholmod or superlu.
        initial_barrier, boundary_fraction, centering, correctors, without_safeguards: μ0, γ and
            the other tuning that the manual's page on the method explains.

    Returns:
        A `Result`, also when there is no optimum; look at its `status`.

    Raises:
        InputError: The case or a setting cannot be used.

    Example:
        >>> result = wb.solve("case14_ieee", objective="losses", controls="pg,vg,tap")
        >>> result.status, result.objective_unit
        ('optimal', 'MW')
    """

    def progress(done: int, total: int) -> None:
        if on_screening and on_screening(done, total) is False:
            raise StopScreening

    if not isinstance(warm_start, Result | None):
        raise InputError("A warm start is an earlier result of `solve`.")
    warm, executor = warm_start.outcome if warm_start else None, Executor(workers, scheduler)
    loaded = load(case)
    settings, warnings = with_outages_read(settings, loaded)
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
    """Runs an N-1 contingency analysis: an AC power flow for each outage.

    Args:
        subject: A result, which is screened at its own state, or a case, at its own dispatch.
        on_progress: Is told how many outages are screened, and of how many.
        workers, scheduler: Where the power flows run, as for `solve`.
        **settings: Those of `solve`'s problem; they override a result's. By default `outages` is
            every branch. In corrective mode, one that breaks limits is also tried with redispatch.

    Example:
        >>> wb.screen(wb.solve("case14_ieee")).counts["splits"]
        1
    """
    executor, is_result = Executor(workers, scheduler), isinstance(subject, Result)
    case = subject.case if isinstance(subject, Result) else load(subject)
    settings, warnings = with_outages_read(settings, case)
    given = {name: value for name, value in settings.items() if value is not None}
    problem, _ = resolve(
        subject.settings | {"outages": ()} | given if isinstance(subject, Result) else given
    )
    network = Network(case.with_load_scaled(problem.load_scale))
    planned = {}
    if isinstance(subject, Result):
        if problem.controls == subject.settings["controls"]:
            planned = {post.outage: post.state for post in subject.outcome.post_outage}
        if problem.load_scale != subject.settings["load_scale"]:
            raise InputError("A result is screened at its own load; pass its case instead.")
        state, solved = subject.outcome.state, subject.outcome.has_dispatch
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
    """Solves the AC power flow at the case's own dispatch and voltage set-points.

    Args:
        case: Anything that `load` takes.
        enforce_q_limits: Whether a PV bus becomes a PQ bus when its generators reach a reactive
            limit.

    Example:
        >>> wb.powerflow("case14_ieee").converged
        True
    """
    network = Network(load(case))
    return PowerFlowResult(network, solve_power_flow(network, enforce_q_limits=enforce_q_limits))


def check(case: CaseSource) -> list[Cause]:
    """The values of a case that look mistyped, likeliest first, found without a solve.

    Args:
        case: As for `load`.

    Returns:
        Causes. Each has a `message`, `evidence`, the `edits` that would correct it, for
        `with_edits`, and the same as `changes`: a `table`, an `id` (None for a whole column), a
        `column` by MATPOWER's name, its `value`, and the `suggested` one. `tried` is None here.

    Example:
        >>> wb.check("lesson-impedance")[0].changes
        (Change(table='branch', id=45, column='BR_R', value=3.92, suggested=0.0392),)
    """
    return list(suspects.check(load(case)))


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
    """Says why a solve failed, and finds a fix that it has tried.

    Args:
        subject: A result; or a case, which is first solved with the `settings` of `solve`.
        may_give: The limit sets that a fix may relax, and "load" for shedding. By default all.
        try_all: Whether to run every change of method, not only until one works.
        on_progress: Is told in words what is being tried.
        workers, scheduler: Where the trials run, as for `solve`.

    Example:
        >>> wb.diagnose("lesson-impedance").remedies[0].description
        'Correct R of branch 45'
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
        subject.outcome, progress, may_give=sets, try_all=try_all, executor=executor
    )
    return Diagnosis(subject, report)


def bottlenecks(result: Result) -> pd.DataFrame:
    """The binding limits of an optimum, congestion first, and then those that nearly bind.

    Args:
        result: From `solve`. Without an optimum the table is empty.

    Columns:
        kind, id, outage, value, limit, unit, price: As in `Result.binding`.
        state: binding or near.
        rent: The congestion rent of a branch or an interface, which is its shadow price times its
            limit, in the objective's unit.

    Example:
        >>> first = wb.bottlenecks(wb.solve("case5_pjm")).iloc[0]
        >>> first["kind"], int(first["id"]), round(first["rent"], -2).item()
        ('flow', 6, 14700.0)
    """
    limits = result.outcome.tightness.limits if result.status == "optimal" else []
    listed = [*ranked(limits, "binding"), *ranked(limits, "near")]
    return limit_table(listed).assign(state=[t.state for t in listed], rent=list(map(rent, listed)))
