"""The best redispatch near an optimum, as a linear programme in the generators' shift factors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, largest, totals
from solver.congestion.linearised import Linearised
from solver.opf.outcome import Outcome

_OVERLOAD_PRICE = 10
"""Times the highest price. Voltage controls, which are left out, may well cure an overload."""


class Watched(NamedTuple):
    """A limit that the programme keeps to. The others keep their shadow prices instead."""

    flow: Linearised
    row: int
    margin: float
    penalty: float = np.inf
    """For each pu of overload, if that is less than the usual."""


class Redispatch(NamedTuple):
    moves: Floats
    """Of every generator, in pu."""
    saving: float


def best_redispatch(
    optimum: Outcome, limits: Sequence[Watched], most_units: int | None = None, toll: float = 0.0
) -> Redispatch | None:
    """Moves the units that are nearest to being marginal. `toll` is charged for each pu moved."""
    # At the top, this would add a sixth to the start of every command.
    from scipy.optimize import linprog

    network, band, pg = optimum.network, optimum.bands["pg"], optimum.state.pg
    base, count = network.case.base_mva, len(limits)
    factors = np.array([flow.unit_factors(row) for flow, row, *_ in limits])
    prices = np.array([flow.multipliers[row] for flow, row, *_ in limits])
    margins, penalties = np.transpose([limit[2:] for limit in limits])
    profit = base * (optimum.prices.limits["pg_max"] - optimum.prices.limits["pg_min"])
    units = np.flatnonzero(band.moves & ~network.is_dc_terminal)
    units = units[np.argsort(np.abs(profit[units]))[:most_units]]
    # The watched limits' shadow prices come out of what each unit earns.
    profit += prices @ factors
    if not np.isfinite(profit.sum() + margins.sum()):
        return None

    # Each unit has one variable for its move up, and one for its move down.
    room = np.concatenate([(band.upper - pg)[units], (pg - band.lower)[units]])
    units, signs = np.tile(units, 2), np.repeat([1.0, -1.0], len(units))
    able = room > 1e-4
    units, signs, room = units[able], signs[able], room[able]
    buses = network.gen_bus[units]
    in_island = np.unique(network.island[buses])[:, None] == network.island[buses]
    balances = in_island * signs * limits[0].flow.marginal[buses]
    scale = max(largest(prices), base * np.abs(optimum.prices.active).mean()) or 1.0
    found = linprog(
        np.concatenate(
            [(toll - signs * profit[units]) / scale, np.minimum(penalties / scale, _OVERLOAD_PRICE)]
        ),
        np.hstack([signs * factors[:, units], -np.eye(count)]),
        margins,
        np.hstack([balances, np.zeros((len(balances), count))]),
        np.zeros(len(balances)),
        [(0, most) for most in [*np.minimum(room, np.abs(pg).sum()), *[None] * count]],
    )
    if not found.success:
        return None
    moves = totals(units, signs * found.x[: len(units)], len(pg))
    return Redispatch(moves, -scale * found.fun)
