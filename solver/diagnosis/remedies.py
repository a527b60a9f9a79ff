"""The classic cures for a run that fails, and trying them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

from solver.diagnosis.findings import Remedy, Tried
from solver.diagnosis.relax import relaxed_case
from solver.grid.case import Case
from solver.ipm.options import Options
from solver.opf.outcome import Outcome
from solver.opf.problem import Problem
from solver.opf.solve import Solve

Progress = Callable[[str], None]
"""Is told what is going on at every iteration, and may raise to cancel."""

_TRIAL_ITERATIONS = 150


def changed(
    problem: Problem, options: Options, settings: Mapping[str, Any]
) -> tuple[Problem, Options]:
    of_problem = {field.name for field in fields(Problem)}
    return (
        replace(problem, **{key: settings[key] for key in settings.keys() & of_problem}),
        replace(options, **{key: settings[key] for key in settings.keys() - of_problem}),
    )


def applied(remedy: Remedy, outcome: Outcome) -> tuple[Case, Problem, Options]:
    case = relaxed_case(outcome.case, remedy.relaxations) if remedy.relaxations else outcome.case
    return case, *changed(outcome.problem, outcome.options, remedy.settings)


def surest_settings(options: Options) -> dict[str, Any]:
    """What it takes to get back to the default method."""
    default = Options(tolerance=options.tolerance, linear_solver=options.linear_solver)
    names = (field.name for field in fields(Options))
    return {n: getattr(default, n) for n in names if getattr(options, n) != getattr(default, n)}


def candidates(outcome: Outcome) -> Iterator[Remedy]:
    """The likeliest first."""
    options = outcome.options
    room: dict[str, Any] = {}
    if outcome.status == "time_limit":
        room = {"time_limit": None}
    elif outcome.status == "iteration_limit" and options.max_iterations < _TRIAL_ITERATIONS:
        room = {"max_iterations": Options.max_iterations}
    if room:
        yield Remedy("Let the run go on for longer", room)
    other = "mcc" if options.scheme == "pc" else "pc"
    other_name = {"mcc": "centrality corrections", "pc": "predictor-corrector"}[other]
    cures: dict[str, dict[str, Any]] = {
        "Turn the safeguards on": {"as_published": False, "without_safeguards": ()},
        f"Use {other_name}": {"algorithm": other},
        "Start from a smooth voltage profile": {"start": "smooth"},
        "Start from a power flow": {"start": "powerflow"},
        "Start with a larger μ0": {"initial_barrier": 100 * options.initial_barrier},
        "Start with a smaller μ0": {"initial_barrier": options.initial_barrier / 100},
        "Stay further from the boundary (γ = 0.9)": {"boundary_fraction": 0.9},
        "Lower the barrier more slowly": {"centering": 0.5},
    }
    for description, settings in cures.items():
        if replace(options, **settings) != options:
            yield Remedy(description, room | settings)
    if settings := surest_settings(options):
        yield Remedy("Use the default method", settings)


def tried(remedy: Remedy, outcome: Outcome, progress: Progress) -> Remedy:
    """Solves with the remedy. A cure that needs very many iterations counts as none."""
    case, problem, options = applied(remedy, outcome)
    if not remedy.relaxations and "max_iterations" not in remedy.settings:
        options = replace(options, max_iterations=min(options.max_iterations, _TRIAL_ITERATIONS))
    solve = Solve(case, problem, options)
    for record in solve:
        progress(f"Trying “{remedy.description}”: iteration {record.row['iteration']}")
    end = solve.outcome()
    return replace(
        remedy, tried=Tried(str(end.status), len(end.records), end.seconds, end.objective)
    )
