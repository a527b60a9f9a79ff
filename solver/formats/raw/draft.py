"""The tables of a case while they are being filled, and the line that each row came from."""

import math
from collections import defaultdict
from collections.abc import Sequence

from solver.formats.notes import Notes
from solver.formats.raw.records import Record
from solver.grid.columns import Branch, Bus, BusType


class Draft:
    def __init__(self, base_mva: float, notes: Notes) -> None:
        self.base_mva = base_mva
        self.notes = notes
        self.rows: dict[str, list[list[float]]] = defaultdict(list)
        self.lines: dict[str, list[int]] = defaultdict(list)
        self.names: dict[str, list[str]] = defaultdict(list)
        self.buses: dict[int, list[float]] = {}
        self.set_points: dict[float, float] = {}
        self.regulated: set[int] = set()
        self.fixed_reactive: set[int] = set()
        """The buses with a unit or a converter that holds a voltage, and with one that cannot."""
        self._by_name: dict[str, list[float] | None] = {}

    def add(self, table: str, record: Record, row: list[float], name: str = "") -> int:
        """Returns the row's number, from 1."""
        self.rows[table].append(row)
        self.lines[table].append(record.line)
        self.names[table].append(name)
        return len(self.rows[table])

    def add_bus(self, record: Record, row: list[float], name: str) -> None:
        self.add("bus", record, row, name)
        if self.buses.setdefault(int(row[Bus.BUS_I]), row) is not row:
            raise record.error(f"repeats the bus number {row[Bus.BUS_I]:.0f}")
        key = f"{name} {row[Bus.BASE_KV]:g}"
        self._by_name[key] = None if key in self._by_name else row

    def bus(self, record: Record, field: str) -> list[float]:
        """The row of the bus that a field names, by its number or by its name and base voltage."""
        text = record.text(field)
        try:
            if named := self._by_name.get(f"{text[:12].strip()} {float(text[12:]):g}"):
                return named
        except ValueError:
            pass
        # A minus sign only marks the metered end.
        number = abs(record.whole(field, None))
        if number not in self.buses:
            raise record.error(f"{field} names bus {number}, which is not in the bus data")
        return self.buses[number]

    def add_shunt(self, bus: list[float], admittance: complex) -> None:
        """In per unit."""
        bus[Bus.GS] += self.base_mva * admittance.real
        bus[Bus.BS] += self.base_mva * admittance.imag

    def add_branch_shunts(
        self, row: int, ends: Sequence[list[float]], admittances: Sequence[complex]
    ) -> None:
        """In per unit, at the two buses. Their conductance counts as the branch's losses."""
        for bus, admittance in zip(ends, admittances, strict=True):
            self.add_shunt(bus, admittance)
        if any(losses := [self.base_mva * admittance.real for admittance in admittances]):
            self.rows["branch_conductance"].append([row, *losses])

    def add_branch(
        self,
        record: Record,
        ends: tuple[list[float], list[float]],
        impedance: complex,
        closed: bool,
        name: str,
        others: dict[Branch, float],
    ) -> int:
        """`record` holds the ratings. Returns the row's number."""
        row = [0.0] * (Branch.ANGMAX + 1)
        row[: Branch.BR_B] = ends[0][Bus.BUS_I], ends[1][Bus.BUS_I], impedance.real, impedance.imag
        row[Branch.RATE_A : Branch.TAP] = ratings(record)
        row[Branch.BR_STATUS :] = closed, -360, 360
        for column, value in others.items():
            row[column] = value
        return self.add("branch", record, row, name)


def ratings(record: Record) -> list[float]:
    """0 where there is none."""
    limits = (record.limit(f"RATE{letter}") for letter in "ABC")
    return [0.0 if limit == math.inf else limit for limit in limits]


def are_live(*buses: list[float]) -> bool:
    return all(bus[Bus.BUS_TYPE] != BusType.NONE for bus in buses)


def label(circuit: str, *buses: list[float]) -> str:
    return f"{'-'.join(f'{bus[Bus.BUS_I]:.0f}' for bus in buses)} ({circuit})"
