"""The kinds of thing that a limit can belong to, and the values of theirs that can be edited."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Floats, Indices
from solver.errors import InputError
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType, Gen
from solver.grid.costs import energy_price, with_energy_price
from solver.grid.devices import device_ranges, with_ranges
from solver.grid.network import Network

Id = Any
"""A whole number, or the name of an element that has only a name."""


class Draft:
    """A case while edits are written to it. It is checked once, so their order does not matter."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.changes: dict[str, Any] = {}
        self._present: dict[str, dict[int, list[float]]] = {}
        self._ranges: dict[str, dict[int, list[float]]] = {}

    def table(self, name: str) -> Floats:
        """A copy to write to."""
        if name not in self.changes:
            self.changes[name] = getattr(self.case, name).copy()
        return self.changes[name]

    def range(self, device: str, id_: int) -> list[float]:
        """A device's minimum, maximum and step, to write to."""
        if device not in self._present:
            known = device_ranges(self.case, device)
            parts = np.column_stack([known.lower, known.upper, known.step * ~known.step_assumed])
            self._present[device] = dict(zip(known.ids.tolist(), parts.tolist(), strict=True))
        present = self._present[device].get(id_, [math.nan, math.nan, 0.0])
        return self._ranges.setdefault(device, {}).setdefault(id_, present)

    def finished(self) -> Case:
        case = replace(self.case, **self.changes)
        for device, ranges in self._ranges.items():
            for id_ in (id_ for id_, parts in ranges.items() if np.isnan(parts).any()):
                raise InputError(
                    f"The {device} range of {id_} is not known; give {device}_min and {device}_max."
                )
            case = with_ranges(case, device, ranges)
        return case


class Field(NamedTuple):
    """A value that can be edited and swept."""

    label: str
    unit: str
    values: Callable[[Case], Floats]
    """For every row of the element; NaN where it has no such value."""
    write: Callable[[Draft, Any, Any], None]
    """Takes the element's row from 0."""
    signed: bool = True
    finite: bool = False
    takes_arrays: bool = False
    """Whether `write` also takes many rows and their values at once."""


def cell(table: str, column: int, label: str, unit: str, **allowed: bool) -> Field:
    def write(draft: Draft, row: int, value: float) -> None:
        draft.table(table)[row, column] = value

    def values(case: Case) -> Floats:
        return getattr(case, table)[:, column]

    return Field(label, unit, values, write, takes_arrays=True, **allowed)


class Element(ABC):
    name: str
    plural: str
    preposition = "of"
    is_named = False
    """Whether its ids are texts."""
    fields: Mapping[str, Field] = {}
    """Apart from its limits, which their families add."""
    parameters: Mapping[str, Field] = {}
    """What describes the equipment itself, and is edited only to correct it."""

    @abstractmethod
    def ids(self, case: Case) -> NDArray[Any]:
        """Of every row in the case."""

    @abstractmethod
    def in_service(self, network: Network) -> Indices:
        """The rows that are in the network."""

    def row(self, case: Case, id_: Id) -> int | None:
        return next(iter(np.flatnonzero(self.ids(case) == id_).tolist()), None)

    def parts(self, case: Case, id_: Id) -> list[tuple[str, int]]:
        """The buses, branches and generators that stand for it on a map."""
        return [(self.name, id_)]


def _switch_bus(draft: Draft, row: int, on: float) -> None:
    live = draft.case.bus[row, Bus.BUS_TYPE]
    if live == BusType.NONE:
        live = BusType.PV if row in draft.case.gen_bus_rows else BusType.PQ
    draft.table("bus")[row, Bus.BUS_TYPE] = live if on else BusType.NONE


class _Buses(Element):
    name, plural, preposition = "bus", "buses", "at"

    def __init__(self) -> None:
        self.fields = {
            "load_mw": cell("bus", Bus.PD, "Load", "MW", finite=True),
            "load_mvar": cell("bus", Bus.QD, "Q load", "MVAr", finite=True),
            "in_service": Field(
                "In service",
                "",
                lambda case: 1.0 * (case.bus[:, Bus.BUS_TYPE] != BusType.NONE),
                _switch_bus,
            ),
        }

    def ids(self, case: Case) -> Indices:
        return case.bus_numbers

    def in_service(self, network: Network) -> Indices:
        return network.bus_rows

    def row(self, case: Case, id_: int) -> int | None:
        with suppress(IndexError):
            return row if case.bus_numbers[row := case.bus_row(id_)] == id_ else None
        return None


class _Numbered(Element):
    """They go by their row from 1."""

    def __init__(self, name: str, plural: str, table: str, status: int, **fields: Field) -> None:
        self.name, self.plural, self._table = name, plural, table
        switch = cell(table, status, "In service", "")
        is_on = switch._replace(values=lambda case: 1.0 * (switch.values(case) > 0))
        self.fields = {**fields, "in_service": is_on}

    def ids(self, case: Case) -> Indices:
        return np.arange(1, len(getattr(case, self._table)) + 1)

    def in_service(self, network: Network) -> Indices:
        return getattr(network, f"{self._table}_rows")

    def row(self, case: Case, id_: int) -> int | None:
        return id_ - 1 if 1 <= id_ <= len(getattr(case, self._table)) else None


def _costs(case: Case) -> Floats:
    if case.gencost is None:
        return np.full(len(case.gen), np.nan)
    return np.array([energy_price(row) for row in case.gencost[: len(case.gen)]])


def _write_cost(draft: Draft, row: int, price: float) -> None:
    if draft.case.gencost is None:
        raise InputError(f"generator.{row + 1}.cost: {draft.case.name} has no generator costs.")
    draft.changes["gencost"] = with_energy_price(draft.table("gencost"), row, price)


BUS = _Buses()
BUS.parameters = {
    "gs": cell("bus", Bus.GS, "Shunt G", "MW", finite=True),
    "bs": cell("bus", Bus.BS, "Shunt B", "MVAr", finite=True),
}
BRANCH = _Numbered("branch", "branches", "branch", Branch.BR_STATUS)
BRANCH.parameters = {
    "r": cell("branch", Branch.BR_R, "R", "pu", finite=True),
    "x": cell("branch", Branch.BR_X, "X", "pu", finite=True),
    "b": cell("branch", Branch.BR_B, "Charging", "pu", finite=True),
    "tap": cell("branch", Branch.TAP, "Tap", "pu", signed=False, finite=True),
    "shift": cell("branch", Branch.SHIFT, "Shift", "°", finite=True),
    "from_bus": cell("branch", Branch.F_BUS, "From bus", "", finite=True),
    "to_bus": cell("branch", Branch.T_BUS, "To bus", "", finite=True),
}
GENERATOR = _Numbered(
    "generator",
    "generators",
    "gen",
    Gen.GEN_STATUS,
    cost=Field("Cost", "$/MWh", _costs, _write_cost, finite=True),
    pg_set=cell("gen", Gen.PG, "Scheduled output", "MW", finite=True),
    vm_set=cell("gen", Gen.VG, "Voltage set-point", "pu", signed=False, finite=True),
)
