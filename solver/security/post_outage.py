"""The state that one outage leaves a solved problem in, whether it was in the model or not."""

from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solver.errors import InputError
from solver.families.family import Bands
from solver.families.limits import Limit
from solver.grid.case import Case
from solver.grid.columns import Branch, Bus, BusType, Gen
from solver.grid.lost import Lost, lost_by
from solver.grid.network import Network, State
from solver.grid.outages import GROUPS, Outage, listed_outages, lost_elements
from solver.grid.solved import case_at
from solver.ipm.convergence import tolerances
from solver.ipm.trace import Status
from solver.opf.outcome import VERDICTS, Outcome
from solver.opf.prices import Prices
from solver.opf.tight import BINDING_MARGIN, Tightness
from solver.security.feasibility import least_moves
from solver.security.screening import TOLERANCE, Screen


class Move(NamedTuple):
    generator: int
    before_mw: float
    after_mw: float


class PostOutageState(NamedTuple):
    """Numbered like the base state: what is lost keeps its place, and carries nothing."""

    outage: Outage
    lost: tuple[Limit, ...]
    """What the outage names, of the kinds `branch`, `generator` and `bus`."""
    network: Network
    bands: Bands
    state: State
    tightness: Tightness
    prices: Prices | None
    """Only a state of an optimum's model can have them."""
    moves: tuple[Move, ...]
    """Of the units that are left, largest first."""
    taken: Lost
    """All that is lost, by position, with what is cut off."""
    lost_load_mw: float

    @property
    def dead_buses(self) -> tuple[int, ...]:
        """The numbers of those that are lost or cut off. Their voltages stand for nothing."""
        return tuple(self.network.bus_numbers[self.taken.buses].tolist())

    def solved_case(self) -> Case:
        """With what is lost out of service."""
        network, case = self.network, case_at(self.network, self.state)
        bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
        branch[network.branch_rows[self.taken.branches], Branch.BR_STATUS] = 0
        gen[network.gen_rows[self.taken.units], Gen.GEN_STATUS] = 0
        bus[network.bus_rows[self.taken.buses], Bus.BUS_TYPE] = BusType.NONE
        return replace(case, bus=bus, gen=gen, branch=branch)


def post_outage_state(outcome: Outcome, outage: Outage) -> PostOutageState:
    """Takes a power flow, or in corrective mode an OPF. Raises InputError if there is no state."""
    network, screen, base = outcome.network, Screen.at(outcome), outcome.state
    if outage in GROUPS:
        raise InputError(f"Name one outage, not {outage}.")
    taken = lost_by(network, *listed_outages(network, [outage]))
    if status := taken.unusable(outcome.problem.response):
        raise InputError(f"Outage {outage} has no state to show: {VERDICTS[status]}.")
    contingency = screen.contingency(outage)
    post = next((post for post in outcome.post_outage if post.outage == outage), None)
    state = post.state if post else _screened_state(screen, outage)
    if state is None:
        raise InputError(f"Outage {outage} has no state to show: no power flow was found.")
    binds = any(tight.name.outage == outage for tight in outcome.tightness.limits)
    if post and screen.is_corrective and outcome.status == Status.OPTIMAL and not binds:
        # The optimum does not depend on this state, so the model has left its moves to chance.
        state, post = least_moves(contingency, base, state), None
    prices = post.prices if post and outcome.status == Status.OPTIMAL else None
    tolerance = tolerances(outcome.options).feasibility if post else TOLERANCE
    tight = contingency.tightness(state, base, tolerance, prices.limits if prices else None)

    change = np.abs(state.pg - base.pg)
    order = np.argsort(-change, kind="stable")[: (change > BINDING_MARGIN).sum()]
    before, after = network.case.base_mva * np.array([base.pg, state.pg])
    moves = tuple(
        Move(int(network.gen_rows[unit]) + 1, float(before[unit]), float(after[unit]))
        for unit in order
        if unit not in taken.units
    )
    left, lost = copy(contingency.network), tuple(Limit(*each) for each in lost_elements(outage))
    left.rating = network.ratings(outcome.problem.outage_rating)
    bands, load = contingency.bands, contingency.lost_load_mw
    return PostOutageState(outage, lost, left, bands, state, tight, prices, moves, taken, load)


def _screened_state(screen: Screen, outage: Outage) -> State | None:
    verdict, state = screen.check(outage, cure=screen.is_corrective)
    if state and verdict.status == "cured":
        return least_moves(screen.contingency(outage), screen.base, state)
    return state
