"""Operating points as tables, with a row for every row of the case. Idle rows hold NaN."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from solver.arrays import Floats, Indices
from solver.congestion.analysis import Congestion
from solver.congestion.bottlenecks import Bottleneck
from solver.families.family import LimitFamily, OperatingPoint
from solver.families.flow import limited_flows
from solver.families.limits import FAMILIES, Limit, family_of
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, Gen
from solver.grid.elements import BRANCH, BUS, GENERATOR, Element
from solver.grid.network import Network, State
from solver.grid.outages import Outage
from solver.opf.outcome import Outcome
from solver.opf.prices import Prices
from solver.opf.tight import TightLimit, Tightness
from solver.security.post_outage import PostOutageState
from workbench.tables.congestion import EffectTables, effect_tables

_GRID = (BUS, GENERATOR, BRANCH)


@dataclass(frozen=True, eq=False)
class Solved:
    """What an OPF, a power flow and the state after an outage have in common."""

    case: Case
    at: OperatingPoint
    tightness: Tightness
    prices: Prices | None = None
    """Only an optimum has them."""
    objective_unit: str = ""
    post_outage: PostOutageState | None = None
    optimum: Outcome | None = None

    @staticmethod
    def of(outcome: Outcome) -> "Solved":
        at = OperatingPoint(outcome.network, outcome.problem, outcome.state, outcome.state)
        optimum = outcome if outcome.status == "optimal" else None
        prices, unit = optimum.prices if optimum else None, outcome.objective_unit
        return Solved(outcome.case, at, outcome.tightness, prices, unit, optimum=optimum)

    @staticmethod
    def of_outage(after: PostOutageState, outcome: Outcome) -> "Solved":
        network = Network(after.solved_case())
        network.rating = network.ratings(outcome.problem.outage_rating)
        at = OperatingPoint(network, outcome.problem, network.stored, network.stored)
        return Solved(network.case, at, after.tightness, post_outage=after)

    @property
    def losses_mw(self) -> float:
        return float(self.case.base_mva * self.at.network.flows(self.at.state).real.sum())

    def limits(self, state: str) -> list[TightLimit]:
        """Those that are `binding`, `near` or `violated`; the highest shadow price first."""
        chosen = [tight for tight in self.tightness.limits if tight.state == state]
        if self.prices is None:
            return [tight._replace(price=np.nan) for tight in chosen]
        return sorted(chosen, key=lambda tight: -tight.price)

    @cached_property
    def congestion(self) -> Congestion | None:
        return Congestion(self.optimum) if self.optimum else None

    @property
    def bottlenecks(self) -> list[Bottleneck]:
        """The dearest first. Only an optimum has them."""
        return self.congestion.bottlenecks if self.congestion else []

    def bottleneck_at(self, element: Limit, outage: Outage | None = None) -> Bottleneck | None:
        """On a branch or an interface, after this outage.

        Without an outage it is the base state's, or else the dearest after any.
        """
        own = [
            each
            for each in self.bottlenecks
            if any((name.element, name.id) == (element.element, element.id) for name in each.names)
        ]
        in_state = [each for each in own if each.name.outage == outage]
        return next(iter(in_state or ([] if outage else own)), None)

    def effect(self, limit: Limit) -> EffectTables:
        """Of a rating, an angle limit or an interface limit of an optimum. It takes no solve."""
        assert self.congestion
        effect = self.congestion.effect(limit)
        return effect_tables(effect, self.congestion.optimum, self.buses, self.generators)

    def behind(self, bus: int) -> list[tuple[Bottleneck, float]]:
        """Each bottleneck with its share of the LMP at a bus, the largest share first."""
        place = np.flatnonzero(self.at.network.bus_numbers == bus)
        if self.congestion is None or not len(place):
            return []
        shares = zip(self.bottlenecks, self.congestion.behind(place[0]).tolist(), strict=True)
        return sorted(shares, key=lambda pair: -abs(pair[1]))

    @cached_property
    def buses(self) -> pd.DataFrame:
        return _bus_table(self.at.network, self.at.state, self.prices)

    @cached_property
    def buses_in_full(self) -> pd.DataFrame:
        """With the parts of the LMPs, which take too long for the map to wait for."""
        if self.congestion is None:
            return self.buses
        parts = {f"price_{name}": part for name, part in self.congestion.parts._asdict().items()}
        return self.buses.join(pd.DataFrame(parts, index=self.at.network.bus_numbers))

    @cached_property
    def generators(self) -> pd.DataFrame:
        return _generator_table(self.at.network, self.at.state)

    @cached_property
    def branches(self) -> pd.DataFrame:
        return _branch_table(self.at.network, self.at.state, self.at.choices.flow_limit)

    @cached_property
    def others(self) -> dict[str, pd.DataFrame]:
        """By their plural, the elements that a family of limits has brought along."""
        own = (family for family in FAMILIES.values() if family.element not in _GRID)
        return {family.element.plural: self._family_table(family) for family in own}

    def tables(self) -> dict[str, pd.DataFrame]:
        """Of every kind of element that the case has."""
        others = {name: table for name, table in self.others.items() if len(table)}
        return {element.plural: self.table(element) for element in _GRID} | others

    def table(self, element: Element) -> pd.DataFrame:
        if element in _GRID:
            return self.buses_in_full if element is BUS else getattr(self, element.plural)
        return self.others[element.plural]

    def _family_table(self, family: LimitFamily) -> pd.DataFrame:
        network, index = self.at.network, pd.Index(family.ids(self.at.network))
        band, price = family.band(network), pd.Series(0.0 if self.prices else np.nan, index)
        for tight in self.limits("binding"):
            if family_of(tight.name) is family:
                price[tight.name.id] += tight.price
        numbers = family.file_units(network) * [family.values(self.at), band.lower, band.upper]
        columns = dict(zip(("value", "min", "max"), numbers, strict=True), price=price.to_numpy())
        return pd.DataFrame(columns, index.rename(family.element.name))


def _table(
    index: pd.Index, given: Mapping[str, Any], rows: Indices, solved: Mapping[str, Floats]
) -> pd.DataFrame:
    columns = {**given, "in_service": np.isin(np.arange(len(index)), rows)}
    for name, values in solved.items():
        columns[name] = np.full(len(index), np.nan)
        columns[name][rows] = values
    return pd.DataFrame(columns, index=index)


def _bus_table(network: Network, state: State, prices: Prices | None) -> pd.DataFrame:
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


def _generator_table(network: Network, state: State) -> pd.DataFrame:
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


def _branch_table(network: Network, state: State, flow_limit: str) -> pd.DataFrame:
    case = network.case
    from_bus, to_bus = case.bus_numbers[case.branch_bus_rows]
    given = {"from_bus": from_bus, "to_bus": to_bus, "rating_mva": case.branch[:, Branch.RATE_A]}
    at_from, at_to = case.base_mva * network.flows(state)
    flow = limited_flows(network, state, flow_limit)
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
