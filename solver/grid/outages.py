"""Outages of one or several elements: their names, and which of them a grid survives."""

import re
from collections.abc import Iterable
from numbers import Integral

import numpy as np

from solver.arrays import Indices
from solver.errors import InputError, counted
from solver.grid.case import Case
from solver.grid.names import (
    Named,
    ambiguity,
    element_id,
    hint,
    leading_kind,
    matching_ids,
    own_names,
)
from solver.grid.network import Network

Outage = int | str
"""A branch's row from 1, "g" and a generator's row, or "b" and a bus's number: 21, "g5", "b69".

Elements that are lost together are joined in that order, each kind ascending: "21+22+g5".
"""

GROUPS = {"all": "branch", "generators": "generator"}
"""Words that stand for every element of a kind."""

_LETTERS = {"branch": "", "generator": "g", "bus": "b"}
_KINDS = {letter: kind for kind, letter in _LETTERS.items()}
_NAME = re.compile(r"([gb]?)0*([1-9][0-9]{0,17}|(?<=b)0)")
_SINGLE = re.compile(r"[gb]?[1-9][0-9]{0,17}")
_PART = r"[gb]?\d+|\d+-\d+(#\w+)?|bus\s+\d+"
_WORD = re.compile(rf"(?:{_PART})(?:\s*\+\s*(?:{_PART}))*|all|generators|none", re.IGNORECASE)
_ADVICE = (
    "Give a branch's row from 1 (21) or its buses (69-75), a generator's row (g5), a bus (bus 69), "
    "several at once (21+22), all for every branch, or generators."
)


def outage_of(*elements: Named) -> Outage:
    """The one name of the loss of these elements."""
    order = list(_LETTERS)
    listed = sorted(set(elements), key=lambda each: (order.index(each[0]), each[1]))
    text = "+".join(f"{_LETTERS[kind]}{id_}" for kind, id_ in listed)
    return int(text) if text.isdecimal() else text


def lost_elements(outage: Outage) -> list[Named]:
    """Each a branch or a generator with its row from 1, or a bus with its number."""
    if not isinstance(outage, str):
        return [("branch", outage)]
    parts = outage.split("+")
    return [(_KINDS[p[0]], int(p[1:])) if p[0] in _KINDS else ("branch", int(p)) for p in parts]


def outage_code(outage: Outage | None) -> int | str:
    """For arrays: 0 is the base state, and generators count down from it. Others stay text."""
    if isinstance(outage, str) and outage[0] == "g" and outage[1:].isdecimal():
        return -int(outage[1:])
    return outage or 0


def coded_outage(code: int | str) -> Outage | None:
    return code if isinstance(code, str) else f"g{-code}" if code < 0 else code or None


def parsed_outages(given: object, case: Case | None = None) -> tuple[Outage, ...]:
    """From a list or a comma-separated text, in their order and each once."""
    if isinstance(given, str):
        given = [name for part in given.split(",") for name in _names_in(part)]
    listed = list(given) if isinstance(given, Iterable) else [given]
    if len(listed) == 1 and isinstance(listed[0], str) and listed[0] == "none":
        return ()
    return tuple(dict.fromkeys(parsed_outage(name, case) for name in listed))


def _names_in(text: str) -> list[str]:
    """Blanks part outages too, unless they are within a name."""
    words = re.findall(r"(?:bus\s+|\s*\+\s*|[^\s+])+", text, re.IGNORECASE)
    return words if all(_WORD.fullmatch(word) for word in words) else [text.strip()]


def parsed_outage(name: object, case: Case | None = None) -> Outage:
    """A list is lost together. With a case, an element may also go by its name: `69-75#2`."""
    # Lists of thousands are read again whenever a setting changes.
    if (type(name) is int and 0 < name < 10**18) or (type(name) is str and _SINGLE.fullmatch(name)):
        return int(name) if str(name).isdecimal() else name
    if isinstance(name, str) and name.strip().lower() in GROUPS:
        return name.strip().lower()
    return outage_of(*_elements(name, case))


