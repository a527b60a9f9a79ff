"""Corrective action for one outage, with the base state as it is."""

from dataclasses import replace

import numpy as np

from solver.grid.network import State
from solver.ipm.method import Run
from solver.ipm.options import Options
from solver.opf.contingency import Contingency
from solver.opf.limits import Limit
from solver.opf.model import Model
from solver.opf.problem import DEVICES

_OPTIONS = Options(max_iterations=80, without_safeguards=("restoration",))


def least_redispatch(
    contingency: Contingency, base: State, start: State | None, broken: tuple[Limit, ...] | None
) -> State | None:
    """The state that meets the `broken` limits, or else comes nearest, with the least moves.

    Without a power flow to start from, any limit may be broken. None if no state is found.
    """
    bands, first = dict(contingency.bands), contingency.first_state(base)
    band, window = bands["pg"], bands["redispatch"].upper
    lower, upper = np.clip([base.pg - window, base.pg + window], band.lower, band.upper)
    bands["pg"] = replace(band, lower=lower, upper=upper)
    for name in ("vm", "pg", *DEVICES):
        bands[name] = replace(bands[name], setting=getattr(base, name))
    network = contingency.network.stored_at(replace(first, pg=base.pg))
    problem = replace(contingency.problem, objective="deviation")
    model = Model(network, problem, bands, start or first)
    model.soften({0: broken and [bound for limit in broken for bound in _as_bounds(limit)]})
    run = Run(model.nlp, _OPTIONS)
    for _ in run:
        pass
    solution = run.solution()
    return model.state(solution.x) if solution.violation <= _OPTIONS.tolerance else None


def _as_bounds(limit: Limit) -> list[Limit]:
    """Here the redispatch limits are part of the bounds on output."""
    kinds = ("pg_min", "pg_max") if limit.kind == "redispatch" else (limit.kind,)
    return [limit._replace(kind=kind) for kind in kinds]
