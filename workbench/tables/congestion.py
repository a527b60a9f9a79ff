"""What a bottleneck does, as tables with a row for every row of the case. Idle rows hold NaN."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from solver.congestion.bottlenecks import Bottleneck
from solver.congestion.effects import Effect
from solver.grid.costs import marginal_cost
from solver.opf.outcome import Outcome

HELD_BACK, PUSHED_UP = "held back", "pushed up"
BUS_COLUMNS = ["load_mw", "price_p", "share", "shift_factor"]
GENERATOR_COLUMNS = ["bus", "pg_mw", "pg_min", "pg_max", "cost", *BUS_COLUMNS[1:], "role"]


class EffectTables(NamedTuple):
    bottleneck: Bottleneck
    buses: pd.DataFrame
    generators: pd.DataFrame
    held_back: list[int]
    """Generators by their row from 1, those that matter most first."""
    pushed_up: list[int]


def effect_tables(
    effect: Effect, optimum: Outcome, buses: pd.DataFrame, generators: pd.DataFrame
) -> EffectTables:
    network, rows = optimum.network, optimum.network.gen_rows + 1
    held, pushed = rows[effect.held_back].tolist(), rows[effect.pushed_up].tolist()
    at_buses = {"share": effect.shares, "shift_factor": effect.bus_factors}
    at_units = {
        "cost": _marginal_costs(optimum),
        "price_p": optimum.prices.active[network.gen_bus],
        "share": 0.0 - effect.bottleneck.price * effect.unit_factors,
        "shift_factor": effect.unit_factors,
    }
    units = generators[["bus", "pg_mw", "pg_min", "pg_max"]].join(pd.DataFrame(at_units, rows))
    roles = [units.index.isin(held), units.index.isin(pushed)]
    return EffectTables(
        effect.bottleneck,
        buses[["load_mw", "price_p"]].join(pd.DataFrame(at_buses, network.bus_numbers)),
        units.assign(role=np.select(roles, [HELD_BACK, PUSHED_UP], "")),
        held,
        pushed,
    )


def _marginal_costs(optimum: Outcome) -> list[float]:
    """NaN unless cost is what was minimised."""
    case, rows = optimum.case, optimum.network.gen_rows
    if optimum.problem.objective != "cost" or case.gencost is None:
        return [np.nan] * len(rows)
    return list(map(marginal_cost, case.gencost[rows], case.base_mva * optimum.state.pg))
