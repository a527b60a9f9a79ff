"""The evidence of a failure: whether a change would relieve the limits that have to give."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from solver.arrays import Complexes, Floats, Indices
from solver.diagnosis.suspects.data import Data, Rows
from solver.families.limits import KINDS
from solver.grid.columns import Branch, Bus, Gen

_LIMITS: dict[str, dict[str, int]] = {
    "branch": {"flow": Branch.RATE_A, "angle_min": Branch.ANGMIN, "angle_max": Branch.ANGMAX},
    "bus": {"vm_min": Bus.VMIN, "vm_max": Bus.VMAX},
    "gen": {"pg_min": Gen.PMIN, "pg_max": Gen.PMAX, "qg_min": Gen.QMIN, "qg_max": Gen.QMAX},
}


class Violation(NamedTuple):
    """The elastic OPF's optimum, by the rows of the case. Prices are shares of its objective."""

    voltage: Complexes
    prices: Complexes
    """Of one MW, and as the imaginary part of one MVAr, of load at each bus."""
    limit_prices: Mapping[str, Floats]
    cut_off: Indices
    """The buses with load that no generator reaches."""


def relief(data: Data, violation: Violation, rows: Rows) -> Floats:
    """The share of the violation that each change removes, to first order."""
    old, voltage = data.present(rows.table, rows.rows), violation.voltage
    share = np.zeros(len(rows.rows))
    for kind, column in _LIMITS[rows.table].items():
        room = KINDS[kind].outward * (rows.column(column) - old.column(column))
        share += violation.limit_prices[kind][rows.rows] * np.nan_to_num(room)
    if rows.table == "gen":
        price = violation.prices[data.buses_of(rows)[0]]
        switched_on = rows.column(Gen.GEN_STATUS) > old.column(Gen.GEN_STATUS)
        for part, limits in (
            (price.real, [Gen.PMIN, Gen.PMAX]),
            (price.imag, [Gen.QMIN, Gen.QMAX]),
        ):
            share += switched_on * np.nan_to_num(part[:, None] * rows.values[:, limits]).max(axis=1)
    else:
        for sign, each in ((1, old), (-1, rows)):
            drawn = data.drawn(each, voltage)
            share += sign * (violation.prices[data.buses_of(each)].conj() * drawn).real.sum(axis=0)
            if rows.table == "branch":
                share += (
                    sign * violation.limit_prices["flow"][rows.rows] * np.abs(drawn).max(axis=0)
                )
    return np.where(_reconnects(data, violation, old, rows), 1.0, np.nan_to_num(share))


def _reconnects(data: Data, violation: Violation, old: Rows, new: Rows) -> Floats:
    island = data.by_bus_row(data.network.island, -1)
    is_cut_off = np.isin(island, island[violation.cut_off])[data.buses_of(new)]
    if new.table == "branch":
        return (is_cut_off.sum(axis=0) == 1) & (new.column(Branch.BR_STATUS) > 0)
    switched_on = new.table == "gen" and new.column(Gen.GEN_STATUS) > old.column(Gen.GEN_STATUS)
    return is_cut_off[0] & switched_on
