"""What to optimise, with which controls and under which limits."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from solver.errors import InputError, chosen_names, require_choice, require_number
from solver.families.controls import CONTROLS
from solver.families.flow import FLOW_LIMITS, OUTAGE_RATINGS
from solver.families.limits import LIMIT_SETS
from solver.families.objectives import OBJECTIVES
from solver.grid.case import Case
from solver.grid.outages import GROUPS, Outage, parsed_outage, parsed_outages

FEWEST = "fewest"
_MOST_MOVES = 999_999_999
"""More than any grid has controls."""
SECURITY_MODES = ("preventive", "corrective")
RESPONSES = {"held": 0.0, "operator": 0.05}
"""How the grid answers an outage, each with the pu by which voltage bands widen by default."""


@dataclass(frozen=True)
class Problem:
    """An OPF, independent of any case. Sets of names may be given as "pg,vg" or as a list."""

    objective: str | None = None
    """None means `cost`, or `generation` for a case without costs."""
    controls: tuple[str, ...] = ("pg", "vg")
    without: tuple[str, ...] = ()
    flow_limit: str = "mva"
    load_scale: float = 1.0
    discrete: bool = False
    outages: tuple[Outage, ...] = ()
    """Single outages, and the groups `all` and `generators`."""
    security: str = "preventive"
    redispatch: float = 0.1
    """In corrective mode, the share of Pmax − Pmin by which a unit may move after an outage."""
    outage_rating: str | float = "a"
    """Which of RATE_A, RATE_B and RATE_C holds after an outage, or a factor on RATE_A."""
    iterative: bool = False
    """Model only the outages that screening shows to matter. A group implies it."""
    response: str = "held"
    """`held`: units hold their voltage, and the slack bus covers the losses. `operator`: they
    leave it at a reactive limit, all share the imbalance, and a split grid goes on in part."""
    outage_voltage: float | None = None
    """By how many pu each voltage limit gives after an outage. None leaves it to the response."""
    outage_labels: tuple[tuple[Outage, str], ...] = ()
    """What a file calls outages. They bear on no result."""
    max_moves: int | str | None = None
    """How many counted controls may leave their values in the case, or `FEWEST`."""
    count: tuple[str, ...] = ("pg", "tap", "shunt", "phase")
    """The controls whose changes are moves. The others are free."""
    switching: bool = False
    """Whether opening a branch is a move too."""
    held: tuple[tuple[str, int], ...] | None = None
    """No setting, but what a search for few moves has decided: the controls that stay, by id."""

    def __post_init__(self) -> None:
        if self.objective is not None:
            require_choice("objective", self.objective, OBJECTIVES)
        require_choice("kind of flow limit", self.flow_limit, FLOW_LIMITS)
        require_number("load scale", self.load_scale, at_least=0)
        object.__setattr__(self, "controls", chosen_names("control", self.controls, CONTROLS))
        object.__setattr__(self, "without", chosen_names("limit set", self.without, LIMIT_SETS))
        object.__setattr__(self, "outages", parsed_outages(self.outages))
        object.__setattr__(self, "outage_labels", _parsed_labels(self.outage_labels))
        require_choice("kind of security", self.security, SECURITY_MODES)
        require_number("redispatch share", self.redispatch, at_least=0)
        object.__setattr__(self, "outage_rating", _parsed_rating(self.outage_rating))
        require_choice("response to an outage", self.response, RESPONSES)
        if self.outage_voltage is not None:
            what = "widening of the voltage limits after an outage, in pu,"
            require_number(what, self.outage_voltage, at_least=0, below=1)
        object.__setattr__(self, "max_moves", _parsed_moves(self.max_moves))
        object.__setattr__(self, "count", chosen_names("control to count", self.count, CONTROLS))

    @property
    def voltage_widening(self) -> float:
        """`outage_voltage`, or else the response's own."""
        return RESPONSES[self.response] if self.outage_voltage is None else self.outage_voltage

    @property
    def labels(self) -> dict[Outage, str]:
        return dict(self.outage_labels)

    @property
    def is_automatic(self) -> bool:
        """Whether the operator's rules are all that moves the units after an outage."""
        return self.response == "operator" and self.security == "preventive"

    @property
    def screens(self) -> bool:
        return bool(self.outages) and (self.iterative or not GROUPS.keys().isdisjoint(self.outages))

    def objective_for(self, case: Case) -> str:
        usable = usable_objectives(case)
        if self.objective not in (None, *usable):
            raise InputError(
                f"{case.name} has no generator costs (gencost); "
                f"choose the objective {', '.join(usable[:-1])} or {usable[-1]}."
            )
        return self.objective or usable[0]

    def objective_unit(self, case: Case) -> str:
        return case.in_currency(OBJECTIVES[self.objective_for(case)].unit)


def _parsed_labels(given: Any) -> tuple[tuple[Outage, str], ...]:
    try:
        labels = dict(given)
    except (TypeError, ValueError):
        raise InputError("The labels of outages are a dict, such as {21: 'North'}.") from None
    return tuple((parsed_outage(outage), _one_line(label)) for outage, label in labels.items())


def _one_line(label: object) -> str:
    """A label is printed in lists, where a control character would act on the terminal."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", str(label)).split())


def _parsed_rating(given: object) -> str | float:
    text = str(given).strip().lower().removeprefix("rate_")
    if text in OUTAGE_RATINGS:
        return text
    try:
        factor = float(text)
    except ValueError:
        raise InputError(
            f"Unknown rating after an outage {given!r}; choose from {', '.join(OUTAGE_RATINGS)}, "
            "or give a factor on RATE_A such as 1.2."
        ) from None
    require_number("factor on RATE_A after an outage", factor, above=0)
    return factor


def _parsed_moves(given: object) -> int | str | None:
    text = str(given).strip().lower()
    if given is None or text in ("", FEWEST):
        return FEWEST if text == FEWEST else None
    if not re.fullmatch(r"[0-9]+(\.0*)?", text):
        raise InputError(
            f"The most moves must be a whole number of at least 0, or {FEWEST}, not {given!r}."
        )
    return int(min(float(text), _MOST_MOVES))


def usable_objectives(case: Case) -> list[str]:
    has_costs = case.gencost is not None
    return [name for name, each in OBJECTIVES.items() if has_costs or not each.needs_costs]


def _preset(objective: str, controls: str, without: str = "") -> Problem:
    return Problem(objective, (*controls.split(),), (*without.split(),), "series")


PRESETS: Mapping[str, Problem] = {
    "P1": _preset("losses", "vg", without="flow"),
    "P2": _preset("losses", "vg tap shunt", without="flow"),
    "P3": _preset("losses", "vg tap shunt"),
    "P4": _preset("deviation", "pg", without="v"),
    "P5": _preset("deviation", "pg"),
    "P6": _preset("deviation", "pg tap shunt"),
    "P7": _preset("deviation", "pg tap shunt phase"),
    "P8": _preset("deviation", "pg vg tap shunt"),
    "P9": _preset("deviation", "pg vg tap shunt phase"),
    "P10": _preset("deviation", "pg vg"),
    "P11": _preset("deviation", "pg vg tap shunt"),
    "P12": _preset("deviation", "pg vg tap shunt phase"),
}
