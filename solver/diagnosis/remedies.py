"""The classic cures for a run that fails, and trying them."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import fields, replace
from typing import Any, NamedTuple

from solver.diagnosis.findings import Remedy, Tried
from solver.diagnosis.relax import relaxing_edits
from solver.executor import Executor
from solver.families.edits import edited
from solver.grid.case import Case
from solver.ipm.options import Options
from solver.opf.moves import opened, switched
from solver.opf.outcome import Outcome
from solver.opf.problem import Problem
from solver.opf.solve import Solve
from solver.solves import new_solve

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


def applied(remedy: Remedy, run: "Outcome | Failed") -> tuple[Case, Problem, Options]:
    case, problem = edited(run.case, remedy.edits), run.problem
    if isinstance(run, Outcome) and run.few_moves and run.status != "optimal":
        # The moves are chosen anew.
        rows = opened((move.kind, move.id) for move in run.few_moves.moves)
        case, problem = switched(case, rows, in_service=True), replace(problem, held=None)
    case = edited(case, relaxing_edits(case, run.problem, remedy.relaxations))
    return case, *changed(problem, run.options, remedy.settings)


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


def tried(remedy: Remedy, run: "Failed", progress: Progress, *, hasty: bool = False) -> Remedy:
    """Solves with the remedy. A `hasty` trial is given up as soon as the method stalls."""
    return _Trial(progress, hasty)(run, remedy)


def tried_in_turn(
    remedies: list[Remedy], outcome: Outcome, progress: Progress, executor: Executor
) -> Generator[Remedy, None, None]:
    """In their own order, however the executor shares them out."""
    failed, ended, due = Failed.of(outcome), {}, 0
    if outcome.required_outages and executor == Executor():
        # The memory was checked for one such model, not for one on every core.
        executor = Executor(workers=1)

    def waiting() -> None:
        progress(f"Trying “{remedies[due].description}” and others")

    with closing(executor.run(_Trial(progress), failed, remedies, waiting)) as running:
        for number, remedy in running:
            ended[number] = remedy
            while due in ended:
                yield ended[due]
                due += 1


class Failed(NamedTuple):
    """A run, with just the outages that a fix has to secure."""

    case: Case
    problem: Problem
    options: Options

    @staticmethod
    def of(outcome: Outcome) -> "Failed":
        problem = replace(outcome.problem, outages=outcome.required_outages)
        return Failed(outcome.case, problem, outcome.options)


class _Trial:
    """Reports its iterations, unless it has been sent to another process."""

    def __init__(self, progress: Progress = lambda _: None, hasty: bool = False) -> None:
        self._progress, self._hasty = progress, hasty

    def __reduce__(self) -> tuple[Any, ...]:
        return _Trial, ()

    def __call__(self, failed: Failed, remedy: Remedy) -> Remedy:
        case, problem, options = applied(remedy, failed)
        # A cure that needs very many iterations counts as none.
        if not remedy.relaxations and "max_iterations" not in remedy.settings:
            most = min(options.max_iterations, _TRIAL_ITERATIONS)
            options = replace(options, max_iterations=most)
        # No one model holds the operator's rules.
        solve = (
            new_solve(case, replace(problem, iterative=False), options, executor=Executor(1))
            if problem.outages and problem.is_automatic
            else Solve(case, problem, options)
        )
        for record in solve:
            self._progress(f"Trying “{remedy.description}”: iteration {record.row['iteration']}")
            if self._hasty and record.row["strategy"] != options.scheme:
                break
        end = solve.outcome()
        return replace(
            remedy, tried=Tried(str(end.status), len(end.records), end.seconds, end.objective)
        )
