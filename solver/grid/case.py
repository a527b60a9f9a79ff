"""A grid as its file describes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.grid.columns import COLUMNS, Branch, Bus, DcLink, Gen
from solver.grid.couplers import is_coupler
from solver.grid.currency import DOLLAR, check_currency
from solver.grid.interfaces import Interface, check_interfaces
from solver.grid.profile import Profile
from solver.grid.validation import as_table, check_case


def _no_rows() -> Floats:
    return np.empty((0, 4))


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """An immutable grid: MATPOWER's tables in the file's order and units, checked on creation.

    Attributes:
        name, base_mva: Its name, and the base power of its per-unit values.
        bus, gen, branch, gencost: Read-only arrays with MATPOWER's columns; `gencost` may be None.
        tap_range, shunt_range, phase_range: Rows of an id, a minimum, a maximum and a step.
        interfaces: Each with a `name`, `terms` (`kind`, `row`, `weight`), `min` and `max` in MW.
        bus_names, coordinates: For each bus, if the file has them.
        currency: The sign or code of its costs, such as "$", "€" or "CHF".
        profile: None, or how it changes: `times`, `columns` headed like edits, and `values`.
        warnings: Sentences on what its reader dropped or approximated.

    Example:
        >>> wb.load("case14_ieee").branch.shape
        (20, 13)
    """

    name: str
    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats
    gencost: Floats | None = None
    tap_range: Floats = field(default_factory=_no_rows)
    shunt_range: Floats = field(default_factory=_no_rows)
    phase_range: Floats = field(default_factory=_no_rows)
    bus_names: tuple[str, ...] = ()
    header: str = ""
    """The file's opening comment. It often holds the credit, so written cases keep it."""
    extras: Mapping[str, Any] = field(default_factory=dict)
    """Fields that we do not use, kept so that writing the case loses none."""
    warnings: tuple[str, ...] = ()
    coordinates: Floats | None = None
    """Each bus's place, east then north, in degrees or any plane unit. NaN where unknown."""
    dc_links: Floats = field(default_factory=_no_rows)
    """The DC lines that are switched on. Their ends are rows of `gen`."""
    ranges_complete: bool = False
    """Whether the range tables list every device, so that no other is assumed to be one."""
    interfaces: tuple[Interface, ...] = ()
    branch_conductance: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """Rows of a branch row and the MW at 1 pu, out of its two buses' GS, that are its losses."""
    in_degrees: bool = False
    """Whether the coordinates were given as longitudes and latitudes, in those words."""
    currency: str = DOLLAR
    profile: Profile | None = None

    def __post_init__(self) -> None:
        for name in COLUMNS:
            table = getattr(self, name)
            if table is not None:
                object.__setattr__(self, name, as_table(name, table))
        if self.gencost is not None and not len(self.gencost):
            object.__setattr__(self, "gencost", None)
        if self.coordinates is not None and np.isnan(self.coordinates).all():
            object.__setattr__(self, "coordinates", None)
        check_case(self)
        check_currency(self.currency)
        check_interfaces(self.interfaces, len(self.branch), len(self.gen))

    def __repr__(self) -> str:
        return (
            f"<Case {self.name}: {len(self.bus):,} buses, {len(self.gen):,} generators, "
            f"{len(self.branch):,} branches>"
        )

    @cached_property
    def bus_numbers(self) -> Indices:
        """In the order of the bus table."""
        return self.bus[:, Bus.BUS_I].astype(np.int64)

    @cached_property
    def gen_bus_rows(self) -> Indices:
        """The bus-table row of every generator's bus."""
        return self.bus_rows(self.gen[:, Gen.GEN_BUS])

    @cached_property
    def branch_bus_rows(self) -> Indices:
        """The bus-table rows of every branch's two ends, shaped (2, branches)."""
        return self.bus_rows(self.branch[:, [Branch.F_BUS, Branch.T_BUS]].T)

    @cached_property
    def dc_terminals(self) -> Indices:
        """The generator rows that stand for the two ends of each DC line, shaped (2, lines)."""
        return self.dc_links[:, [DcLink.F_GEN, DcLink.T_GEN]].T.astype(np.int64) - 1

    @cached_property
    def dc_end_names(self) -> dict[int, str]:
        """By generator row from 1: the file's name for that end of a DC line, or its number."""
        given, names = np.ravel(np.array(self.extras.get("gen_name", []), dtype=object)), {}
        for end, rows in zip(("from", "to"), self.dc_terminals.tolist(), strict=True):
            for line, row in enumerate(rows, 1):
                own = given[row] if len(given) == len(self.gen) else None
                names[row + 1] = (isinstance(own, str) and own) or f"DC line {line} ({end} end)"
        return names

    @cached_property
    def is_coupler(self) -> Mask:
        """The branches whose impedance is zero or negligible."""
        impedance = self.branch[:, Branch.BR_R] + 1j * self.branch[:, Branch.BR_X]
        # Only a small load matters, so an absurd one may add up to infinity.
        with np.errstate(over="ignore"):
            load = np.hypot(self.bus[:, Bus.PD], self.bus[:, Bus.QD]).sum()
        return is_coupler(impedance, self.base_mva, float(load))

    def bus_rows(self, numbers: Floats | Indices) -> Indices:
        """Where buses of these numbers, which must exist, stand in the bus table."""
        order, ascending = self._bus_order
        return order[np.searchsorted(ascending, numbers)]

    def bus_row(self, number: int) -> int:
        """Where the bus of this number, which must exist, stands in the bus table."""
        return int(self.bus_rows(np.array(number)))

    @cached_property
    def _bus_order(self) -> tuple[Indices, Indices]:
        order = np.argsort(self.bus_numbers)
        return order, self.bus_numbers[order]

    def in_currency(self, unit: str) -> str:
        """A unit such as "$/MWh", with the case's own currency in place of the dollar."""
        return unit.replace(DOLLAR, self.currency)

    def with_load_scaled(self, factor: float) -> "Case":
        """A copy with P and Q of every load multiplied by the factor."""
        if factor == 1:
            return self
        bus = self.bus.copy()
        bus[:, [Bus.PD, Bus.QD]] *= factor
        return replace(self, bus=bus)


def same_grid(one: Case, other: Case) -> bool:
    """Whether they have the same buses, generators and branches, whatever their values."""
    names = ("bus_numbers", "gen_bus_rows", "branch_bus_rows")
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)
