"""The NLP's variables: where each quantity stands in x, and what its bounds are called."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, totals
from solver.grid.network import Network, State
from solver.ipm.nlp import Expansion, Pattern
from solver.opf.limits import KINDS, Bands, kind_name

LOGARITHMIC = ("vm", "tap")
"""Quantities that stand in x by their logarithm."""


class Labels(NamedTuple):
    """Names rows by kind (a position in `KINDS`, or -1 for none) and element of the network."""

    kinds: Indices
    elements: Indices

    @staticmethod
    def of(kind: str | None, elements: Indices) -> "Labels":
        return Labels(np.full(len(elements), -1 if kind is None else KINDS.index(kind)), elements)

    @staticmethod
    def joined(parts: "list[Labels]") -> "Labels":
        none = Labels.of(None, np.empty(0, dtype=np.int64))
        return Labels(*map(np.concatenate, zip(none, *parts, strict=True)))


class Variables:
    """Collects variables, family by family."""

    def __init__(self) -> None:
        self.lower = self.upper = self.start = np.empty(0)
        self.lower_labels: list[Labels] = []
        self.upper_labels: list[Labels] = []

    def add(
        self, quantity: str | None, elements: Indices, lower: Floats, upper: Floats, start: Floats
    ) -> Indices:
        """Returns the new variables' columns."""
        columns = len(self.start) + np.arange(len(elements))
        self.lower = np.concatenate([self.lower, lower])
        self.upper = np.concatenate([self.upper, upper])
        self.start = np.concatenate([self.start, start])
        for labels, side in ((self.lower_labels, "min"), (self.upper_labels, "max")):
            labels.append(Labels.of(quantity and kind_name(quantity, side), elements))
        return columns


@dataclass(frozen=True, eq=False)
class Columns:
    """Where each value of a `State` stands in x. Devices that are no control have -1."""

    vm: Indices
    va: Indices
    pg: Indices
    qg: Indices
    tap: Indices
    phase: Indices
    shunt: Indices

    def state(self, x: Floats, constants: State) -> State:
        values = {}
        for field in fields(self):
            columns, value = getattr(self, field.name), getattr(constants, field.name).copy()
            chosen = x[columns[columns >= 0]]
            value[columns >= 0] = np.exp(chosen) if field.name in LOGARITHMIC else chosen
            values[field.name] = value
        return State(**values)


def add_state(variables: Variables, network: Network, bands: Bands, start: State) -> Columns:
    def add(quantity: str, elements: Indices | None = None) -> Indices:
        lower, upper = bands[quantity].bounds
        columns = np.full(len(lower), -1)
        chosen = np.arange(len(lower)) if elements is None else elements
        values = np.array([lower, upper, getattr(start, quantity)])[:, chosen]
        if quantity in LOGARITHMIC:
            with np.errstate(divide="ignore"):
                values = np.log(np.maximum(values, [[0.0], [1e-9], [1e-9]]))
        columns[chosen] = variables.add(quantity, chosen, *values)
        return columns

    buses = np.arange(network.bus_count)
    swing = np.where(np.isin(buses, network.references), 0, np.inf)
    va = variables.add(None, buses, network.stored.va - swing, network.stored.va + swing, start.va)
    # A branch with either control gets both variables, so that there are two kinds of branch.
    adjustable = np.flatnonzero(~(bands["tap"].held & bands["phase"].held))
    return Columns(
        va=va,
        vm=add("vm"),
        pg=add("pg"),
        qg=add("qg"),
        tap=add("tap", adjustable),
        phase=add("phase", adjustable),
        shunt=add("shunt", np.flatnonzero(~bands["shunt"].held)),
    )


class Squares:
    """Adds coefficient · V² to each of the given rows, where the variable is ln V."""

    def __init__(self, size: int, rows: Indices, columns: Indices, coefficients: Floats) -> None:
        self.size, self._coefficients = size, coefficients
        self.jacobian_pattern = Pattern(rows, columns)
        self.hessian_pattern = Pattern(columns, columns)

    def at(self, x: Floats) -> Expansion:
        rows, columns = self.jacobian_pattern
        terms = self._coefficients * np.exp(2 * x[columns])
        return Expansion(
            totals(rows, terms, self.size),
            lambda: 2 * terms,
            lambda weights: 4 * weights[rows] * terms,
        )
