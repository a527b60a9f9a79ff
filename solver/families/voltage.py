"""Limits on the voltage magnitude at each bus."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.families.family import OUTWARD, AfterOutage, Band, Change, Mark, Role, StateVariable
from solver.grid.columns import Bus
from solver.grid.elements import BUS, cell
from solver.grid.network import Network


class Voltage(StateVariable):
    name, limit_set, element, unit, role = "vm", "v", BUS, "pu", Role.VOLTAGE
    titles = {"min": "Vmin", "max": "Vmax"}
    label, about = "Voltage", "Vmin and Vmax at the buses."
    marks = (
        Mark("At Vmin", "inverted_triangle", "blue", near="Near Vmin"),
        Mark("At Vmax", "triangle", "orange", near="Near Vmax"),
    )
    fields = {
        "vm_min": cell("bus", Bus.VMIN, "Vmin", "pu", signed=False),
        "vm_max": cell("bus", Bus.VMAX, "Vmax", "pu", signed=False),
    }
    price_to_give, screening_margin = 10.0, 0.005

    def band(self, network: Network) -> Band:
        return Band.of(network.bus[:, Bus.VMIN], network.bus[:, Bus.VMAX], network.set_points)

    def after(self, band: Band, outage: AfterOutage) -> Band:
        wider = outage.choices.voltage_widening
        # A set-point that is no control holds whatever the bounds.
        lower, upper = band.bounds
        lower, upper = np.minimum(lower, band.lower), np.maximum(upper, band.upper)
        band = replace(band, lower=lower - wider, upper=upper + wider)
        return super().after(band, outage)

    def relaxed(self, change: Change) -> dict[str, float]:
        return {self.kind(change.side): change.needed - OUTWARD[change.side] * change.widening}

    def farthest(self, network: Network, side: str) -> Floats:
        """0.05 pu beyond most buses' limits, or else 10% from the nominal voltage."""
        outward = OUTWARD[side]
        usual = outward * (np.median(self.band(network).side(side)) - 1)
        return np.full(network.bus_count, 1 + outward * np.clip(usual + 0.05, 0.1, 0.2))
