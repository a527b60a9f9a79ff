"""Feasibility cuts: what an infeasible set says about all others, as in Benders' method."""

from collections.abc import Sequence
from typing import NamedTuple

from solver.arrays import Floats
from solver.ipm.nlp import jacobian_matrix
from solver.moves.restricted import Restricted, Trial

LEAST_EXCESS = 1e-4
"""In pu. A set that fails by less has no interior, and a model has to see it fail."""


class Cut(NamedTuple):
    """The tangent to the least violation, as a function of all counted controls."""

    on: Restricted
    limit: int
    """The number of the limit that breaks most."""
    violation: float
    slope: Floats
    at: Floats

    def value(self, x: Floats) -> float:
        return self.violation + float(self.slope @ (x[self.on.columns] - self.at))


def cut_of(trial: Trial, worst: int) -> Cut:
    on, nlp, (lam, pi) = trial.on, trial.on.model.nlp, trial.multipliers
    slope = -lam @ jacobian_matrix(nlp.equalities, trial.x)
    slope -= pi[2 * len(trial.x) :] @ jacobian_matrix(nlp.inequalities, trial.x)
    return Cut(on, worst, trial.violation, slope[on.columns], trial.x[on.columns])


def valid(cuts: Sequence[Cut], trial: Trial, others: Sequence[Trial]) -> list[Cut]:
    """For a model around a trial. One around an infeasible trial minimises the violation itself.

    The OPF is not convex, so a tangent may cut off a set that is known to be feasible.
    """
    if not trial.is_feasible:
        return []
    known = [each.x for each in (trial, *others) if each.on is trial.on and each.is_feasible]
    return [
        cut._replace(violation=max(cut.violation, LEAST_EXCESS))
        for cut in cuts
        if cut.on is trial.on and all(cut.value(x) <= LEAST_EXCESS for x in known)
    ]
