"""Operating points as tables, with a row for every row of the case. Idle rows hold NaN."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from solver.arrays import Floats, Indices
from solver.grid.columns import Branch, Bus, Gen
from solver.grid.network import Network, State
from solver.opf.limits import QUANTITIES, limited_flows, quantity_of
from solver.opf.prices import Prices
from solver.opf.tight import TightLimit

LIMIT_COLUMNS = ["kind", "id", "outage", "value", "limit", "unit", "price"]


def _table(
    index: pd.Index, given: Mapping[str, Any], rows: Indices, solved: Mapping[str, Floats]
) -> pd.DataFrame:
    columns = {**given, "in_service": np.isin(np.arange(len(index)), rows)}
    for name, values in solved.items():
        columns[name] = np.full(len(index), np.nan)
        columns[name][rows] = values
    return pd.DataFrame(columns, index=index)


def bus_table(network: Network, state: State, prices: Prices | None) -> pd.DataFrame:
    case = network.case
    given: dict[str, Any] = {"name": list(case.bus_names)} if case.bus_names else {}
    given |= {
        "base_kv": case.bus[:, Bus.BASE_KV],
        "load_mw": case.bus[:, Bus.PD],
        "load_mvar": case.bus[:, Bus.QD],
        "vm_min": case.bus[:, Bus.VMIN],
        "vm_max": case.bus[:, Bus.VMAX],
    }
    solved = {
        "vm_pu": state.vm,
        "va_degrees": np.degrees(state.va),
        "shunt_mvar": case.base_mva * state.shunt,
    }
    if prices:
        solved |= {"price_p": prices.active, "price_q": prices.reactive}
    return _table(pd.Index(case.bus_numbers, name="bus"), given, network.bus_rows, solved)


def generator_table(network: Network, state: State) -> pd.DataFrame:
    case = network.case
    given = {
        "bus": case.bus_numbers[case.gen_bus_rows],
        "pg_min": case.gen[:, Gen.PMIN],
        "pg_max": case.gen[:, Gen.PMAX],
        "qg_min": case.gen[:, Gen.QMIN],
        "qg_max": case.gen[:, Gen.QMAX],
    }
    solved = {
        "pg_mw": case.base_mva * state.pg,
        "qg_mvar": case.base_mva * state.qg,
        "vm_pu": state.vm[network.gen_bus],
    }
    index = pd.RangeIndex(1, len(case.gen) + 1, name="generator")
    return _table(index, given, network.gen_rows, solved)


def branch_table(network: Network, state: State, flow_limit: str) -> pd.DataFrame:
    case = network.case
    from_bus, to_bus = case.bus_numbers[case.branch_bus_rows]
    given = {"from_bus": from_bus, "to_bus": to_bus, "rating_mva": case.branch[:, Branch.RATE_A]}
    at_from, at_to = case.base_mva * network.flows(state)
    flow = limited_flows(network, state, flow_limit).max(axis=0)
    solved = {
        "p_from_mw": at_from.real,
        "q_from_mvar": at_from.imag,
        "p_to_mw": at_to.real,
        "q_to_mvar": at_to.imag,
        "flow": case.base_mva * flow,
        "loading": np.where(np.isfinite(network.rating), flow / network.rating, np.nan),
        "tap": state.tap,
        "shift_degrees": np.degrees(state.phase),
    }
    index = pd.RangeIndex(1, len(case.branch) + 1, name="branch")
    return _table(index, given, network.branch_rows, solved)


def limit_table(limits: Iterable[TightLimit]) -> pd.DataFrame:
    rows = limit_rows(limits)
    table = pd.DataFrame(rows, columns=LIMIT_COLUMNS)
    # Left to itself, pandas would turn None into NaN and rows into floats.
    return table.assign(outage=pd.Series([row["outage"] for row in rows], dtype=object))


def limit_rows(limits: Iterable[TightLimit]) -> list[dict[str, Any]]:
    return [
        {
            **tight.name._asdict(),
            "value": tight.value,
            "limit": tight.limit,
            "unit": QUANTITIES[quantity_of(tight.name.kind)].unit,
            "price": tight.price,
        }
        for tight in limits
    ]
