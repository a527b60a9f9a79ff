"""The ranges of taps, shunts and phase shifters."""

import numpy as np

from solver.arrays import Floats
from solver.families.family import OUTWARD, Band, Mark, Role, StateVariable
from solver.grid.case import Case
from solver.grid.devices import device_ranges
from solver.grid.elements import BRANCH, BUS, Draft, Field
from solver.grid.network import Network

RANGE_PARTS = {"min": "lower", "max": "upper", "step": "step"}
"""The endings of a device's fields, and what `DeviceRanges` calls them."""


class _Device(StateVariable):
    role, screening_margin = Role.EQUIPMENT, 0.0

    def __init__(self) -> None:
        self.limit_set = self.name
        self.titles = {side: f"{self.label} {side}" for side in OUTWARD}
        self.fields = {f"{self.name}_{part}": self._field(part) for part in RANGE_PARTS}

    def _field(self, part: str) -> Field:
        def values(case: Case) -> Floats:
            ranges, found = device_ranges(case, self.name), np.nan * self.element.ids(case)
            found[ranges.rows] = getattr(ranges, RANGE_PARTS[part])
            return found

        def write(draft: Draft, row: int, value: float) -> None:
            id_ = int(self.element.ids(draft.case)[row])
            draft.range(self.name, id_)[list(RANGE_PARTS).index(part)] = value

        return Field(f"{self.label} {part}", self.unit, values, write)

    def band(self, network: Network) -> Band:
        """An element without a range is no device, and is held."""
        ranges = device_ranges(network.case, self.name)
        bounds = np.outer([-np.inf, np.inf], np.ones(len(self.element.ids(network.case))))
        bounds[:, ranges.rows] = ranges.lower, ranges.upper
        lower, upper = bounds[:, self.element.in_service(network)] / self.file_units(network)
        held = np.isinf(lower)
        if self.element is BRANCH:
            # Around a loop without impedance, one ratio cannot move alone.
            held[network.couplers.branches[network.couplers.in_loop]] = True
        return Band(lower, upper, held, getattr(network.stored, self.name))


class Tap(_Device):
    name, element, unit, price_to_give = "tap", BRANCH, "pu", 10.0
    label, about = "Tap", "The ranges of moving taps."
    marks = (Mark("Tap limit", "hex", "purple", 0.8),)


class Shunt(_Device):
    name, element, unit, price_to_give = "shunt", BUS, "MVAr", 1.0
    label, about = "Shunt", "The ranges of moving shunts."
    marks = (Mark("Shunt limit", "plus", "purple"),)


class Phase(_Device):
    name, element, unit, price_to_give = "phase", BRANCH, "°", 10.0
    label, about = "Shift", "The ranges of moving phase shifters."
    marks = (Mark("Shift limit", "star", "purple", 1.2),)
