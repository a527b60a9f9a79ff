"""The least violation of a problem that has no solution, from the elastic OPF."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.diagnosis.elastic import ElasticModel
from solver.diagnosis.findings import Relaxation
from solver.diagnosis.prechecks import unserved_loads
from solver.diagnosis.relax import relaxing_edits
from solver.diagnosis.remedies import Failed, Progress
from solver.diagnosis.suspects.relief import Violation
from solver.families.edits import edited
from solver.families.family import Bands
from solver.families.limits import KINDS, bands_of
from solver.grid.network import Network, State
from solver.ipm.elastic import Elastic, Gives
from solver.ipm.method import InteriorPoint
from solver.ipm.options import Options
from solver.ipm.point import Solution
from solver.ipm.trace import Iteration, Status
from solver.opf.contingency import Contingency
from solver.opf.model import Model
from solver.opf.prices import Prices
from solver.opf.problem import Problem
from solver.opf.solve import Solve
from solver.opf.start import starting_state
from solver.security.outage_flow import OutageFlows

_MARGINS = (1e-3, 1e-2)
_OPTIONS = Options(initial_barrier=30.0, max_iterations=200)
_HASTY_ITERATIONS, _LOAD_ITERATIONS = 60, 100
_SETTLED_ITERATIONS = 3
_PATTERNS = 5
"""Of units at their limits after the outages, under the operator's rules."""
_ALL_LOAD = 100
"""In mean loads. Its true size would leave huge multipliers where a large grid is weakest."""


class LeastViolation(NamedTuple):
    proposals: list[list[Relaxation]]
    """The changes needed, with ever more margin; no lists at all if none could be found."""
    violation: Violation | None = None


def least_violation(
    run: Failed, may_give: tuple[str, ...], progress: Progress, *, hasty: bool = False
) -> LeastViolation:
    """A `hasty` search sheds no load, and ends early."""
    problem = run.problem
    network = Network(run.case.with_load_scaled(problem.load_scale))
    cut_off = unserved_loads(network)
    if cut_off:
        if "load" not in may_give:
            return LeastViolation([])
        network = Network(edited(network.case, relaxing_edits(network.case, problem, cut_off)))
    bands, start, outages = _model_parts(network, problem, progress)
    limits_only = tuple(name for name in may_give if name != "load")
    # A load that is absurdly high defeats the second of these, which stretches every limit first.
    stages = [limits_only, may_give, ("load",)] if "load" in may_give else [may_give]
    options = replace(_OPTIONS, max_iterations=_HASTY_ITERATIONS) if hasty else _OPTIONS
    for sets in dict.fromkeys(stages[:1] if hasty else stages):
        # Restoration would only confirm, slowly, that the next stage has to be tried.
        own = replace(options, without_safeguards=("restoration",) if sets != stages[-1] else ())
        what = "load" if "load" in sets else "the limits"
        best: tuple[ElasticModel, Solution] | None = None
        base, states = start, outages
        for _ in range(_PATTERNS if outages and problem.is_automatic else 1):
            if best:
                # At the new dispatch, other units may reach their limits.
                base = best[0].state(best[1].x)
                states = _after_outages(network, bands, problem, base, [*outages])
            elastic = ElasticModel(network, problem, bands, base, sets, states)
            found = _least(InteriorPoint(elastic.nlp, own), what, progress)
            if not found or (best and found.objective > (1 - _MARGINS[0]) * best[1].objective):
                break
            best = elastic, found
        if best:
            elastic, found = best
            given = [elastic.relaxations(found.x, margin) for margin in _MARGINS]
            prices = elastic.prices(found) if given[0] else None
            violation = _by_rows(network, elastic.state(found.x), prices, cut_off)
            return LeastViolation([cut_off + each for each in given], violation)
    return LeastViolation([])


def _least(solve: InteriorPoint, what: str, progress: Progress) -> Solution | None:
    settled = 0
    for count, iteration in enumerate(solve, 1):
        progress(f"Letting {what} give: iteration {count}")
        settled += _is_settled(iteration)
        if settled == _SETTLED_ITERATIONS:
            return solve.latest()
    return solve.latest() if solve.status == Status.OPTIMAL else None


