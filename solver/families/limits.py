"""The list of limit families, the names of their limits, and the limits in force."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.families import angle, devices, flow, interface, outputs, redispatch, voltage
from solver.families.controls import CONTROLS
from solver.families.family import OUTWARD, Bands, Choices, LimitFamily
from solver.grid.case import Case
from solver.grid.elements import BUS, Element, Id
from solver.grid.network import Network
from solver.grid.outages import Outage

# Results and tables list limits in this order.
_LIST: tuple[LimitFamily, ...] = (
    voltage.Voltage(),
    flow.Flow(),
    angle.Angle(),
    outputs.ActiveOutput(),
    outputs.ReactiveOutput(),
    devices.Tap(),
    devices.Shunt(),
    devices.Phase(),
    redispatch.Redispatch(),
    interface.Interfaces(),
)


class Kind(NamedTuple):
    """One side of a family."""

    family: LimitFamily
    side: str
    outward: float


FAMILIES = {family.name: family for family in _LIST}
KINDS = {f.kind(side): Kind(f, side, OUTWARD[side]) for f in _LIST for side in f.titles}
LIMIT_SETS = {family.limit_set: family for family in _LIST if family.about}
"""Those that can be switched off."""
ELEMENTS = {family.element.name: family.element for family in _LIST}


class Limit(NamedTuple):
    """One limit; or under an element's name as its `kind`, the element itself.

    Buses go by their number, branches and generators by their row from 1, interfaces by name.
    """

    kind: str
    id: Id
    outage: Outage | None = None

    @property
    def element(self) -> str:
        """What its id counts, such as bus, branch or generator."""
        if self.kind in KINDS:
            return KINDS[self.kind].family.element.name
        return "bus" if self.kind == "load" else self.kind

    @property
    def suffix(self) -> str:
        """What names the outage at the end of a phrase."""
        return "" if self.outage is None else f", outage {self.outage}"

    @property
    def subject(self) -> str:
        """Its element in words."""
        return f"{self.element} {self.id}"

    def in_words_of(self, case: Case) -> "Limit":
        """An equal limit, which calls the generator row at a DC line's end by the line's name."""
        if self.element != "generator" or self.id not in case.dc_end_names:
            return self
        limit = _AtDcLine(*self)
        limit.end = case.dc_end_names[int(self.id)]
        return limit

    def __str__(self) -> str:
        place = f"{self.subject}{self.suffix}"
        if self.kind not in KINDS:
            return f"Load at {place}" if self.kind == "load" else place
        family, side, _ = KINDS[self.kind]
        return f"{family.titles[side]} {family.element.preposition} {place}"


class _AtDcLine(Limit):
    end: str

    @property
    def subject(self) -> str:
        return self.end


def family_of(limit: Limit) -> LimitFamily:
    return KINDS[limit.kind].family


def state_element(name: str) -> Element:
    """What a field of `State` has a value for."""
    return BUS if name == "va" else FAMILIES[name].element


def bands_of(network: Network, problem: Choices) -> Bands:
    bands = {}
    for name, family in FAMILIES.items():
        bands[name] = band = family.band(network)
        if family.limit_set in problem.without:
            is_fixed = (band.lower == band.upper) & family.fixes_values
            lower, upper = np.where(is_fixed, [band.lower, band.upper], [[-np.inf], [np.inf]])
            bands[name] = replace(band, lower=lower, upper=upper)
    for name, control in CONTROLS.items():
        band = bands[control.quantity]
        if name not in problem.controls:
            stays = control.covers(network) & np.logical_not(control.always_moves(network))
        else:
            ids = [id_ for kind, id_ in problem.held or () if kind == name]
            stays = np.isin(FAMILIES[control.quantity].ids(network), ids)
        bands[control.quantity] = replace(band, held=band.held | stays)
    return bands
