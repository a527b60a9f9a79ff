"""The flags that describe a problem and the solver. `resolve` checks their values."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import click

from solver.families.controls import CONTROLS
from solver.families.flow import FLOW_LIMITS, OUTAGE_RATINGS
from solver.families.limits import LIMIT_SETS
from solver.families.objectives import OBJECTIVES
from solver.ipm.linear import LINEAR_SOLVERS
from solver.ipm.options import ALGORITHMS, SAFEGUARDS, STARTS, Options
from solver.opf.problem import SECURITY_MODES

Command = TypeVar("Command", bound=Callable[..., Any])


def _choice(flag: str, choices: Iterable[str], about: str) -> Any:
    return click.option(flag, metavar="|".join(choices), help=about)


def _some(flag: str, choices: Iterable[str], about: str) -> Any:
    return click.option(flag, metavar="NAME,...", help=f"{about}: {', '.join(choices)}; or none.")


def _number(flag: str, kind: type, about: str) -> Any:
    default = getattr(Options, flag[2:].replace("-", "_"), None)
    suffix = f" Default {default:g}." if default is not None else ""
    return click.option(flag, type=kind, metavar="N" if kind is int else "X", help=about + suffix)


def _switch(flag: str, about: str) -> Any:
    return click.option(flag, is_flag=True, help=about)


_PROBLEM_FLAGS = (
    click.option("--preset", metavar="P1..P12", help="One of the paper's problems."),
    _choice("--objective", OBJECTIVES, "Default cost; without costs, generation."),
    _some("--controls", CONTROLS, "What may move (default pg,vg)"),
    _some("--without", LIMIT_SETS, "Limit sets to switch off"),
    _choice("--flow-limit", FLOW_LIMITS, "What a rating limits. Default mva."),
    _number("--load-scale", float, "Multiplies every load, P and Q."),
    _switch("--discrete", "End with taps, shunts and shifters on their steps."),
    click.option(
        "--outages",
        metavar="ROW,...|all|FILE",
        help="Branch rows; g5 for generator 5; all branches; generators; or a contab or CSV file.",
    ),
    _choice(
        "--security", SECURITY_MODES, "Whether units move after an outage. Default preventive."
    ),
    _number("--redispatch", float, "How far they may, as a share of Pmax - Pmin. Default 0.1."),
    _choice("--outage-rating", OUTAGE_RATINGS, "RATE_A, B or C after an outage. Default a."),
    _switch("--iterative", "Model only the outages that matter. Implied by all and generators."),
)
_SOLVER_FLAGS = (
    _choice("--algorithm", ALGORITHMS, "Default auto."),
    _switch("--as-published", "The paper's method to the letter, without safeguards."),
    _number("--max-iterations", int, "For each solve."),
    _number("--time-limit", float, "In seconds."),
    _choice("--linear-solver", ("auto", *LINEAR_SOLVERS), "Default auto."),
    _number("--tolerance", float, "For violation, dual residual and gap."),
    _number("--initial-barrier", float, "The first barrier parameter, mu0."),
    _number("--boundary-fraction", float, "How far a step may go to the boundary, gamma."),
    _number("--centering", float, "The least share of the gap that the barrier keeps."),
    _number("--correctors", int, "The most centrality correctors per iteration."),
    _choice("--start", STARTS, "The starting point. Default auto."),
    _some("--without-safeguards", SAFEGUARDS, "Safeguards to switch off"),
)

edits = click.option(
    "--edit",
    "edits",
    multiple=True,
    metavar="WHAT=X",
    help="A change to the case, as in branch.12.rating_mva=150. May be repeated.",
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
out = click.option("--out", metavar="FILE", help="Write .m, .json, .xlsx, .zip (CSV) or .html.")


def settings(command: Command) -> Command:
    for flag in reversed(_PROBLEM_FLAGS + _SOLVER_FLAGS):
        command = flag(command)
    return command


def problem(command: Command) -> Command:
    for flag in reversed(_PROBLEM_FLAGS):
        command = flag(command)
    return command


def executor(command: Command) -> Command:
    """Adds `workers` and `scheduler`, the arguments of an `Executor`."""
    workers = click.option(
        "--workers", type=int, metavar="N", help="Local processes. Default: as the work needs."
    )
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to run on.")
    return workers(scheduler(command))
