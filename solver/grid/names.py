"""Buses, branches and generators by the names that engineers give them.

A bus goes by its number or its name. A branch goes by its row, its name, or its two buses in either
order, as in `69-75` and `69-75#2`. A generator goes by its row, its name, or its bus's name.
"""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from solver.errors import InputError, counted, some_of
from solver.grid.case import Case
from solver.grid.columns import Bus
from solver.grid.elements import BRANCH, BUS, GENERATOR

Named = tuple[str, int]
"""bus, branch or generator, and its number or its row from 1."""

KINDS = {element.name: element for element in (BUS, BRANCH, GENERATOR)}
_WORDS = {"line": "branch", "transformer": "branch", "gen": "generator", "unit": "generator"}
_NUMBER = re.compile(r"[0-9]{1,18}")
_JOINT = re.compile(r"-|–| to ")
_CIRCUIT_OF_RAW = re.compile(r"\d+-\d+ \((.+)\)")
_LONGEST = 300
_MOST_CANDIDATES = 8
_INDEXES: WeakKeyDictionary[Case, dict[str, dict[str, list[int]]]] = WeakKeyDictionary()


def element_id(case: Case, kind: str, name: str) -> int:
    """The number of the one bus, or the row from 1 of the one branch or generator, so named."""
    found = matching_ids(case, kind, name)
    if len(found) > 1:
        raise InputError(ambiguity(case, name, [(kind, id_) for id_ in found]))
    if not found:
        shown = name.strip() if _NUMBER.fullmatch(name.strip()) else repr(name.strip()[:80])
        raise InputError(f"{case.name} has no {kind} {shown}. {hint(case, [kind], name)}".rstrip())
    return found[0]


def matching_ids(case: Case, kind: str, name: str) -> list[int]:
    """A number is always a bus's number or a row. Case and accents do not matter."""
    if _NUMBER.fullmatch(name := name.strip()):
        return [int(name)] if KINDS[kind].row(case, int(name)) is not None else []
    if own := _index(case, kind).get(folded(name)):
        # Of "Münster" and "Munster", the one that is spelt as given is meant.
        names = own_names(case, kind)
        exact = [row for row in own if names[row].strip().casefold() == name.casefold()]
        return KINDS[kind].ids(case)[exact or own].tolist()
    if kind == "branch":
        return _between_buses(case, name)
    return _units_at(case, matching_ids(case, "bus", name)) if kind == "generator" else []


def leading_kind(text: str) -> tuple[str, str]:
    """Parts "line 69-75" into branch and "69-75". The kind is empty if the text names none."""
    word, *rest = re.split(r"[\s.]+", text.strip(), maxsplit=1)
    kind = _WORDS.get(word.lower(), word.lower())
    return (kind, rest[0]) if rest and kind in KINDS else ("", text)


def own_names(case: Case, kind: str) -> Sequence[str]:
    """One for each row, or none."""
    if kind == "bus":
        return case.bus_names
    key, table = ("branch_name", case.branch) if kind == "branch" else ("gen_name", case.gen)
    cells = case.extras.get(key)
    cells = list(cells) if isinstance(cells, list | tuple) else []
    names = [cell[0] if isinstance(cell, list) and cell else cell for cell in cells]
    return [n if isinstance(n, str) else "" for n in names] if len(names) == len(table) else ()


def branch_label(case: Case, row: int) -> str:
    """By its buses' numbers, with the circuit if there are several. `row` counts from 1."""
    ends = case.bus_numbers[case.branch_bus_rows[:, row - 1]].tolist()
    circuits = _circuits(case, ends[:1], ends[1:])
    return f"{ends[0]}-{ends[1]}" + f"#{circuits[row]}" * (len(circuits) > 1)


def ambiguity(case: Case, name: str, found: Sequence[Named]) -> str:
    return f"{name.strip()!r} could be {_listed(case, found)}. Name one of them."


def hint(case: Case, kinds: Sequence[str], name: str) -> str:
    """What an unknown name may have meant, as a sentence. It may be empty."""
    pair = name.strip()[:_LONGEST].rpartition("#")[0] or name.strip()[:_LONGEST]
    if "branch" in kinds:
        if rows := _between_buses(case, pair):
            return f"Between those buses: {_listed(case, [('branch', row) for row in rows])}."
        for sides in [(pair, pair), *_splits(pair)]:
            one, other = (matching_ids(case, "bus", side) for side in sides)
            if (one or other) and not _NUMBER.fullmatch(pair):
                close = "" if one and other else _close(case, ["bus"], sides[bool(one)])
                return close or _branches_at(case, one or other)
    return _close(case, [*kinds, "bus"], pair)


