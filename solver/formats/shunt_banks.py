"""Turns the switched shunts of a bus into its one range."""

from collections.abc import Iterable
from typing import NamedTuple

from solver.formats.notes import Notes
from solver.grid.columns import CONTINUOUS


class Bank(NamedTuple):
    """In MVAr at 1 pu, positive for a capacitor."""

    present: float
    blocks: list[tuple[float, float]]
    """The number of steps, and the size of one."""
    is_continuous: bool = False


def shunt_range(bus: int, total: float, banks: Iterable[Bank], notes: Notes) -> list[float]:
    """`total` is the bus's susceptance now, with its banks and its fixed parts."""
    low = high = total
    sizes, kinds = set(), set()
    for present, blocks, is_continuous in banks:
        kinds.add(is_continuous)
        low += sum(count * size for count, size in blocks if size < 0) - present
        high += sum(count * size for count, size in blocks if size > 0) - present
        sizes |= {abs(size) for _, size in blocks}
    if len(kinds) > 1:
        notes.add("Stepped shunts beside a continuous one share its continuous range, at bus", bus)
    if any(kinds):
        return [bus, low, high, CONTINUOUS]
    if len(sizes) > 1:
        notes.add("Switched shunts with blocks of several sizes step by the smallest, at bus", bus)
    return [bus, low, high, min(sizes)]
