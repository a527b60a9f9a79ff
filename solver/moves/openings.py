"""What opening a branch does to a trial, by one Newton step of the power flow without it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.arrays import Floats, Indices
from solver.equations.balance import BranchInjections
from solver.families.limits import KINDS
from solver.grid.elements import BRANCH
from solver.grid.topology import switchable
from solver.ipm.nlp import jacobian_matrix
from solver.moves.restricted import Trial
from solver.opf.moves import OPEN, Action

_MOST_STEPPED = 60
_NO_LIMIT = 1e3
"""The margin, in pu, of a limit on a branch that is open."""


class Openings(NamedTuple):
    actions: list[Action]
    shifts: Floats
    """For each, the change of every limit's margin."""
    costs: Floats
    """For each, the change of the Lagrangian."""

    @staticmethod
    def none(limits: int) -> "Openings":
        return Openings([], np.zeros((0, limits)), np.zeros(0))

    def on(self, limits: Indices, prices: Floats, cuts: int) -> "Openings":
        """For a model that has these limits itself, so that the costs leave them out.

        Its cuts follow them, and say nothing of the grid with one more branch open.
        """
        shifts = self.shifts[:, limits]
        shifts_and_cuts = np.pad(shifts, [(0, 0), (0, cuts)], constant_values=_NO_LIMIT)
        return Openings(self.actions, shifts_and_cuts, self.costs + shifts @ prices[limits])


def openings(
    trial: Trial, lam: Floats, pi: Floats, gradients: sparse.csr_array, free: Indices, weight: float
) -> Openings | None:
    """Those whose first slope is best. `weight` is the objective's, beside the multipliers."""
    model, x = trial.on.model, trial.x
    network, nlp = model.network, model.nlp
    states = [BranchInjections(block.network, block.columns, x) for block in model.blocks]
    rows = np.vstack([k + s.rows for k, s in zip(model.first_equalities, states, strict=True)])
    given = np.hstack([state.given for state in states])
    # Where losses are the objective, those of the branch itself go too.
    worth = lam[rows].T.copy()
    worth[:, :2] += weight * network.case.base_mva * (model.problem.objective == "losses")
    of_branch = np.array([*(kind.family.element is BRANCH for kind in KINDS.values()), False])
    owner = np.where(
        of_branch[model.labels.kinds] & (trial.on.weights > 0), model.labels.elements, -1
    )
    is_priced = np.isin(np.arange(len(given)), owner[pi > 1e-3 * pi.max(initial=0.0)])
    usable, slopes = switchable(network), np.where(is_priced, -np.inf, (worth * given).sum(axis=1))
    branches = usable[np.argsort(slopes[usable], kind="stable")[:_MOST_STEPPED]]
    try:
        flow = _PowerFlow(trial, free)
    except RuntimeError:
        return None

    found, margins = [], nlp.margins(x)
    for branch in branches.tolist():
        steps = flow.steps(rows[:, branch])
        own = sparse.vstack([state.jacobian(branch) for state in states])
        coupling = np.eye(len(rows)) - own @ steps
        if not abs(np.linalg.det(coupling)) > 0:
            continue
        # What the branch would give its buses itself, and what is taken away there in its place.
        taken = np.linalg.solve(coupling, given[branch])
        step, gone = steps @ taken, np.flatnonzero(owner == branch)
        shift = np.where(np.isfinite(margins), nlp.margins(x + step) - margins, 0.0)
        shift[gone] = _NO_LIMIT
        cost = worth[branch] @ taken + pi[gone] @ (gradients[gone] @ step - _NO_LIMIT)
        if np.isfinite(cost + shift.sum()):
            found.append(((OPEN, int(network.branch_rows[branch]) + 1), shift, cost))
    if not found:
        return None
    actions, shifts, costs = zip(*found, strict=True)
    return Openings(list(actions), np.array(shifts), np.array(costs))


class _PowerFlow:
    """The equalities, linearised. Where they leave a choice, the controls move least."""

    def __init__(self, trial: Trial, free: Indices) -> None:
        model = trial.on.model
        balances = jacobian_matrix(model.nlp.equalities, trial.x)[:, free]
        reluctance = np.full(len(trial.x), 1e-6)
        for block in model.blocks:
            reluctance[block.columns.pg[~block.network.at_slack]] = 1e2
            reluctance[block.columns.vm[block.network.regulated]] = 1e4
            for device in (block.columns.tap, block.columns.phase, block.columns.shunt):
                reluctance[device[device >= 0]] = 1e4
        corner = -1e-14 * sparse.eye_array(balances.shape[0])
        blocks = [[sparse.diags_array(reluctance[free]), balances.T], [balances, corner]]
        self._factors = splu(sparse.block_array(blocks, format="csc"))
        self._free, self._size = free, len(trial.x)

    def steps(self, rows: Indices) -> Floats:
        """How x moves when one pu is taken out of each of these balances."""
        right = np.zeros((self._factors.shape[0], len(rows)))
        right[len(self._free) + rows, range(len(rows))] = 1
        steps = np.zeros((self._size, len(rows)))
        steps[self._free] = self._factors.solve(right)[: len(self._free)]
        return steps
