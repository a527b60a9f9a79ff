"""What a family of limits has to say about itself. Everything else reads it from there."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solver.arrays import Floats, Indices, Mask
from solver.equations.balance import Balance
from solver.equations.variables import Columns, Variables
from solver.grid.case import Case
from solver.grid.elements import Element, Field
from solver.grid.network import Network, State
from solver.ipm.nlp import Combined, Function, Linear, Sum

OUTWARD = {"min": -1.0, "max": 1.0}
"""For each side of a band, the sign of the way out."""


class Choices(Protocol):
    """What a family may read of the problem."""

    @property
    def controls(self) -> tuple[str, ...]: ...
    @property
    def without(self) -> tuple[str, ...]: ...
    @property
    def flow_limit(self) -> str: ...
    @property
    def outage_rating(self) -> str | float: ...
    @property
    def voltage_widening(self) -> float: ...
    @property
    def held(self) -> tuple[tuple[str, int], ...] | None: ...


@dataclass(frozen=True, eq=False)
class Band:
    """Bounds on one quantity at every element in service, infinite where there are none."""

    lower: Floats
    upper: Floats
    held: Mask
    """Elements that cannot move in this problem: they keep `setting`, whatever the bounds."""
    setting: Floats

    @staticmethod
    def of(lower: Floats | float, upper: Floats, setting: Floats | float = 0.0) -> "Band":
        none = np.zeros(len(upper))
        return Band(lower + none, upper, none > 0, setting + none)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return (
            np.where(self.held, self.setting, self.lower),
            np.where(self.held, self.setting, self.upper),
        )

    @property
    def moves(self) -> Mask:
        return ~self.held & (self.lower != self.upper)

    def side(self, side: str) -> Floats:
        return self.lower if side == "min" else self.upper


Bands = dict[str, Band]
"""By the name of the family."""


class OperatingPoint(NamedTuple):
    network: Network
    choices: Choices
    state: State
    base: State
    """The state before the outage; without one, `state` itself."""


class AfterOutage(Protocol):
    network: Network
    choices: Choices
    lost: Mapping[Element, Indices]
    """The positions in the network of what is lost, if anything of that kind is."""
    keeps_output: Mask
    """The units whose output is that of the base state."""
    redispatch: Floats
    """How far each unit may move."""


class Rows(NamedTuple):
    """Inequalities of one kind. Near its limit, a row is the margin in pu or radians."""

    kind: str | None
    elements: Indices
    function: Function
    typical_slack: Floats | float = 1.0


@dataclass(eq=False)
class StateModel:
    """One state's part of the NLP, to which each family adds its constraints."""

    network: Network
    choices: Choices
    bands: Bands
    variables: Variables
    columns: Columns
    base: Columns
    """The base state's; in the base state, `columns` itself."""
    balance: Balance
    equalities: list[Function]
    inequalities: list[Rows] = field(default_factory=list)
    defined: dict[int, int] = field(default_factory=dict)
    """The columns that `bound` has added, by the row of the equality that defines each."""

    def bound(self, family: "LimitFamily", quantity: Function) -> None:
        """Keeps a function, with a row for every element, within the family's band.

        Each limited row becomes a variable. As an inequality, a row of n terms would add n²
        entries to the KKT matrix, and equal bounds would leave no interior.
        """
        band = self.bands[family.name]
        limited = np.flatnonzero(~band.held & np.isfinite(band.bounds).any(axis=0))
        chosen = Combined(sparse.eye_array(quantity.size, format="csr")[limited], quantity)
        start, rows = chosen.at(self.variables.start).value, np.arange(len(limited))
        bounds = band.lower[limited], band.upper[limited]
        columns = self.variables.add(family.name, limited, *bounds, start)
        self.defined |= enumerate(columns.tolist(), sum(part.size for part in self.equalities))
        self.equalities.append(Sum([chosen, Linear(np.zeros(len(rows)), (rows, columns, -1.0))]))


class Role(IntEnum):
    """In the order that tables list them. Nearly every unit is at a limit, which says little."""

    CONGESTION = 0
    VOLTAGE = 1
    EQUIPMENT = 2


class Mark(NamedTuple):
    """How a binding limit is drawn on the map."""

    label: str
    shape: str
    """One of Bokeh's markers."""
    colour: str
    """By its name in the workbench's palette."""
    size: float = 1.0
    line_width: float = 0.0
    """Above 0, a branch is drawn as a line as well."""
    hollow: bool = False
    minor: bool = False
    """It starts hidden where there are so many that they would cover the rest."""
    near: str = ""
    """The label of a second, hollow mark for limits that nearly bind."""


