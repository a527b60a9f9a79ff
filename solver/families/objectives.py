"""What an OPF can minimise, each in the unit that it is reported in."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, largest
from solver.families.family import Rows, StateModel
from solver.grid.columns import Cost, CostModel
from solver.ipm.nlp import Function, Linear, Polynomials, Sum


class Goal(NamedTuple):
    function: Function
    typical_gradient: float | None = None
    loss_weight: float = 0.0
    """What one pu of branch losses adds to it directly."""
    unit: float = 1.0
    """An amount of it that hardly matters."""


class Objective(NamedTuple):
    unit: str
    build: Callable[[StateModel], Goal]
    """From the base state, to which it may add variables and inequalities."""
    needs_costs: bool = False


def _generation(model: StateModel) -> Goal:
    per_output = np.outer([0, model.network.case.base_mva], ~model.network.is_dc_terminal)
    return Goal(_total(model.columns.pg, per_output))


def _deviation(model: StateModel) -> Goal:
    planned = model.network.stored.pg
    return Goal(_total(model.columns.pg, np.array([planned**2, -2 * planned, planned**0])), 1.0)


def _losses(model: StateModel) -> Goal:
    base = model.network.case.base_mva
    return Goal(model.balance.losses(), base, loss_weight=base)


def _total(columns: Indices, coefficients: Floats) -> Function:
    return Polynomials(1, np.zeros(len(columns), dtype=np.int64), columns, coefficients)


def _cost(model: StateModel) -> Goal:
    network, case, columns = model.network, model.network.case, model.columns
    assert case.gencost is not None
    costs, outputs = case.gencost[network.gen_rows], columns.pg
    if len(case.gencost) > len(case.gen):
        costs = np.vstack([costs, case.gencost[len(case.gen) + network.gen_rows]])
        outputs = np.concatenate([outputs, columns.qg])
    piecewise = costs[:, Cost.MODEL] == CostModel.PW_LINEAR
    smooth = _total(outputs[~piecewise], _rising_powers(costs[~piecewise], case.base_mva))
    cost = smooth
    if piecewise.any():
        cost = Sum([smooth, _piecewise(costs[piecewise], outputs[piecewise], model)])
    # Costs may be in millions.
    steepest = largest(cost.at(model.variables.start).jacobian())
    return Goal(cost, unit=min(1.0, steepest / 1000) or 1.0)


OBJECTIVES = {
    "cost": Objective("$/h", _cost, needs_costs=True),
    "generation": Objective("MW", _generation),
    "deviation": Objective("pu²", _deviation),
    "losses": Objective("MW", _losses),
}
"""The default is the first that the case has the data for."""


def _rising_powers(costs: Floats, base: float) -> Floats:
    """Coefficients for output in pu. The file lists them for MW, highest power first."""
    counts = costs[:, Cost.NCOST].astype(np.int64)
    powers = np.arange(counts.max(initial=1))[:, None]
    listed = costs[np.arange(len(costs)), Cost.COST + np.maximum(counts - 1 - powers, -1)]
    return np.where(powers < counts, listed, 0.0) * float(base) ** powers


def _segments(costs: Floats) -> tuple[Indices, Floats, Floats]:
    """Each segment's curve, its value at no output, and its slope."""
    pairs = (costs.shape[1] - Cost.COST) // 2
    points = costs[:, Cost.COST : Cost.COST + 2 * pairs].reshape(len(costs), pairs, 2)
    curve, segment = np.nonzero(np.arange(1, pairs) < costs[:, [Cost.NCOST]])
    (p0, cost0), (p1, cost1) = points[curve, segment].T, points[curve, segment + 1].T
    slope = (cost1 - cost0) / (p1 - p0)
    return curve, cost0 - slope * p0, slope


def nonconvex_curves(gencost: Floats) -> list[int]:
    """Rows, from 1, of piecewise-linear costs whose slope falls somewhere."""
    rows = np.flatnonzero(gencost[:, Cost.MODEL] == CostModel.PW_LINEAR)
    curve, _, slope = _segments(gencost[rows])
    falls = (np.diff(curve) == 0) & (np.diff(slope) < -1e-4 * np.abs(slope[1:]))
    return np.unique(rows[curve[1:][falls]] + 1).tolist()


def _piecewise(costs: Floats, outputs: Indices, model: StateModel) -> Function:
    """One variable per curve, kept above every segment and scaled to move like the output."""
    curve, offset, slope_per_mw = _segments(costs)
    slope, variables = model.network.case.base_mva * slope_per_mw, model.variables
    unit = float(np.abs(slope).max()) or 1.0

    start, free = np.full(len(costs), -np.inf), np.full(len(costs), np.inf)
    np.maximum.at(start, curve, (offset + slope * variables.start[outputs[curve]]) / unit)
    levels = variables.add(None, np.arange(len(costs)), -free, free, start + 0.1)
    rows = np.arange(len(curve))
    above = Linear(
        -offset / unit, (rows, levels[curve], 1.0), (rows, outputs[curve], -slope / unit)
    )
    model.inequalities.append(Rows(None, curve, above))
    return _total(levels, np.outer([0, unit], np.ones(len(levels))))
