"""How much memory a model with outages will take, and the refusal of one that cannot fit."""

from pathlib import Path

import psutil

from solver.errors import InputError, counted
from solver.families.controls import control_count
from solver.families.family import Bands
from solver.grid.network import Network

_BYTES_PER_BRANCH = 12_500
"""In each state: derivatives, the KKT matrix, its factors and the patterns of them all."""
_BYTES_PER_BORDER_ENTRY = 40
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


class TooLargeError(InputError):
    """A model would not fit in this machine's memory."""


def estimated_bytes(network: Network, bands: Bands, outages: int) -> int:
    states = _BYTES_PER_BRANCH * len(network.branch) * (outages + 1)
    return states + _BYTES_PER_BORDER_ENTRY * control_count(network, bands) ** 2


def machine_bytes() -> int:
    """What is free, and what this process holds already; a container may allow less."""
    room = psutil.virtual_memory().available + psutil.Process().memory_info().rss
    try:
        return min(room, int(_CONTAINER_LIMIT.read_text()))
    except (OSError, ValueError):
        return int(room)


def require_memory(network: Network, bands: Bands, outages: int, advice: str = "") -> None:
    needed, room = estimated_bytes(network, bands, outages), machine_bytes()
    if needed > room:
        fixed = estimated_bytes(network, bands, 0)
        fitting = max((room - fixed) * outages // (needed - fixed), 0)
        raise TooLargeError(
            f"A model of {network.case.name} with {counted(outages, 'outage')} needs about "
            f"{needed / 1e9:,.1f} GB of memory, and this machine has {room / 1e9:,.1f} GB free, "
            f"which holds about {fitting:,}.{advice}"
        )
