"""The four objectives, each in the unit that it is reported in."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices
from solver.grid.columns import Cost, CostModel
from solver.grid.network import Network
from solver.ipm.nlp import Function, Linear, Polynomials, Sum
from solver.opf.balance import Balance
from solver.opf.branch_limits import Family
from solver.opf.variables import Columns, Labels, Variables


class Objective(NamedTuple):
    function: Function
    typical_gradient: float | None = None
    families: tuple[Family, ...] = ()
    """The inequalities that hold piecewise-linear costs above their segments."""


def build_objective(
    name: str, network: Network, columns: Columns, balance: Balance, variables: Variables
) -> Objective:
    base, scheduled = network.case.base_mva, network.stored.pg
    ones = np.ones(len(scheduled))
    if name == "generation":
        return Objective(_total(columns.pg, np.outer([0, base], ~network.is_dc_terminal)))
    if name == "deviation":
        return Objective(_total(columns.pg, np.array([scheduled**2, -2 * scheduled, ones])), 1.0)
    if name == "losses":
        return Objective(balance.losses(), base)
    return _cost(network, columns, variables)


def _total(columns: Indices, coefficients: Floats) -> Function:
    return Polynomials(1, np.zeros(len(columns), dtype=np.int64), columns, coefficients)


def _cost(network: Network, columns: Columns, variables: Variables) -> Objective:
    case = network.case
    assert case.gencost is not None
    costs, outputs = case.gencost[network.gen_rows], columns.pg
    if len(case.gencost) > len(case.gen):
        costs = np.vstack([costs, case.gencost[len(case.gen) + network.gen_rows]])
        outputs = np.concatenate([outputs, columns.qg])
    piecewise = costs[:, Cost.MODEL] == CostModel.PW_LINEAR
    smooth = _total(outputs[~piecewise], _rising_powers(costs[~piecewise], case.base_mva))
    if not piecewise.any():
        return Objective(smooth)
    stepped, family = _piecewise(costs[piecewise], outputs[piecewise], case.base_mva, variables)
    return Objective(Sum([smooth, stepped]), families=(family,))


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


def _piecewise(
    costs: Floats, outputs: Indices, base: float, variables: Variables
) -> tuple[Function, Family]:
    """One variable per curve, kept above every segment and scaled to move like the output."""
    curve, offset, slope_per_mw = _segments(costs)
    slope = base * slope_per_mw
    unit = float(np.abs(slope).max()) or 1.0

    start, free = np.full(len(costs), -np.inf), np.full(len(costs), np.inf)
    np.maximum.at(start, curve, (offset + slope * variables.start[outputs[curve]]) / unit)
    levels = variables.add(None, np.arange(len(costs)), -free, free, start + 0.1)
    rows = np.arange(len(curve))
    above = Linear(
        -offset / unit, (rows, levels[curve], 1.0), (rows, outputs[curve], -slope / unit)
    )
    total = _total(levels, np.outer([0, unit], np.ones(len(levels))))
    return total, Family(above, Labels.of(None, curve), np.ones(len(rows)))
