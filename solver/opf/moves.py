"""Moves: the counted controls that end away from their values in the case."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.arrays import Mask
from solver.families.controls import CONTROLS
from solver.families.family import OUTWARD
from solver.families.limits import FAMILIES, Limit, bands_of
from solver.grid.case import Case
from solver.grid.columns import Branch
from solver.grid.lost import unusable_outages
from solver.grid.network import Network, State
from solver.grid.outages import listed_outages
from solver.opf.problem import Problem
from solver.opf.tight import BINDING_MARGIN, Margins, TightLimit

OPEN = "open"
Action = tuple[str, int]
"""A control's name or `OPEN`, with the id of its bus, generator or branch."""
Actions = frozenset[Action]
_OUTSIDE = 1e-6


class Move(NamedTuple):
    """In the file's units. A branch that opens goes from 1 to 0."""

    kind: str
    id: int
    before: float
    after: float
    saving: float = np.nan
    """What the objective loses without it, the other moves being made anew."""
    clears: Limit | None = None
    """The limit that breaks most without it. Such a move has no saving."""
    estimated: bool = False
    """Whether those two come from the quadratic model, not from a solve."""

    @property
    def element(self) -> Limit:
        is_open = self.kind == OPEN
        name = "branch" if is_open else FAMILIES[CONTROLS[self.kind].quantity].element.name
        return Limit(name, self.id)

    @property
    def unit(self) -> str:
        return "" if self.kind == OPEN else FAMILIES[CONTROLS[self.kind].quantity].unit


class FewMoves(NamedTuple):
    """What a search under a limit on moves found."""

    moves: tuple[Move, ...]
    """The most important first."""
    fewest: int | None
    """The least number that was found to meet every limit."""
    fewest_objective: float | None
    broken_with_fewer: tuple[TightLimit, ...]
    """At the least violation that was found with one move fewer than that, the worst first."""
    unlimited_objective: float | None
    unlimited_moves: int | None
    solves: int


class Counted:
    """The controls of a problem that count as moves, by their places in the network."""

    def __init__(self, network: Network, problem: Problem) -> None:
        self._network, self._bands = network, bands_of(network, replace(problem, held=None))
        self.places: dict[Action, int] = {}
        self.forced: dict[Action, TightLimit] = {}
        """Those that the case has outside their own limits, with that limit."""
        for kind in problem.count:
            family = FAMILIES[CONTROLS[kind].quantity]
            band = self._bands[family.name]
            places = np.flatnonzero(band.moves & _counts(network, kind))
            ids = family.ids(network)[places].tolist()
            self.places |= {(kind, id_): k for id_, k in zip(ids, places.tolist(), strict=True)}
            for side, outward in OUTWARD.items():
                room = outward * (band.side(side) - band.setting)
                margins = Margins(family.kind(side), band, band.setting, room)
                outside = margins.limits(
                    network, places[room[places] < -_OUTSIDE], None, "violated", np.nan
                )
                self.forced |= {(kind, int(tight.name.id)): tight for tight in outside}

    def held(self, free: Actions) -> tuple[Action, ...]:
        """For `Problem.held`."""
        return tuple(action for action in self.places if action not in free)

    def setting(self, action: Action) -> float:
        """In pu or radians."""
        return self._bands[CONTROLS[action[0]].quantity].setting[self.places[action]]

    def moved(self, state: State, among: Iterable[Action] | None = None) -> list[Action]:
        """The farthest first. An interior point stays a little off a limit where a unit began."""
        actions = self.places if among is None else sorted(among)
        distances = {a: abs(self._value(state, a) - self.setting(a)) for a in actions}
        found = (a for a in distances if distances[a] > BINDING_MARGIN or a in self.forced)
        return sorted(found, key=lambda action: -distances[action])

    def moves(self, state: State, actions: Iterable[Action]) -> list[Move]:
        units = {k: FAMILIES[c.quantity].file_units(self._network) for k, c in CONTROLS.items()}
        moves = []
        for kind, id_ in actions:
            before, after = 1.0, 0.0
            if kind != OPEN:
                unit = units[kind][self.places[kind, id_]]
                before = float(f"{unit * self.setting((kind, id_)):.12g}")
                after = float(unit * self._value(state, (kind, id_)))
            moves.append(Move(kind, id_, before, after))
        return moves

    def _value(self, state: State, action: Action) -> float:
        return getattr(state, CONTROLS[action[0]].quantity)[self.places[action]]


def _counts(network: Network, kind: str) -> Mask | bool:
    """A node has one voltage set-point, and a DC line one order, which its other end follows."""
    if kind == "vg":
        return network.couplers.one_per_node(network.regulated)
    if kind != "pg":
        return True
    counts = ~network.at_slack
    start, end = network.case.dc_terminals
    return counts & ~np.isin(network.gen_rows, end[np.isin(start, network.gen_rows[counts])])


def opened(actions: Iterable[Action]) -> tuple[int, ...]:
    """Rows of branches, from 1."""
    return tuple(sorted(id_ for kind, id_ in actions if kind == OPEN))


def switched(case: Case, rows: Sequence[int], *, in_service: bool = False) -> Case:
    if not rows:
        return case
    branch = case.branch.copy()
    branch[np.array(rows) - 1, Branch.BR_STATUS] = in_service
    return replace(case, branch=branch)


def with_moves_free(case: Case, problem: Problem, moves: Iterable[Move]) -> tuple[Case, Problem]:
    """Their branches are open, and all other counted controls are held."""
    actions = frozenset((move.kind, move.id) for move in moves)
    case = switched(case, opened(actions))
    return case, replace(problem, held=Counted(Network(case), problem).held(actions))


def cuts_off_in_an_outage(network: Network, problem: Problem, rows: Sequence[int]) -> bool:
    """With these branches open, such an outage would be left out, and pass for a saving."""
    if not problem.outages:
        return False
    outages = [o for o in listed_outages(network, problem.outages) if o not in rows]
    after = unusable_outages(Network(switched(network.case, rows)), outages)
    return len(after) > len(unusable_outages(network, outages))
