"""The elements of a case as PSS/E names them: by their buses, and an id."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from solver.arrays import Mask
from solver.errors import InputError, some_of
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType, Gen
from solver.grid.names import Named, matching_ids, own_names

Lost = tuple[Named, ...]
_RAW_NAME = re.compile(r"(\d+(?:-\d+){0,2}) \((.*)\)(?:, [123])?")
_NAME_WIDTH = 12
_SCOPES = {"area": Bus.BUS_AREA, "zone": Bus.ZONE, "kv": Bus.BASE_KV}
_NOUNS = {1: "machine", 2: "branch", 3: "three-winding transformer"}


class Equipment:
    """A case from a RAW file has its ids. In any other, they count from 1 in the tables' order."""

    def __init__(self, case: Case) -> None:
        self._case, self.has_counted = case, False
        """Whether a choice among parallel elements has rested on their order."""
        self._rows = {number: row for row, number in enumerate(case.bus_numbers.tolist())}
        self._ends = case.bus_numbers[case.branch_bus_rows].T.tolist()
        self._at: dict[tuple[int, ...], list[tuple[str, Lost]]] = defaultdict(list)
        """By its buses in ascending order: each machine, branch and transformer, after its id."""
        self._add_branches()
        names, terminals = own_names(case, "generator"), set(case.dc_terminals.ravel().tolist())
        for row, bus in enumerate(case.bus_numbers[case.gen_bus_rows].tolist()):
            if row not in terminals:
                self._at[bus,].append((_raw_name(names, row)[1], (("generator", row + 1),)))

    def _add_branches(self) -> None:
        names = own_names(self._case, "branch")
        stars: dict[tuple[tuple[int, ...], str], list[Named]] = defaultdict(list)
        for row, ends in enumerate(self._ends):
            buses, id_ = _raw_name(names, row)
            if len(buses) == 3:
                stars[buses, id_].append(("branch", row + 1))
            else:
                self._at[tuple(sorted(ends))].append((id_, (("branch", row + 1),)))
        for (buses, id_), windings in stars.items():
            self._at[buses].append((id_, tuple(windings)))

    def bus(self, word: str) -> int:
        """By its number, its name, or its name in 12 characters and then its base voltage."""
        case = self._case
        if re.fullmatch(r"[0-9]{1,18}", word.strip()):
            if int(word) not in self._rows:
                raise InputError(f"{case.name} has no bus {int(word)}")
            return int(word)
        found = matching_ids(case, "bus", word)
        for name, level in (word[:_NAME_WIDTH], word[_NAME_WIDTH:]), word.rpartition(" ")[::2]:
            if not found and re.fullmatch(r"\s*[0-9]+\.?[0-9]*\s*", level):
                named = matching_ids(case, "bus", name)
                levels = case.bus[[self._rows[bus] for bus in named], Bus.BASE_KV]
                found = [named[k] for k in np.flatnonzero(np.abs(levels - float(level)) < 0.051)]
        if len(found) > 1:
            raise InputError(f"{word.strip()!r} could be bus {some_of(found)}")
        if not found:
            raise InputError(f"{case.name} has no bus {word.strip()!r}")
        return found[0]

    def element(self, buses: Sequence[int], id_: str) -> Lost:
        """A machine at one bus, a branch between two, or a transformer among three."""
        noun, at = _NOUNS[len(buses)], "-".join(map(str, buses))
        where = f"at bus {at}" if len(buses) == 1 else at
        if not (present := self._at.get(tuple(sorted(buses)))):
            advice = "; only a case from a RAW file has any" * (
                len(buses) == 3 and not self._has_ids
            )
            raise InputError(f"{self._case.name} has no {noun} {where}{advice}")
        id_, ids = id_.strip().upper() or "1", [own for own, _ in present]
        if not all(ids):
            if len(ids) == 1 and not id_.isdecimal():
                return present[0][1]
            id_, ids = id_.lstrip("0"), [str(k + 1) for k in range(len(ids))]
            self.has_counted |= len(ids) > 1
        if id_ not in ids:
            raise InputError(f"no {noun} {where} has the id {id_!r}; there is {some_of(ids)}")
        return present[ids.index(id_)][1]

    @property
    def _has_ids(self) -> bool:
        return any(id_ for present in self._at.values() for id_, _ in present)

    def winding(self, transformer: Lost, bus: int) -> Lost:
        return tuple(each for each in transformer if bus in self._ends[each[1] - 1])

    def scope(self, word: str, value: float) -> Mask:
        """The buses of an area, a zone or a voltage level."""
        inside = np.isclose(self._case.bus[:, _SCOPES[word]], value, rtol=0, atol=0.051)
        if not inside.any():
            raise InputError(f"{self._case.name} has no bus with the {word} {value:g}")
        return inside

    def each(self, what: str, inside: Mask) -> Iterator[tuple[tuple[int, ...], Lost]]:
        """Every `bus`, `unit`, `branch` or `tie` that is in service there, after its buses."""
        is_live = self._case.bus[:, Bus.BUS_TYPE] != BusType.NONE
        if what == "bus":
            numbers = self._case.bus_numbers[inside & is_live].tolist()
            yield from (((number,), (("bus", number),)) for number in numbers)
            return
        is_on = {
            "branch": self._case.branch[:, Branch.BR_STATUS] > 0,
            "generator": self._case.gen[:, Gen.GEN_STATUS] > 0,
        }
        for buses, present in self._at.items():
            rows = [self._rows[bus] for bus in buses if bus in self._rows]
            count = sum(inside[row] for row in rows)
            belongs = 0 < count < len(rows) if what == "tie" else count == len(rows)
            is_fed = sum(is_live[row] for row in rows) >= min(len(buses), 2)
            if belongs and is_fed and (len(buses) == 1) == (what == "unit"):
                for _, lost in present:
                    if any(is_on[kind][row - 1] for kind, row in lost):
                        yield buses, lost


def combined(how: str, found: Sequence[tuple[tuple[int, ...], Lost]]) -> Iterator[Lost]:
    """`single`, `double`, `busdouble` (two that meet at a bus), or `parallel` (all circuits)."""
    if how == "single":
        yield from (lost for _, lost in found)
        return
    groups: dict[object, list[Lost]] = defaultdict(list)
    for buses, lost in found:
        for key in {"double": [None], "busdouble": buses, "parallel": [buses]}[how]:
            groups[key].append(lost)
    for group in groups.values():
        if how != "parallel":
            yield from (one + other for one, other in combinations(group, 2))
        elif len(group) > 1:
            yield tuple(element for lost in group for element in lost)


def _raw_name(names: Sequence[str], row: int) -> tuple[tuple[int, ...], str]:
    match = _RAW_NAME.fullmatch(names[row]) if names else None
    if not match:
        return (), ""
    return tuple(sorted(map(int, match[1].split("-")))), match[2].strip().upper()
