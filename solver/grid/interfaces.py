"""Interfaces as a case holds them: named, weighted sums of branch flows and generator outputs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from solver.grid.validation import TableError


class Term(NamedTuple):
    """The active power into a branch's from end, or a generator's active output."""

    kind: str
    row: int
    """From 1."""
    weight: float


class Interface(NamedTuple):
    name: str
    terms: tuple[Term, ...]
    min: float
    """In MW; infinite where there is no limit."""
    max: float


def check_interfaces(interfaces: Sequence[Interface], branches: int, generators: int) -> None:
    """An error counts the terms of all interfaces as the rows of one table."""
    counts, row = {"branch": branches, "generator": generators}, 0
    for name, terms, low, high in interfaces:
        for kind, number, weight in terms:
            if not 1 <= number <= counts[kind]:
                cause = f"names {kind} {number}, and the case has {counts[kind]}"
            elif not math.isfinite(weight):
                cause = f"has the weight {weight:g}, where a finite number is needed"
            elif not (low <= high and low < math.inf and high > -math.inf):
                cause = f"has its minimum {low:g} above its maximum {high:g}"
            else:
                row += 1
                continue
            raise TableError("interface", row, cause, f"interface {name}")
