"""What an outage takes away: the elements that it names, and all that it cuts off."""

from collections.abc import Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from solver.arrays import Indices, Mask, totals
from solver.grid.couplers import groups
from solver.grid.network import Network
from solver.grid.outages import Outage, lost_elements, lost_positions
from solver.grid.topology import behind_bridges

_NONE = np.empty(0, dtype=np.int64)


class Lost(NamedTuple):
    """By their positions in the network."""

    branches: Indices = _NONE
    units: Indices = _NONE
    buses: Indices = _NONE
    cuts_off: bool = False
    """Whether it takes buses that it does not name."""
    leaves_unfed: bool = False
    """Whether what is left of some island has no unit."""

    def unusable(self, response: str) -> str | None:
        """Why there is no state after it, as a verdict."""
        if self.leaves_unfed or (self.cuts_off and response == "held"):
            return "splits"
        return None if any(map(len, self[:3])) else "out_of_service"

    def load_mw(self, network: Network) -> float:
        """A negative load is a source, and does not count."""
        return network.case.base_mva * float(np.maximum(network.load.real[self.buses], 0).sum())


class _Known(NamedTuple):
    bridges: dict[int, Indices]
    lost: dict[Outage, Lost]


# A search screens one network dozens of times.
_KNOWN: WeakKeyDictionary[Network, _Known] = WeakKeyDictionary()


def unusable_outages(
    network: Network, outages: Iterable[Outage], response: str = "held"
) -> dict[Outage, str]:
    """Those that are `out_of_service`, and those that the grid does not survive: `splits`."""
    found = {}
    for outage in outages:
        # What a bridge cuts off takes time to find, and with voltages held it does not matter.
        is_held_branch = response == "held" and isinstance(outage, int)
        if is_held_branch and _position(network, int(outage)) in _known(network).bridges:
            found[outage] = "splits"
        elif status := lost_by(network, outage).unusable(response):
            found[outage] = status
    return found


def lost_by(network: Network, outage: Outage) -> Lost:
    """Of each island the part with the most buses is left, or of equal ones that with more load."""
    known = _known(network)
    if outage not in known.lost:
        known.lost[outage] = _found(network, outage, known.bridges)
    return known.lost[outage]


def _known(network: Network) -> _Known:
    if (known := _KNOWN.get(network)) is None:
        known = _KNOWN[network] = _Known(behind_bridges(network), {})
    return known


def _position(network: Network, row: int) -> int | None:
    place = int(network.branch_rows.searchsorted(row - 1))
    return place if place < len(network.branch) and network.branch_rows[place] == row - 1 else None


def _found(network: Network, outage: Outage, bridges: dict[int, Indices]) -> Lost:
    place = _position(network, outage) if isinstance(outage, int) else None
    if isinstance(outage, int) and place not in bridges:
        return Lost() if place is None else Lost(np.array([place]))
    branches, units = lost_positions(network, outage)
    named, dead = np.zeros((2, network.bus_count), dtype=bool)
    for kind, number in lost_elements(outage):
        if kind == "bus":
            named |= network.bus_numbers == number
    behind = _NONE if place is None else bridges[place]
    if len(behind) and 2 * len(behind) < (network.island == network.island[behind[0]]).sum():
        dead[behind] = True
    else:
        dead = ~_largest_parts(network, branches, named) if len(branches) else named
    is_out = dead[network.from_bus] | dead[network.to_bus]
    is_off = dead[network.gen_bus]
    is_out[branches] = is_off[units] = True
    if (is_off & network.is_dc_terminal).any():
        # A DC line stops as a whole.
        ends = network.case.dc_terminals
        stopped = ends[:, np.isin(ends, network.gen_rows[is_off]).any(axis=0)]
        is_off |= np.isin(network.gen_rows, stopped)
    island = network.island[network.gen_bus]
    is_unfed = any(is_off[island == hit].all() for hit in set(island[is_off].tolist()))
    branches, units, buses = map(np.flatnonzero, (is_out, is_off, dead))
    return Lost(branches, units, buses, bool((dead > named).any()), is_unfed)


def _largest_parts(network: Network, branches: Indices, named: Mask) -> Mask:
    ends = np.delete([network.from_bus, network.to_bus], branches, axis=1)
    part = groups(network.bus_count, ends)
    count = part.max() + 1
    island = np.empty(count, dtype=np.int64)
    island[part] = network.island
    sizes, loads = (totals(part, each, count) for each in (1.0 * ~named, network.load.real))
    order = np.lexsort((-loads, -sizes, island))
    is_left = np.zeros(count, dtype=bool)
    is_left[order[np.unique(island[order], return_index=True)[1]]] = True
    return is_left[part] & ~named
