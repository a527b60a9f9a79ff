"""The limits in force on a network under a problem, and their names."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.grid.columns import Bus, Gen
from solver.grid.devices import device_ranges
from solver.grid.network import Network, State
from solver.grid.outages import Outage
from solver.opf.problem import DEVICES, Problem


class Quantity(NamedTuple):
    limit_set: str
    element: str
    unit: str
    symbol: str


QUANTITIES = {
    "vm": Quantity("v", "bus", "pu", "V"),
    "flow": Quantity("flow", "branch", "MVA", "Flow"),
    "angle": Quantity("angle", "branch", "°", "Angle "),
    "pg": Quantity("pg", "generator", "MW", "P"),
    "qg": Quantity("qg", "generator", "MVAr", "Q"),
    "tap": Quantity("tap", "branch", "pu", "Tap "),
    "shunt": Quantity("shunt", "bus", "MVAr", "Shunt "),
    "phase": Quantity("phase", "branch", "°", "Shift "),
    "redispatch": Quantity("redispatch", "generator", "MW", "Redispatch"),
}
MAGNITUDES = ("flow", "redispatch")
"""Quantities without a sign, which have only an upper limit."""


def kind_name(quantity: str, side: str) -> str:
    return quantity if quantity in MAGNITUDES else f"{quantity}_{side}"


def quantity_of(kind: str) -> str:
    return kind.partition("_")[0]


KINDS = tuple(dict.fromkeys(kind_name(q, side) for q in QUANTITIES for side in ("min", "max")))


class Limit(NamedTuple):
    """Buses go by their number, branches and generators by their row from 1."""

    kind: str
    id: int
    outage: Outage | None = None

    @property
    def element(self) -> str:
        """bus, branch or generator."""
        quantity = QUANTITIES.get(quantity_of(self.kind))
        return quantity.element if quantity else self.kind.replace("load", "bus")

    @property
    def suffix(self) -> str:
        """What names the outage at the end of a phrase."""
        return "" if self.outage is None else f", outage {self.outage}"

    def __str__(self) -> str:
        name, _, side = self.kind.partition("_")
        if name not in QUANTITIES:
            return f"{'Load at bus' if name == 'load' else name} {self.id}{self.suffix}"
        quantity = QUANTITIES[name]
        place = f"{'at' if quantity.element == 'bus' else 'of'} {quantity.element} {self.id}"
        return f"{quantity.symbol}{side or ' limit'} {place}{self.suffix}"


def element_ids(network: Network, quantity: str) -> Indices:
    return {
        "bus": network.bus_numbers,
        "generator": network.gen_rows + 1,
        "branch": network.branch_rows + 1,
    }[QUANTITIES[quantity].element]


def file_units(network: Network, quantity: str) -> float:
    """What one per unit or radian of the quantity is in the file's unit."""
    return {"pu": 1.0, "°": 180 / np.pi}.get(QUANTITIES[quantity].unit, network.case.base_mva)


@dataclass(frozen=True, eq=False)
class Band:
    """Bounds on one quantity at every element, infinite where there are none."""

    lower: Floats
    upper: Floats
    held: Mask
    """Elements that are no control in this problem: they keep `setting`, whatever the bounds."""
    setting: Floats

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return (
            np.where(self.held, self.setting, self.lower),
            np.where(self.held, self.setting, self.upper),
        )

    @property
    def moves(self) -> Mask:
        return ~self.held & (self.lower != self.upper)

    def sides(self) -> Iterator[tuple[str, float, Floats]]:
        """Each side's name, the sign of the way out of the band, and the bounds."""
        yield "min", -1.0, self.lower
        yield "max", 1.0, self.upper


Bands = dict[str, Band]


def bands_of(network: Network, problem: Problem) -> Bands:
    stored = network.stored

    def band(
        quantity: str, lower: Floats, upper: Floats, setting: Floats, held: Mask | None = None
    ) -> Band:
        if QUANTITIES[quantity].limit_set in problem.without:
            # Equal bounds state a fixed value, which no switch sets free.
            limited = lower != upper
            lower, upper = np.where(limited, -np.inf, lower), np.where(limited, np.inf, upper)
        return Band(lower, upper, np.zeros(len(lower), bool) if held is None else held, setting)

    held_vm = network.regulated & ("vg" not in problem.controls)
    held_pg = ~network.at_reference & ("pg" not in problem.controls)
    vm_min, vm_max = network.bus[:, Bus.VMIN], network.bus[:, Bus.VMAX]
    none = np.zeros(len(network.branch))
    bands = {
        "vm": band("vm", vm_min, vm_max, network.set_points, held_vm),
        "flow": band("flow", none - np.inf, network.rating, none),
        "angle": band("angle", *network.angle_limits, none),
        "pg": band("pg", network.gen_pu(Gen.PMIN), network.gen_pu(Gen.PMAX), stored.pg, held_pg),
        "qg": band("qg", network.gen_pu(Gen.QMIN), network.gen_pu(Gen.QMAX), stored.qg),
    }
    for kind in DEVICES:
        lower, upper, movable = _device_bounds(network, kind)
        held = ~(movable & (kind in problem.controls))
        lower[held], upper[held] = -np.inf, np.inf
        bands[kind] = band(kind, lower, upper, getattr(stored, kind), held)
    return bands


def _device_bounds(network: Network, kind: str) -> tuple[Floats, Floats, Mask]:
    case, ranges = network.case, device_ranges(network.case, kind)
    table, rows = (
        (case.bus, network.bus_rows) if kind == "shunt" else (case.branch, network.branch_rows)
    )
    bounds = np.full((2, len(table)), np.nan)
    bounds[:, ranges.rows] = ranges.lower, ranges.upper
    lower, upper = bounds[:, rows] / file_units(network, kind)
    return lower, upper, ~np.isnan(lower)


def limited_flows(network: Network, state: State, flow_limit: str) -> Floats:
    """What the ratings apply to, shaped (ends, branches); the series current has one end."""
    if flow_limit == "series":
        return np.abs(network.series_currents(state))[None, :]
    apparent = np.abs(network.flows(state))
    if flow_limit == "mva":
        return apparent
    return apparent / np.abs(state.vm[[network.from_bus, network.to_bus]])


def measured(
    network: Network, state: State, flow_limit: str, base: State | None = None
) -> dict[str, Floats]:
    """Every limited quantity at this state. One after an outage also needs its `base` state."""
    derived = {
        "flow": limited_flows(network, state, flow_limit).max(axis=0),
        "angle": state.va[network.from_bus] - state.va[network.to_bus],
    }
    if base:
        derived["redispatch"] = np.abs(state.pg - base.pg)
    values = vars(state) | derived
    return {name: values[name] for name in QUANTITIES if name in values}
