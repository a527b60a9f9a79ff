"""The commands that solve."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, current_thread, main_thread
from typing import Any

import click

import workbench as wb
from solver.diagnosis.verdict import MAY_GIVE
from solver.errors import chosen_names
from workbench.cli import flags, text
from workbench.cli.progress import progress_bar
from workbench.exports.files import output_path
from workbench.exports.plain import plain, to_json
from workbench.text import words


@click.command()
@flags.case
@flags.edits
@click.option("--enforce-q-limits", is_flag=True, help="Let voltages go where Qg runs out.")
@flags.as_json
@flags.out
def powerflow(case: wb.Case, enforce_q_limits: bool, as_json: bool, out: str | None) -> int:
    """Solve the power flow at the case's own dispatch."""
    path = None if out is None else output_path(out, wb.PowerFlowResult.FORMATS)
    flow = wb.powerflow(case, enforce_q_limits=enforce_q_limits)
    if path:
        flow.save(path)
    click.echo(to_json(flow.to_dict()) if as_json else text.powerflow(flow))
    return 0 if flow.converged else 1


@click.command()
@flags.solving
@flags.out
def solve(case: wb.Case, as_json: bool, out: str | None, **settings: Any) -> int:
    """Solve an optimal power flow, with a live log. Ctrl-C stops at the best point so far."""
    path = None if out is None else output_path(out, wb.Result.FORMATS)
    result = solved(case, settings, quiet=as_json)
    if path:
        result.save(path)
    click.echo(to_json(result.to_dict()) if as_json else text.result(result))
    return 0 if result.status == "optimal" else 1


@click.command()
@flags.solving
@click.option("--may-give", metavar="NAME,...", help="Limit sets that a fix may relax, and load.")
@click.option("--try-all", is_flag=True, help="Try every remedy, not only until one works.")
def diagnose(
    case: wb.Case, may_give: str | None, try_all: bool, as_json: bool, **settings: Any
) -> int:
    """Solve, say why it failed if it did, and try a fix."""
    sets = None if may_give is None else chosen_names("set that may give", may_give, MAY_GIVE)
    result = solved(case, settings, quiet=True)
    where = {name: settings[name] for name in ("workers", "scheduler")}
    diagnosis = wb.diagnose(result, may_give=sets, try_all=try_all, **where)
    click.echo(to_json(diagnosis.to_dict()) if as_json else text.diagnosis(diagnosis))
    return int(any(finding.code == "undecided" for finding in diagnosis.findings))


@click.command()
@flags.case
@flags.edits
@flags.as_json
def check(case: wb.Case, as_json: bool) -> int:
    """List the values that look mistyped, without solving."""
    causes = wb.check(case)
    facts = {"case": case.name, "causes": plain(causes), "warnings": list(case.warnings)}
    click.echo(to_json(facts) if as_json else text.check(causes, case))
    return int(bool(causes))


@click.command()
@flags.case
@flags.edits
@flags.problem
@click.option(
    "--at-optimum", is_flag=True, help="At the optimum without outages, not the case's dispatch."
)
@flags.executor
@flags.as_json
def screen(case: wb.Case, at_optimum: bool, as_json: bool, **settings: Any) -> int:
    """N-1 contingency analysis: rank the outages by the limits that they break."""
    subject = wb.solve(case, **settings | {"outages": None}) if at_optimum else case
    with progress_bar("Screening", "outages") as show:
        screening = wb.screen(subject, on_progress=show, **settings)
    click.echo(to_json(screening.to_dict()) if as_json else text.screening(screening))
    return 0 if screening.base_solved else 1


def solved(case: wb.Case, settings: dict[str, Any], *, quiet: bool) -> wb.Result:
    with interruption() as interrupted, progress_bar("Screening", "outages") as show:

        def on_iteration(row: dict[str, Any]) -> bool:
            # A search for few moves tells of each solve instead.
            if not quiet and not settings.get("max_moves"):
                heading = f"{words.LOG_HEADER}\n" if row["iteration"] == 1 else ""
                click.echo(heading + words.log_lines(row))
            return not interrupted.is_set()

        def on_screening(done: int, total: int) -> bool:
            show(done, total)
            return not interrupted.is_set()

        return wb.solve(
            case,
            on_iteration=on_iteration,
            on_screening=on_screening,
            on_progress=None if quiet else click.echo,
            **settings,
        )


@contextmanager
def interruption() -> Iterator[Event]:
    """Turns Ctrl-C into a request to stop after this iteration."""
    interrupted = Event()
    if current_thread() is not main_thread():
        yield interrupted
        return
    previous = signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, previous)


COMMANDS = (check, powerflow, solve, diagnose, screen)