def _elements(name: object, case: Case | None) -> list[Named]:
    parts = list(name) if isinstance(name, Iterable) and not isinstance(name, str | bytes) else []
    if parts:
        return [each for part in parts for each in _elements(part, case)]
    text = str(name).strip().lower() if isinstance(name, str | Integral) else ""
    if text in GROUPS:
        raise InputError(f"{text} is a list of outages, and cannot be a part of one.")
    if match := _NAME.fullmatch(re.sub(r"^bus[\s.]+", "b", text)):
        return [(_KINDS[match[1]], int(match[2]))]
    if not isinstance(name, str):
        raise InputError(f"{name!r} is no outage. {_ADVICE}")
    if case is not None and (found := _named(case, name)):
        if len(found) > 1:
            raise InputError(f"The outage {ambiguity(case, name, found)}")
        return found
    # Only now, since an element's own name may have a plus in it.
    if len(parts := name.split("+")) > 1 and all(map(str.strip, parts)):
        return _elements([part.strip() for part in parts], case)
    kind, rest = leading_kind(name)
    if case is not None and kind == "bus":
        return [(kind, element_id(case, kind, rest))]
    advice = case is not None and hint(case, list(GROUPS.values()), name)
    raise InputError(f"{name!r} is no outage. {advice or _ADVICE}")


def _named(case: Case, name: str) -> list[Named]:
    # A bus's name alone could mean its generator or any of its branches, so it names none.
    if not matching_ids(case, "bus", name) or name.strip() in own_names(case, "generator"):
        found = [(kind, row) for kind in GROUPS.values() for row in matching_ids(case, kind, name)]
        if found:
            return found
    kind, rest = leading_kind(name)
    return [(kind, id_) for id_ in matching_ids(case, kind, rest)] if kind else []


def listed_outages(network: Network, names: Iterable[Outage]) -> list[Outage]:
    """With each group spelt out as its elements in service."""
    outages: list[Outage] = []
    for name in names:
        if name == "all":
            outages += (network.branch_rows + 1).tolist()
        elif name == "generators":
            outages += [f"g{row + 1}" for row in network.gen_rows[~network.is_dc_terminal].tolist()]
        else:
            for element in lost_elements(name):
                if fault := missing(network.case, *element):
                    raise InputError(f"Outage {name}: {fault}.")
            outages.append(name)
    return list(dict.fromkeys(outages))


def missing(case: Case, kind: str, id_: int) -> str:
    """Why the case cannot lose this element; empty if it can."""
    if kind == "bus":
        return "" if matching_ids(case, kind, str(id_)) else f"{case.name} has no bus {id_}"
    if id_ > (count := len(case.branch if kind == "branch" else case.gen)):
        has = counted(count, kind, "branches" if kind == "branch" else None)
        return f"there is no {kind} {id_}; {case.name} has {has}"
    is_terminal = kind == "generator" and id_ - 1 in case.dc_terminals
    return "that row is an end of a DC line, not a generator" * is_terminal


def lost_positions(network: Network, outage: Outage) -> tuple[Indices, Indices]:
    """Among the network's branches, and among its generators, in ascending order.

    A bus stands for its branches and its generators. What is out of service already is left out.
    """
    found: dict[str, set[int]] = {"branch": set(), "generator": set()}
    for kind, id_ in lost_elements(outage):
        if kind == "bus":
            is_lost = network.bus_numbers == id_
            at_bus = is_lost[network.from_bus] | is_lost[network.to_bus]
            found["branch"].update(np.flatnonzero(at_bus).tolist())
            units = is_lost[network.gen_bus] & ~network.is_dc_terminal
            found["generator"].update(np.flatnonzero(units).tolist())
            continue
        rows = network.branch_rows if kind == "branch" else network.gen_rows
        place = int(rows.searchsorted(id_ - 1))
        if place < len(rows) and rows[place] == id_ - 1:
            found[kind].add(place)
    branches, units = (np.array(sorted(each), dtype=np.int64) for each in found.values())
    return branches, units
