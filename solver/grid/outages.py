"""Outages of one branch or one generator: their names, and which of them a grid survives."""

import re
from collections.abc import Iterable
from numbers import Integral

import numpy as np

from solver.errors import InputError, counted
from solver.grid.case import Case
from solver.grid.names import Named, ambiguity, hint, leading_kind, matching_ids, own_names
from solver.grid.network import Network
from solver.grid.topology import bridges

Outage = int | str
"""A branch by its row from 1, or a generator by "g" and its row: 21, "g5"."""

GROUPS = {"all": "branch", "generators": "generator"}
"""Words that stand for every element of a kind."""

_NAME = re.compile(r"(g?)0*([1-9][0-9]{0,11})")
_ONE_WORD = re.compile(r"g?\d+|\d+-\d+(#\w+)?|all|generators|none")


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


def parsed_outages(given: object, case: Case | None = None) -> tuple[Outage, ...]:
    """From a list or a comma-separated text, in their order and each once."""
    if isinstance(given, str):
        given = [name for part in given.split(",") for name in _names_in(part)]
    listed = list(given) if isinstance(given, Iterable) else [given]
    if listed == ["none"]:
        return ()
    return tuple(dict.fromkeys(parsed_outage(name, case) for name in listed))


def _names_in(text: str) -> list[str]:
    """Blanks part outages too, unless they are within a name."""
    words = text.split()
    return words if all(_ONE_WORD.fullmatch(word.lower()) for word in words) else [text.strip()]


def parsed_outage(name: object, case: Case | None = None) -> Outage:
    """With a case, a branch or a generator may also go by its name, as in `69-75#2`."""
    text = str(name).lower() if isinstance(name, str | Integral) else ""
    if text in GROUPS:
        return text
    if match := _NAME.fullmatch(text):
        return outage_of("generator" if match[1] else "branch", int(match[2]))
    advice = (
        "Give a branch's row from 1 (21) or its buses (69-75), a generator's row (g5), "
        "all for every branch, or generators."
    )
    if case is not None and isinstance(name, str):
        if found := _named(case, name):
            if len(found) > 1:
                raise InputError(f"The outage {ambiguity(case, name, found)}")
            return outage_of(*found[0])
        advice = hint(case, list(GROUPS.values()), name) or advice
    raise InputError(f"{name!r} is no outage. {advice}")


def _named(case: Case, name: str) -> list[Named]:
    # A bus's name alone could mean its generator or any of its branches, so it names none.
    if not matching_ids(case, "bus", name) or name.strip() in own_names(case, "generator"):
        found = [(kind, row) for kind in GROUPS.values() for row in matching_ids(case, kind, name)]
        if found:
            return found
    kind, rest = leading_kind(name)
    return (
        [(kind, row) for row in matching_ids(case, kind, rest)] if kind in GROUPS.values() else []
    )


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
