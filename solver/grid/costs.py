"""Rows of cost tables."""

from collections.abc import Iterable, Sequence

import numpy as np

from solver.arrays import Floats
from solver.grid.columns import Cost, CostModel


def polynomial(*coefficients: float) -> list[float]:
    """Highest power first."""
    return [CostModel.POLYNOMIAL, 0, 0, len(coefficients), *coefficients]


def piecewise(points: Floats) -> list[float]:
    return [CostModel.PW_LINEAR, 0, 0, len(points), *points.ravel()]


def break_points(row: Sequence[float]) -> Floats:
    return np.reshape(row[Cost.COST : Cost.COST + 2 * int(row[Cost.NCOST])], (-1, 2))


def mirrored(row: Sequence[float]) -> list[float]:
    """Turns a cost of the power taken into a cost of the power injected."""
    if row[Cost.MODEL] == CostModel.PW_LINEAR:
        return piecewise(break_points(row)[::-1] * [-1, 1])
    count = int(row[Cost.NCOST])
    return polynomial(*(row[Cost.COST + k] * (-1) ** (count - 1 - k) for k in range(count)))


def cost_table(rows: Iterable[Sequence[float]]) -> Floats:
    listed = list(rows)
    table = np.zeros((len(listed), max(map(len, listed), default=Cost.COST)))
    for target, row in zip(table, listed, strict=True):
        target[: len(row)] = row
    return table


def energy_price(cost: Floats) -> float:
    """A polynomial's linear coefficient, or the mean slope of a piecewise-linear curve."""
    count, terms = int(cost[Cost.NCOST]), cost[Cost.COST :]
    if cost[Cost.MODEL] == CostModel.POLYNOMIAL:
        return float(terms[count - 2]) if count >= 2 else 0.0
    width, height = terms[2 * count - 2 : 2 * count] - terms[:2]
    return float(height / width) if width else 0.0


def with_energy_price(costs: Floats, row: int, price: float) -> Floats:
    costs = np.pad(costs, ((0, 0), (0, max(Cost.COST + 2 - costs.shape[1], 0))))
    count, terms = int(costs[row, Cost.NCOST]), costs[row, Cost.COST :]
    if costs[row, Cost.MODEL] == CostModel.PW_LINEAR:
        terms[1 : 2 * count : 2] += (price - energy_price(costs[row])) * terms[: 2 * count : 2]
    elif count >= 2:
        terms[count - 2] = price
    else:
        costs[row, Cost.NCOST], terms[:2] = 2, (price, terms[0] if count else 0.0)
    return costs


def marginal_cost(row: Floats, output_mw: float) -> float:
    """The curve's slope at an output; on a corner, that of the segment above."""
    count = int(row[Cost.NCOST])
    if row[Cost.MODEL] != CostModel.PW_LINEAR:
        rising = row[Cost.COST : Cost.COST + count].tolist()[-2::-1]
        return float(sum((k + 1) * term * output_mw**k for k, term in enumerate(rising)))
    outputs, costs = break_points(row.tolist()).T
    segment = np.searchsorted(outputs[1:-1], output_mw + 1e-3)
    return float(np.diff(costs)[segment] / np.diff(outputs)[segment])
