"""The NLP's variables: where each quantity stands in x."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np

from solver.arrays import Floats, Indices, totals
from solver.grid.network import State
from solver.ipm.nlp import Expansion, Pattern

LOGARITHMIC = ("vm", "tap")
"""Quantities that stand in x by their logarithm."""


class Variables:
    """Collects variables, quantity by quantity."""

    def __init__(self) -> None:
        self.block = 0
        """Which block of the model the next ones belong to."""
        self.groups: list[tuple[str | None, Indices, int]] = []
        """In their order: the family of the bounds if they are limits, the elements, the block."""
        self._count = 0
        self._parts: list[tuple[Floats, Floats, Floats]] = []

    def add(
        self, family: str | None, elements: Indices, lower: Floats, upper: Floats, start: Floats
    ) -> Indices:
        """Returns the new variables' columns."""
        self._parts.append((lower, upper, start))
        self.groups.append((family, elements, self.block))
        self._count += len(elements)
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
    through: Indices
    """P and Q through each branch that is a coupler, shaped (2, branches); -1 for the others."""

    def filled(self, size: int, by_quantity: Mapping[str, float], otherwise: float) -> Floats:
        """A value for each of so many variables."""
        values = np.full(size, otherwise)
        for quantity, value in by_quantity.items():
            columns = getattr(self, quantity)
            values[columns[columns >= 0]] = value
        return values

    def state(self, x: Floats, constants: State) -> State:
        values = {}
        for field in fields(State):
            columns, value = getattr(self, field.name), getattr(constants, field.name).copy()
            chosen = x[columns[columns >= 0]]
            value[columns >= 0] = np.exp(chosen) if field.name in LOGARITHMIC else chosen
            values[field.name] = value
        return State(**values)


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