class Change(NamedTuple):
    """A limit that has to move outward, in the family's unit."""

    case: Case
    row: int
    side: str
    limit: float
    needed: float
    rating: str | float = "a"
    """The one that holds in the limit's state, or the factor on RATE_A."""
    widening: float = 0.0
    """By how much the voltage limits of that state are wider than the case's."""


class LimitFamily(ABC):
    """A quantity that is limited at each element of one kind. Arrays are in pu or radians."""

    name: str
    """The kinds of its limits are this name with `_min` and `_max`, or alone if it has one side."""
    limit_set: str
    """Its switch in `--without` and `--may-give`."""
    element: Element
    unit: str
    role: Role
    titles: Mapping[str, str]
    """For each side that it has, `min` or `max`, what a limit is called."""
    label: str
    about: str
    """A sentence for its toggle; empty if it cannot be switched off."""
    marks: tuple[Mark, ...]
    """One for all its limits, or one for each side."""
    fields: Mapping[str, Field]
    """The values of the case that hold its limits, each named as the kind or as the side."""
    price_to_give: float
    """In the elastic OPF, per pu or radian. A typical excess should cost about the same for all."""
    screening_margin: float
    """What a margin after an outage may well lose in one move of the dispatch."""

    needs = "{name} needs to be {needed} {unit}, not {limit}"
    """How a relaxation is worded."""
    has_rent = False
    """Whether a shadow price times its limit is a congestion rent."""
    is_squared = False
    """Whether its rows are (limit² − value²) / (2·limit), not the margins themselves."""
    fixes_values = True
    """Whether equal bounds are data, which no switch lifts and which never count as binding."""
    met_by_stored_state = True
    """Whether a limit that the file's own state breaks is likely to be mistyped."""
    when_lost = (-np.inf, np.inf)
    """The bounds of an element after its own outage."""

    @abstractmethod
    def band(self, network: Network) -> Band:
        """The limits as the case gives them."""

    @abstractmethod
    def values(self, at: OperatingPoint) -> Floats:
        """The quantity at every element, as a power flow would give it.

        A stack of states gets a row for each, so index with `[..., elements]`.
        """

    @abstractmethod
    def constrain(self, model: StateModel) -> None:
        """Adds the same limits to the NLP. The state's own variables have their bounds already."""

    def relaxed(self, change: Change) -> dict[str, float]:
        """New values of its fields that make the change."""
        return dict.fromkeys({change.side, self.kind(change.side)} & {*self.fields}, change.needed)

    def farthest(self, network: Network, side: str) -> Floats:
        """In its unit: how far each limit may move before the advice is absurd.

        That is five times its own size, twice the stored value, or a large one among its peers.
        """
        band, units = self.band(network), self.file_units(network)
        bounds = np.abs(units * [band.lower, band.upper])
        sizes = np.nan_to_num(bounds, posinf=0).max(axis=0)
        large = np.quantile(sizes[sizes > 0], 0.9) if sizes.any() else np.inf
        return OUTWARD[side] * np.maximum(
            np.maximum(5 * sizes, large), 2 * np.abs(units * band.setting)
        )

    def after(self, band: Band, outage: AfterOutage) -> Band:
        """The limits after an outage, from those before it."""
        if self.element not in outage.lost:
            return band
        lower, upper = band.lower.copy(), band.upper.copy()
        lower[outage.lost[self.element]], upper[outage.lost[self.element]] = self.when_lost
        return replace(band, lower=lower, upper=upper)

    def band_at(self, band: Band, at: OperatingPoint) -> Band:
        """For limits that depend on the state."""
        return band

    def file_units(self, network: Network) -> Floats:
        """What one per unit or radian is in `unit`, at every element."""
        base = network.case.base_mva
        size = {"pu": 1.0, "°": 180 / np.pi, "MW": base, "MVAr": base, "MVA": base}[self.unit]
        return np.full(len(self.element.in_service(network)), size)

    @property
    def gives_with(self) -> str:
        """The limit set that lets a diagnosis relax it."""
        return self.limit_set

    def kind(self, side: str) -> str:
        return f"{self.name}_{side}" if len(self.titles) > 1 else self.name

    def ids(self, network: Network) -> NDArray[Any]:
        return self.element.ids(network.case)[self.element.in_service(network)]


class StateVariable(LimitFamily):
    """A family whose quantity is a field of `State`, and so a variable with bounds."""

    def values(self, at: OperatingPoint) -> Floats:
        return getattr(at.state, self.name)

    def constrain(self, model: StateModel) -> None:
        pass