def folded(name: str) -> str:
    """In lower case, without accents, and with single blanks."""
    if not name.isascii():
        name = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    return " ".join(name.casefold().split())


def _index(case: Case, kind: str) -> dict[str, list[int]]:
    """Rows by name. It is kept, since a list of outages may look up thousands."""
    indexes = _INDEXES.setdefault(case, {})
    if kind not in indexes:
        rows: dict[str, list[int]] = {}
        for row, name in enumerate(own_names(case, kind)):
            if name.strip():
                rows.setdefault(folded(name), []).append(row)
        indexes[kind] = rows
    return indexes[kind]


def _splits(pair: str) -> Iterator[tuple[str, str]]:
    """Names have hyphens of their own, so every one may be the joint."""
    joints = _JOINT.finditer(pair[:_LONGEST])
    return ((pair[: joint.start()], pair[joint.end() :]) for joint in joints)


def _between_buses(case: Case, name: str) -> list[int]:
    pair, mark, circuit = name.rpartition("#")
    rows: set[int] = set()
    for text, wanted in [(name, None), *[(pair, folded(circuit))] * bool(mark)]:
        for sides in _splits(text):
            one, other = (matching_ids(case, "bus", side) for side in sides)
            circuits = _circuits(case, one, other) if one and other else {}
            rows |= {row for row, id_ in circuits.items() if wanted in (None, folded(id_))}
    return sorted(rows)


def _circuits(case: Case, one: list[int], other: list[int]) -> dict[int, str]:
    """By row: the ids that a RAW file gave them, or else 1, 2, … in the order of the table."""
    ends = case.branch_bus_rows
    is_one, is_other = (np.isin(ends, case.bus_rows(np.array(side))) for side in (one, other))
    rows = np.flatnonzero((is_one & is_other[::-1]).any(axis=0)).tolist()
    names = own_names(case, "branch") if len(rows) else ()
    given = [match[1] for row in rows if names and (match := _CIRCUIT_OF_RAW.fullmatch(names[row]))]
    ids = given if len(set(given)) == len(rows) else map(str, range(1, len(rows) + 1))
    return {row + 1: id_ for row, id_ in zip(rows, ids, strict=True)}


def _units_at(case: Case, buses: list[int]) -> list[int]:
    return (np.flatnonzero(np.isin(case.bus_numbers[case.gen_bus_rows], buses)) + 1).tolist()


def _branches_at(case: Case, buses: list[int]) -> str:
    rows = np.flatnonzero((case.bus_numbers[case.branch_bus_rows] == buses[0]).any(axis=0)) + 1
    listed = _listed(case, [("branch", row) for row in rows.tolist()])
    return f"Bus {buses[0]} has {listed or counted(0, 'branch', 'branches')}."


def _close(case: Case, kinds: Sequence[str], name: str) -> str:
    if _NUMBER.fullmatch(key := folded(name)):
        return ""
    spelt: dict[str, str] = {}
    for kind in dict.fromkeys(kinds):
        names = own_names(case, kind)
        spelt |= {known: names[rows[0]].strip() for known, rows in _index(case, kind).items()}
    spelt.pop(key, None)
    close = sorted((known for known in spelt if key and key in known), key=len)[:3]
    close = close or difflib.get_close_matches(key, spelt, cutoff=0.75)
    return f"Did you mean {' or '.join(repr(spelt[known]) for known in close)}?" if close else ""


def _listed(case: Case, found: Sequence[Named]) -> str:
    told = [_described(case, *each) for each in found[:_MOST_CANDIDATES]]
    return some_of([*told, *found[_MOST_CANDIDATES:]], _MOST_CANDIDATES)


def _described(case: Case, kind: str, id_: int) -> str:
    if kind == "branch":
        ends = (case.bus_names[r].strip() for r in case.branch_bus_rows[:, id_ - 1])
        place = f", {' to '.join(ends)}" if case.bus_names else ""
        return f"branch {id_} ({branch_label(case, id_)}{place})"
    if kind == "bus":
        return f"bus {id_} ({case.bus[case.bus_row(id_), Bus.BASE_KV]:g} kV)"
    names, bus = own_names(case, kind), case.bus_numbers[case.gen_bus_rows[id_ - 1]]
    return f"generator {id_} ({(names and names[id_ - 1].strip()) or f'at bus {bus}'})"
