"""The NLP's variables: where each quantity stands in x, and what its bounds are called."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, Mask, totals
from solver.grid.network import Network, State
from solver.ipm.nlp import Expansion, Pattern
from solver.opf.limits import KINDS, Bands, kind_name

LOGARITHMIC = ("vm", "tap")
"""Quantities that stand in x by their logarithm."""


class Labels(NamedTuple):
    """Names rows by kind (a position in `KINDS`, or -1 for none), element and block."""

    kinds: Indices
    elements: Indices
    blocks: Indices

    @staticmethod
    def of(kind: str | None, elements: Indices) -> "Labels":
        kinds = np.full(len(elements), -1 if kind is None else KINDS.index(kind))
        return Labels(kinds, elements, np.zeros_like(kinds))

    @staticmethod
    def joined(parts: "list[Labels]") -> "Labels":
        none = Labels.of(None, np.empty(0, dtype=np.int64))
        return Labels(*map(np.concatenate, zip(none, *parts, strict=True)))

    def in_block(self, block: int) -> "Labels":
        return self._replace(blocks=np.full(len(self.kinds), block))

    def chosen(self, numbers: Indices) -> "Labels":
        """The number -1 gives a row without a name."""
        kinds, elements, blocks = (part[numbers] for part in self)
        return Labels(np.where(numbers < 0, -1, kinds), elements, blocks)

    def rows_by_block(self, count: int) -> list[dict[str, Indices]]:
        """For each block, the rows of each kind in their order."""
        keys = np.where(self.kinds < 0, -1, self.blocks * len(KINDS) + self.kinds)
        order = np.argsort(keys, kind="stable")
        parts = iter(np.split(order, np.searchsorted(keys[order], range(count * len(KINDS))))[1:])
        return [{kind: next(parts) for kind in KINDS} for _ in range(count)]


class Variables:
    """Collects variables, family by family."""

    def __init__(self) -> None:
        self.block = 0
        """Which block of the model the next ones belong to."""
        self.lower_labels: list[Labels] = []
        self.upper_labels: list[Labels] = []
        self._count = 0
        self._parts: list[tuple[Floats, Floats, Floats]] = []

    def add(
        self, quantity: str | None, elements: Indices, lower: Floats, upper: Floats, start: Floats
    ) -> Indices:
        """Returns the new variables' columns."""
        self._parts.append((lower, upper, start))
        self._count += len(elements)
        for labels, side in ((self.lower_labels, "min"), (self.upper_labels, "max")):
            named = Labels.of(quantity and kind_name(quantity, side), elements)
            labels.append(named.in_block(self.block))
        return np.arange(self._count - len(elements), self._count)

    @property
    def lower(self) -> Floats:
        return np.concatenate([lower for lower, _, _ in self._parts])

    @property
    def upper(self) -> Floats:
        return np.concatenate([upper for _, upper, _ in self._parts])

    @property
    def start(self) -> Floats:
        return np.concatenate([start for _, _, start in self._parts])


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


def add_state(
    variables: Variables,
    network: Network,
    bands: Bands,
    start: State,
    shared: Mapping[str, Indices] | None = None,
) -> Columns:
    """A post-outage state takes the base state's columns where `shared` is not -1.

    What else it has as held gets no bounds, since an equality holds it.
    """

    def add(quantity: str, wanted: Mask | bool = True) -> Indices:
        band = bands[quantity]
        lower, upper = band.bounds
        if shared:
            lower, upper = np.where(band.held, [[-np.inf], [np.inf]], [lower, upper])
        columns = (shared or {}).get(quantity, np.full(len(lower), -1)).copy()
        chosen = np.flatnonzero(wanted & (columns < 0))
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
    adjustable = ~(bands["tap"].held & bands["phase"].held)
    return Columns(
        va=va,
        vm=add("vm"),
        pg=add("pg"),
        qg=add("qg"),
        tap=add("tap", adjustable),
        phase=add("phase", adjustable),
        shunt=add("shunt", ~bands["shunt"].held),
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
