"""Whether outages can be secured: by another dispatch, or by moves after the event."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices
from solver.families.controls import CONTROLLED
from solver.families.limits import KINDS, Limit
from solver.grid.network import State
from solver.ipm.elastic import softened
from solver.ipm.method import InteriorPoint
from solver.ipm.nlp import NLP, Linear, Sum
from solver.ipm.options import Options
from solver.ipm.trace import Status
from solver.opf.contingency import Contingency
from solver.opf.coupling import Ties
from solver.opf.model import Model

Broken = Iterable[Limit] | None
"""The limits that a state breaks now. Without a power flow, it could be any."""

_OPTIONS = Options(max_iterations=100, without_safeguards=("restoration",))
_ROUGHLY_SETTLED = 2e-3
_SPARE_RATING, _SPARE_VOLTAGE = 0.1, 0.2
"""Shares of a rating, and of a voltage band at its lower end."""
_SETTLED = 1e-4
"""Below this barrier, a limit that could hold gives less than as much."""
_COLLAPSED = 0.1
"""In pu. Near no voltage a bus's power balances whatever its current, which is no power flow."""


class Nearest(NamedTuple):
    states: list[State]
    """One for each block of the model."""
    broken_blocks: list[int]


def least_violation(
    model: Model,
    by_block: Mapping[int, Broken],
    imbalance: float,
    without: Indices | None = None,
) -> Nearest | None:
    """The states that come nearest to meeting the broken limits while all others hold.

    It ends as soon as they are met, with at most this `imbalance`. None if no states are found.
    The equalities `without` need not hold.
    """
    soft, limits = softened(model.nlp, limit_numbers(model, by_block))

    def nearest(x: Floats, negligible: float) -> Nearest | None:
        blocks = np.unique(model.labels.blocks[limits[x[soft.gives] > negligible]]).tolist()
        states = [model.state(x, block) for block in range(len(model.blocks))]
        return Nearest(states, blocks) if min(s.vm.min() for s in states) > _COLLAPSED else None

    run = InteriorPoint(soft.nlp if without is None else _lifted(soft.nlp, without), _OPTIONS)
    for iteration in run:
        now, residual = iteration.snapshot, iteration.measures.feasibility
        if residual <= imbalance and soft.limits_hold(now.x, now.margins):
            return nearest(now.x, np.inf)
        # The least violation is seldom unique, and its last digits would take very long.
        most = now.x[soft.gives].max(initial=0.0)
        if iteration.mu <= _SETTLED and most > 10 * _SETTLED and residual <= min(most, 1.0) / 100:
            return nearest(now.x, _SETTLED)
    solution = run.solution()
    return nearest(solution.x, _OPTIONS.tolerance) if solution.violation <= imbalance else None


def _lifted(nlp: NLP, rows: Indices) -> NLP:
    """Each of these equalities gets a free variable, so that all others keep their numbers."""
    columns, free = len(nlp.start) + np.arange(len(rows)), np.full(len(rows), np.inf)
    supplied = Linear(np.zeros(nlp.equalities.size), (rows, columns, -1.0))
    return replace(
        nlp,
        equalities=Sum([nlp.equalities, supplied]),
        lower=np.concatenate([nlp.lower, -free]),
        upper=np.concatenate([nlp.upper, free]),
        start=np.concatenate([nlp.start, nlp.equalities.at(nlp.start).value[rows]]),
    )


def limit_numbers(model: Model, by_block: Mapping[int, Broken]) -> Indices:
    rows_by_block = model.labels.rows_by_block(len(model.blocks))
    chosen: list[Indices] = [np.empty(0, np.int64)]
    for block, limits in by_block.items():
        for kind, rows in rows_by_block[block].items():
            if limits is not None:
                ids = KINDS[kind].family.ids(model.network)[model.labels.elements[rows]]
                rows = rows[np.isin(ids, [limit.id for limit in limits if limit.kind == kind])]
            chosen.append(rows)
    return np.concatenate(chosen)


def cured(after: Contingency, base: State, start: State | None, broken: Broken) -> State | None:
    """A state within reach of corrective action that meets all limits, or else comes nearest."""
    if broken is not None:
        # Here the redispatch limits are part of the bounds on output.
        kinds = {"redispatch": ("pg_min", "pg_max")}
        broken = [Limit(kind, b.id) for b in broken for kind in kinds.get(b.kind, (b.kind,))]
    found = least_violation(_moves(after, base, start), {0: broken}, _OPTIONS.tolerance)
    return found.states[0] if found else None


def relieved(intact: Contingency, base: State) -> State:
    """Roughly, the state within reach of corrective action that leaves an outage most room."""
    tighter, flow, vm = copy(intact), intact.bands["flow"], intact.bands["vm"]
    width = np.nan_to_num(vm.upper - vm.lower, posinf=0.0)
    tighter.bands = intact.bands | {
        "flow": replace(flow, upper=(1 - _SPARE_RATING) * flow.upper),
        "vm": replace(vm, lower=vm.lower + _SPARE_VOLTAGE * width),
    }
    limits = tighter.tightness(base, base, 0.0).limits
    model = _moves(tighter, base, base)
    broken = [tight.name for tight in limits if tight.state == "violated"]
    run = InteriorPoint(softened(model.nlp, limit_numbers(model, {0: broken}))[0].nlp, _OPTIONS)
    # Any further, and it would go to the other limits for the sake of those that it cannot meet.
    next((iteration for iteration in run if iteration.mu <= _ROUGHLY_SETTLED), None)
    return model.state(run.latest().x)


def least_moves(after: Contingency, base: State, cure: State) -> State:
    """In place of any cure, the one with the least sum of squared moves."""
    model = _moves(after, base, cure)
    run = InteriorPoint(model.nlp, _OPTIONS)
    for _ in run:
        pass
    return model.state(run.solution().x) if run.status == Status.OPTIMAL else cure


def _moves(after: Contingency, base: State, start: State | None) -> Model:
    """An OPF of the grid that the outage leaves, with the base state as it is."""
    first = after.first_state(base)
    ties = Ties(after, base, start := start or first)
    bands, (lower, upper) = ties.bands, after.output_bounds(base.pg)
    bands["pg"] = replace(bands["pg"], lower=lower, upper=upper)
    bands["qg"] = replace(bands["qg"], setting=start.qg)
    # A voltage that has left its set-point at a reactive limit stays on that side of it.
    lower = np.where(ties.sides < 0, base.vm, bands["vm"].lower)
    upper = np.where(ties.sides > 0, base.vm, bands["vm"].upper)
    bands["vm"] = replace(bands["vm"], lower=lower, upper=upper)
    for name in CONTROLLED:
        bands[name] = replace(bands[name], setting=getattr(base, name))
    network = after.network.stored_at(replace(first, pg=base.pg))
    return Model(network, replace(after.problem, objective="deviation"), bands, start)
