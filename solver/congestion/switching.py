"""Which branches are worth opening, by three estimates of the saving, each slower than the last.

1. What a branch takes from the buses at its ends is worth, at their prices. This is the slope
   of the objective as the branch's admittance starts to fall.
2. The same for the whole step, by one Newton step of the power flow without the branch.
3. A linear programme for the redispatch after that step. Only this one sees that a limit stops
   binding, and that another starts.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, dot
from solver.congestion.analysis import Congestion
from solver.congestion.bottlenecks import Bottleneck
from solver.congestion.effects import row_weights
from solver.congestion.linearised import Linearised
from solver.congestion.redispatch import Watched, best_redispatch
from solver.equations.balance import BranchInjections
from solver.grid.topology import switchable
from solver.opf.moves import cuts_off_in_an_outage
from solver.opf.outcome import Outcome

_MOST_STEPPED, _MOST_PROGRAMMES = 100, 25
_MOST_LIMITS, _MOST_UNITS = 80, 250
"""In a linear programme. The other limits keep their shadow prices, and the other units stay."""
_NOTICEABLE = 1e-3
"""Of a limit: unloading it by less is no relief of it."""


class Opening(NamedTuple):
    branch: int
    """Its row from 1."""
    saving: float
    """An estimate."""
    unloads: bool
    """Whether it takes flow off the bottleneck in question, or is part of it."""


@np.errstate(all="ignore")
def openings(
    congestion: Congestion, bottleneck: Bottleneck, anywhere: bool, go_on: Callable[[], object]
) -> list[Opening]:
    """The most promising first. `anywhere` admits those that only relieve other limits."""
    optimum, network = congestion.optimum, congestion.optimum.network
    outages = dict.fromkeys([None, *(each.name.outage for each in congestion.bottlenecks)])
    states = {outage: _Switched(congestion.flow(outage)) for outage in outages}
    own = states[bottleneck.name.outage]
    gradient = row_weights(own.flow, bottleneck) @ own.flow.gradients
    parts = [name.id for name in bottleneck.names if name.element == "branch"]
    is_part = np.isin(network.branch_rows + 1, parts)
    slopes = [np.where(is_part, np.inf, own.worth(own.flow.response(gradient)))]
    slopes += [np.sum([state.worth(state.prices) for state in states.values()], axis=0)] * anywhere
    usable = switchable(network)
    listed = [usable[np.argsort(-slope[usable])[:_MOST_STEPPED]] for slope in slopes]

    stepped: dict[int, Opening] = {}
    for branch in np.unique(listed).tolist():
        go_on()
        steps = {state: state.step(branch) for state in states.values()}
        unloading = -network.case.base_mva * dot(gradient, steps[own][0])
        unloads = is_part[branch] or unloading > _NOTICEABLE * abs(bottleneck.limit)
        if (saving := sum(gain for _, gain in steps.values())) > 0 and (unloads or anywhere):
            stepped[branch] = Opening(int(network.branch_rows[branch]) + 1, saving, bool(unloads))

    order = sorted(stepped, key=lambda branch: -stepped[branch].saving)
    direct = [branch for branch in order if stepped[branch].unloads]
    found = []
    for branch in dict.fromkeys(order[:_MOST_PROGRAMMES] + direct[:_MOST_PROGRAMMES]):
        go_on()
        if not cuts_off_in_an_outage(network, optimum.problem, (stepped[branch].branch,)):
            saving = _after_redispatch(optimum, list(states.values()), branch)
            found.append(stepped[branch]._replace(saving=saving))
    return sorted(found, key=lambda opening: -opening.saving)


class _Switched:
    """One state, with what it takes to open any one branch in it."""

    def __init__(self, flow: Linearised) -> None:
        self.flow, self._branches = flow, BranchInjections(flow.network, flow.columns, flow.x)
        self.prices = np.concatenate([flow.prices.active, flow.prices.reactive])

    def worth(self, prices: Floats) -> Floats:
        """Of what each branch takes from its buses."""
        return -(prices[self._branches.rows] * self._branches.given.T).sum(axis=0)

    def step(self, branch: int) -> tuple[Floats, float]:
        """How the variables move without the branch, and what that gains at the present prices."""
        flow, rows = self.flow, self._branches.rows[:, branch]
        unit = np.zeros((flow.equalities.shape[0], 4))
        unit[rows, range(4)] = 1
        moves = flow.movement(unit)
        coupling = np.eye(4) - self._branches.jacobian(branch) @ moves
        if not abs(np.linalg.det(coupling)) > 0:
            return np.zeros(len(flow.x)), -np.inf
        # The injections at its ends that the branch would carry itself, as if it were not there.
        given = np.linalg.solve(coupling, self._branches.given[branch])
        move, own = moves @ given, flow.rows_of_branch(branch)
        gain = flow.multipliers[own] @ (flow.gradients[own] @ move) - self.prices[rows] @ given
        return move, float(gain * flow.network.case.base_mva)


def _after_redispatch(optimum: Outcome, states: list[_Switched], branch: int) -> float:
    saving, limits = 0.0, []
    for state in states:
        flow, (move, gain) = state.flow, state.step(branch)
        saving += gain
        rows = np.setdiff1d(np.flatnonzero(flow.is_congestion), flow.rows_of_branch(branch))
        rows = rows[np.isfinite(flow.margins[rows])]
        after = flow.margins_at(flow.x + move)[rows]
        nearest = np.minimum(flow.margins[rows], after)
        charged = optimum.case.base_mva * (flow.multipliers * (flow.gradients @ move))[rows]
        for i in np.argsort(nearest)[:_MOST_LIMITS]:
            limits.append((nearest[i], Watched(flow, rows[i], after[i]), charged[i]))
    if not (limits := sorted(limits, key=lambda limit: limit[0])[:_MOST_LIMITS]):
        return saving
    found = best_redispatch(optimum, [watched for _, watched, _ in limits], _MOST_UNITS)
    # The programme takes the place of these limits' shadow prices.
    return saving + sum(charge for *_, charge in limits) + found.saving if found else -np.inf
