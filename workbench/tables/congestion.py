"""What a bottleneck does, as tables with a row for every row of the case. Idle rows hold NaN."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from solver.congestion.bottlenecks import Bottleneck
from solver.congestion.effects import Effect
from solver.opf.outcome import Outcome

HELD_BACK, PUSHED_UP = "held back", "pushed up"


class EffectTables(NamedTuple):
    bottleneck: Bottleneck
    buses: pd.DataFrame
    """load_mw, price_p, share (of the LMP) and shift_factor."""
    generators: pd.DataFrame
    """bus, pg_mw, pg_min, pg_max, price_p, share, shift_factor and role."""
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
