"""Which outages no dispatch secures even alone.

The cause is nearly always close to the outage. So each is tried on the buses around it, while
the rest of the grid supplies whatever is asked of it. What fails there fails on the whole grid,
and the work does not grow with the grid.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from solver.arrays import Mask
from solver.executor import Executor
from solver.families.controls import DEVICES
from solver.families.limits import bands_of, family_of
from solver.grid.columns import Bus, BusType
from solver.grid.lost import lost_by
from solver.grid.network import Network, State
from solver.grid.outages import Outage, lost_positions
from solver.opf.model import Model
from solver.opf.outcome import Verdict
from solver.opf.problem import Problem
from solver.opf.warm import carried_state
from solver.security.feasibility import cured, least_violation
from solver.security.screening import Progress, Screen

_NEAREST_BUSES = 150
_NEARLY_BALANCED = 1e-5
_LEAST_VIOLATION = 5e-4


def unsecurable(
    screen: Screen, outages: Sequence[Outage], executor: Executor, progress: Progress
) -> list[Verdict]:
    """Those of the outages that no dispatch secures even alone, with what they still break."""
    answers = executor.map(_at_best, screen, outages, progress)
    return [verdict._replace(status="unsecurable") for verdict in answers if verdict]


def incurable(
    screen: Screen, starts: Mapping[Outage, State], executor: Executor, progress: Progress
) -> list[Verdict]:
    """Those that break limits however far all controls move after them."""
    if not starts:
        return []
    problem = replace(_relaxed(screen.problem), redispatch=1.0)
    free = Screen(screen.network, bands_of(screen.network, problem), problem, screen.base)
    answers = executor.map(_without_base, free, list(starts.items()), progress)
    return [verdict._replace(status="unsecurable") for verdict in answers if verdict]


def _relaxed(problem: Problem) -> Problem:
    """Which units the operator's rules take to a limit depends on the dispatch, so all are free."""
    if problem.response != "operator":
        return problem
    controls = (*problem.controls, "pg", "vg")
    return replace(problem, controls=controls, security="corrective", redispatch=1.0)


def _without_base(screen: Screen, task: tuple[Outage, State]) -> Verdict | None:
    after, start = screen.contingency(task[0]), task[1]
    after.bands |= {kind: screen.bands[kind] for kind in DEVICES}
    broken = [tight.name for tight in screen.judged(after, start).violations]
    verdict = screen.judged(after, cured(after, screen.base, start, broken))
    return verdict if _is_clearly_broken(verdict) else None


def _at_best(screen: Screen, outage: Outage) -> Verdict | None:
    """None unless it is shown to break limits at every dispatch."""
    now, after, whole = screen.check(outage, cure=False), screen.contingency(outage), screen.network
    if now.verdict.status == "secure":
        return None
    inside = _around(whole, now.verdict)
    part, problem = _part(whole, inside), _relaxed(screen.problem)
    lost = lost_by(part, outage)
    # A part may fall apart where the whole grid holds together.
    if lost.unusable(problem.response) or not np.array_equal(
        lost.buses, np.flatnonzero(~after.live[inside])
    ):
        inside, part = np.ones_like(inside), whole
    if not inside.all():
        problem = replace(problem, without=(*problem.without, "interface"))
    there = Screen(part, bands_of(part, problem), problem, carried_state(whole, part, screen.base))
    local = there.contingency(outage)
    local.shares = after.shares[np.isin(whole.gen_rows, part.gen_rows)] * (local.shares > 0)
    start = carried_state(whole, part, now.state or after.first_state(screen.base))
    model = Model(part, problem, there.bands, there.base, {local: start})

    ends = np.array([whole.from_bus, whole.to_bus])
    border = np.isin(part.bus_rows, whole.bus_rows[ends[:, ~inside[ends].all(axis=0)]])
    fed = model.balance_rows[:, np.tile(border, 2)].ravel()
    if not (found := least_violation(model, {1: now.broken}, _NEARLY_BALANCED, without=fed)):
        return None if now.state else now.verdict
    base, state = found.states
    verdict = Screen(part, there.bands, problem, base).judged(local, state)
    is_broken = found.broken_blocks and _is_clearly_broken(verdict)
    return verdict._replace(lost_load_mw=now.verdict.lost_load_mw) if is_broken else None


def _is_clearly_broken(verdict: Verdict) -> bool:
    """Less may be left at one local optimum and not at another, so the master problem decides."""
    return bool(verdict.violations) and verdict.severity > _LEAST_VIOLATION


def _around(network: Network, verdict: Verdict) -> Mask:
    """The buses fewest branches away from what is lost and from the largest violation."""
    branches, units = lost_positions(network, verdict.outage)
    ends, count = np.array([network.from_bus, network.to_bus]), network.bus_count
    places = {"bus": np.arange(count), "generator": network.gen_bus, "branch": ends}
    sources = [ends[:, branches].ravel(), network.gen_bus[units]]
    for name, *_ in verdict.violations[:1]:
        if name.element in places:
            sources.append(places[name.element][..., family_of(name).ids(network) == name.id])
    graph = sparse.csr_array((np.ones(ends.shape[1]), ends), shape=(count, count))
    indices = np.concatenate(sources, axis=None)
    steps = dijkstra(graph, directed=False, indices=indices, unweighted=True, min_only=True)
    inside = np.isin(np.arange(count), np.argsort(steps, kind="stable")[:_NEAREST_BUSES])
    # A DC line with one end would carry nothing, and a case needs a generator.
    inside[network.gen_bus[network.is_dc_terminal]] = inside[network.gen_bus[0]] = True
    return inside


def _part(network: Network, inside: Mask) -> Network:
    bus = network.case.bus.copy()
    bus[network.bus_rows[~inside], Bus.BUS_TYPE] = BusType.NONE
    return Network(replace(network.case, bus=bus))
