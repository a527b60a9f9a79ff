"""The congestion limits that bind, with parallel circuits taken together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver.families.family import Role
from solver.families.limits import KINDS, Limit, family_of
from solver.grid.case import Case
from solver.grid.elements import BRANCH
from solver.opf.tight import TightLimit


class Bottleneck(NamedTuple):
    """One limit, or those of parallel circuits that bind together. In the file's units.

    A solver splits the shadow price of such circuits at will, and raising one alone gains
    nothing. So their flows and ratings are added up, and the price is per MVA of that sum.
    """

    circuits: tuple[TightLimit, ...]
    """By their ids."""
    value: float
    limit: float
    price: float
    rent: float
    """In the objective's unit; NaN for a limit that earns none."""

    @staticmethod
    def of(circuits: Sequence[TightLimit]) -> "Bottleneck":
        circuits = tuple(sorted(circuits, key=lambda tight: tight.name.id))
        name, _, value, limit, _ = circuits[0]
        family, _, outward = KINDS[name.kind]
        if not family.has_rent:
            return Bottleneck(circuits, value, limit, sum(c.price for c in circuits), np.nan)
        value, limit = sum(c.value for c in circuits), sum(c.limit for c in circuits)
        earned = sum(c.price * c.limit for c in circuits)
        price = earned / limit if len(circuits) > 1 else circuits[0].price
        return Bottleneck(circuits, value, limit, price, outward * earned)

    @property
    def name(self) -> Limit:
        """Of its first circuit."""
        return self.circuits[0].name

    @property
    def names(self) -> list[Limit]:
        return [tight.name for tight in self.circuits]

    @property
    def binds(self) -> bool:
        return self.circuits[0].state == "binding"


def bottlenecks(case: Case, limits: Sequence[TightLimit]) -> list[Bottleneck]:
    """The highest shadow price first. Angle limits come last, since theirs is per degree."""
    groups: dict[object, list[TightLimit]] = {}
    for tight in limits:
        if tight.state == "binding" and family_of(tight.name).role == Role.CONGESTION:
            groups.setdefault(corridor(case, tight.name), []).append(tight)
    found = map(Bottleneck.of, groups.values())
    return sorted(found, key=lambda each: (not family_of(each.name).has_rent, -each.price))


def corridor(case: Case, limit: Limit) -> object:
    family, side, _ = KINDS[limit.kind]
    if family.element is not BRANCH:
        return limit
    ends = case.branch_bus_rows[:, limit.id - 1].tolist()
    # One circuit's least angle is the greatest of another that is listed the other way round.
    ends = sorted(ends) if len(family.titles) == 1 else ends[:: 1 if side == "max" else -1]
    return family.name, *ends, limit.outage
