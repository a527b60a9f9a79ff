"""Outages of one branch or one generator: their names, and which of them a grid survives."""

import re
from collections.abc import Iterable
from numbers import Integral

import numpy as np

from solver.errors import InputError, counted
from solver.grid.network import Network
from solver.grid.topology import bridges

Outage = int | str
"""A branch by its row from 1, or a generator by "g" and its row: 21, "g5"."""

GROUPS = {"all": "branch", "generators": "generator"}
"""Words that stand for every element of a kind."""

_NAME = re.compile(r"(g?)0*([1-9][0-9]{0,11})")


def outage_of(element: str, row: int) -> Outage:
    return row if element == "branch" else f"g{row}"


def lost_element(outage: Outage) -> tuple[str, int]:
    """branch or generator, and the row from 1."""
    return ("generator", int(outage[1:])) if isinstance(outage, str) else ("branch", outage)


def outage_code(outage: Outage | None) -> int:
    """For arrays: 0 is the base state, and generators count down from it."""
    return -int(outage[1:]) if isinstance(outage, str) else outage or 0


def coded_outage(code: int) -> Outage | None:
    return f"g{-code}" if code < 0 else code or None


def parsed_outages(given: object) -> tuple[Outage, ...]:
    """From a list or a comma-separated text, in their order and each once."""
    if isinstance(given, str):
        given = given.replace(",", " ").split()
    listed = list(given) if isinstance(given, Iterable) else [given]
    return () if listed == ["none"] else tuple(dict.fromkeys(map(parsed_outage, listed)))


def parsed_outage(name: object) -> Outage:
    text = str(name).lower() if isinstance(name, str | Integral) else ""
    if text in GROUPS:
        return text
    if not (match := _NAME.fullmatch(text)):
        raise InputError(
            f"{name!r} is no outage. Give a branch's row from 1 (21), a generator's (g5), "
            "all for every branch, or generators."
        )
    return outage_of("generator" if match[1] else "branch", int(match[2]))


def listed_outages(network: Network, names: Iterable[Outage]) -> list[Outage]:
    """With each group spelt out as its elements in service."""
    case, outages = network.case, []
    for name in names:
        if name in GROUPS:
            rows = (
                network.branch_rows if name == "all" else network.gen_rows[~network.is_dc_terminal]
            )
            outages += [outage_of(GROUPS[str(name)], row + 1) for row in rows.tolist()]
            continue
        element, row = lost_element(name)
        count = len(case.branch if element == "branch" else case.gen)
        if row > count:
            has = counted(count, element, "branches" if element == "branch" else None)
            raise InputError(f"Outage {name}: there is no {element} {row}; {case.name} has {has}.")
        if element == "generator" and row - 1 in case.dc_terminals:
            raise InputError(f"Outage {name}: that row is an end of a DC line, not a generator.")
        outages.append(name)
    return list(dict.fromkeys(outages))


def position(network: Network, outage: Outage) -> int | None:
    """Among the network's branches or generators; None if it is out of service already."""
    element, row = lost_element(outage)
    rows = network.branch_rows if element == "branch" else network.gen_rows
    found = int(np.searchsorted(rows, row - 1))
    return found if found < len(rows) and rows[found] == row - 1 else None


def unusable_outages(network: Network, outages: Iterable[Outage]) -> dict[Outage, str]:
    """Those that are `out_of_service`, and those that leave buses cut off or unfed: `splits`."""
    island = network.island[network.gen_bus]
    splitting = {
        "branch": set(bridges(network, np.empty((0, network.bus_count)))[0].tolist()),
        "generator": set(np.flatnonzero(np.bincount(island)[island] == 1).tolist()),
    }
    unusable = {}
    for outage in outages:
        if (found := position(network, outage)) is None:
            unusable[outage] = "out_of_service"
        elif found in splitting[lost_element(outage)[0]]:
            unusable[outage] = "splits"
    return unusable
