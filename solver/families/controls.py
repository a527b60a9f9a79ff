"""What an OPF may move."""

from collections.abc import Callable
from typing import NamedTuple

from solver.arrays import Mask
from solver.families.family import Bands
from solver.grid.network import Network


class Control(NamedTuple):
    name: str
    """In `--controls`."""
    quantity: str
    """The field of `State` that moves, which is also the family of its limits."""
    label: str
    noun: str
    about: str
    covers: Callable[[Network], Mask | bool] = lambda network: True
    """The elements where the quantity is a control, if its limits leave it room."""
    always_moves: Callable[[Network], Mask | bool] = lambda network: False
    is_device: bool = False
    """A device has a range and steps, and keeps its setting through an outage."""

    def moving(self, network: Network, bands: Bands) -> int:
        return int((bands[self.quantity].moves & self.covers(network)).sum())


def _device(name: str, label: str, noun: str, what: str) -> Control:
    about = f"{what} move, within their ranges under Data."
    return Control(name, name, label, noun, about, is_device=True)


CONTROLS = {
    control.name: control
    for control in (
        Control(
            "pg",
            "pg",
            "Dispatch",
            "output",
            "Every generator's output moves. Off: only the slack bus's.",
            always_moves=lambda network: network.at_slack,
        ),
        Control(
            "vg",
            "vm",
            "Voltages",
            "voltage set-point",
            "Generator voltages move. Off: they stay at their set-points.",
            covers=lambda network: network.voltage_held_by(network.regulated),
        ),
        _device("tap", "Taps", "tap", "Transformer ratios"),
        _device("shunt", "Shunts", "shunt", "Shunt susceptances"),
        _device("phase", "Shifters", "phase shifter", "Phase-shifter angles"),
    )
}
CONTROLLED = tuple(control.quantity for control in CONTROLS.values())
DEVICES = tuple(name for name, control in CONTROLS.items() if control.is_device)


def control_count(network: Network, bands: Bands) -> int:
    return sum(control.moving(network, bands) for control in CONTROLS.values())