def _is_settled(iteration: Iteration) -> bool:
    """Whether the violation is clearly above zero, and known to within a relaxation's margin.

    Where most of a grid plays no part in it, the last digits can take a hundred iterations.
    """
    feasibility, optimality, gap, _ = iteration.measures
    is_clear = iteration.objective > 30 * max(feasibility, gap)
    is_close = feasibility <= _MARGINS[0] and optimality <= 1e-2 and gap <= 1e-5
    return is_clear and is_close and iteration.strategy != "restoration"


def largest_load_share(run: Failed, progress: Progress) -> float | None:
    """Of all load alike, within every limit; None if hardly any can be served."""
    network = Network(run.case.with_load_scaled(run.problem.load_scale))
    bands, start, outages = _model_parts(network, run.problem, progress)
    model = Model(network, replace(run.problem, objective="generation"), bands, start, outages)
    if not (load := network.load.real.sum()) > 0 or unserved_loads(network):
        return None
    # The new variable is what is shed, out of this total.
    total = _ALL_LOAD * np.abs(network.load.real).mean()
    rates = np.tile(np.append(network.load.real, network.load.imag) / total, len(model.blocks))
    rows, none = model.balance_rows.ravel()[rates != 0], np.empty(0, dtype=np.int64)
    first = np.array([total * max(1 - bands["pg"].bounds[1].sum() / load, 0.2)])
    elastic = Elastic(model.nlp, first, Gives(none, none), Gives(rows, 0 * rows, rates[rates != 0]))
    nlp = elastic.nlp
    nlp.upper[elastic.gives] = total
    nlp = replace(nlp, border=None if nlp.border is None else np.append(nlp.border, elastic.gives))
    # Three digits are wanted, and a real solve confirms them.
    solve = InteriorPoint(nlp, Options(max_iterations=_LOAD_ITERATIONS, tolerance=1e-4))
    for count, _ in enumerate(solve, 1):
        progress(f"Finding the largest load: iteration {count}")
    share = 1 - solve.solution().objective / total
    return share if solve.status == Status.OPTIMAL and 1e-4 < share < 1 - 1e-5 else None


def _model_parts(
    network: Network, problem: Problem, progress: Progress
) -> tuple[Bands, State, dict[Contingency, State]]:
    """Under the operator's rules, the starts are the plain optimum and its power flows."""
    bands = bands_of(network, problem)
    _, start = starting_state(network, bands, _OPTIONS)
    afters = [Contingency(network, bands, problem, outage) for outage in problem.outages]
    if afters and problem.is_automatic:
        plain = Solve(network.case, replace(problem, outages=(), load_scale=1.0), Options())
        for record in plain:
            progress(f"Solving without outages: iteration {record.row['iteration']}")
        if (optimum := plain.outcome()).status == Status.OPTIMAL:
            start = optimum.state
            return bands, start, _after_outages(network, bands, problem, start, afters)
    return bands, start, {after: after.first_state(start) for after in afters}


def _after_outages(
    network: Network, bands: Bands, problem: Problem, base: State, afters: list[Contingency]
) -> dict[Contingency, State]:
    states = OutageFlows(network, bands, problem, base).after_each(afters)
    return {a: state or a.first_state(base) for a, state in zip(afters, states, strict=True)}


def _by_rows(
    network: Network, state: State, prices: Prices | None, cut_off: list[Relaxation]
) -> Violation:
    case, limits = network.case, {}
    voltage, of_load = np.ones(len(case.bus), dtype=complex), np.zeros(len(case.bus), dtype=complex)
    voltage[network.bus_rows] = state.voltage
    for kind, (family, _, _) in KINDS.items():
        limits[kind] = np.zeros(len(family.element.ids(case)))
        if prices:
            limits[kind][family.element.in_service(network)] = prices.limits[kind]
    if prices:
        of_load[network.bus_rows] = prices.active + 1j * prices.reactive
    buses = case.bus_rows(np.array([load.name.id for load in cut_off], dtype=np.int64))
    return Violation(voltage, of_load, limits, buses)
