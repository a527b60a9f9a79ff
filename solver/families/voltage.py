"""Limits on the voltage magnitude at each bus."""

from solver.families.family import Band, Mark, Role, StateVariable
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
