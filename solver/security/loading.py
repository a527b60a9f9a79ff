"""Each branch's largest flow after any outage, gathered while the outages are screened."""

from collections.abc import Sequence

import numpy as np

from solver.arrays import Floats, Indices, Mask
from solver.families.limits import FAMILIES
from solver.grid.outages import Outage
from solver.opf.contingency import Contingency
from solver.opf.outcome import Outcome, WorstLoading


class WorstFlows:
    def __init__(self, branch_count: int) -> None:
        self.flows = np.full(branch_count, -np.inf)
        self.causes = np.zeros(branch_count, dtype=np.int32)
        self.outages: list[Outage | None] = [None]

    def add(self, outages: Sequence[Outage], flows: Floats, solved: Mask) -> None:
        """`flows` has a row for each outage."""
        flows = np.atleast_2d(flows)
        if not solved.all():
            flows = np.where(solved[:, None], flows, -np.inf)
        causes = flows.argmax(axis=0)
        self._merge(outages, flows[causes, np.arange(len(causes))], causes)

    def join(self, other: "WorstFlows") -> None:
        self._merge(other.outages, other.flows, other.causes)

    def _merge(self, outages: Sequence[Outage | None], flows: Floats, causes: Indices) -> None:
        is_worse = flows > self.flows
        # Workers answer in any order, which must not decide between equal flows.
        for k in np.flatnonzero((flows == self.flows) & np.isfinite(flows)).tolist():
            is_worse[k] = str(outages[causes[k]]) < str(self.outages[self.causes[k]])
        self.flows[is_worse] = flows[is_worse]
        self.causes[is_worse] = len(self.outages) + causes[is_worse]
        self.outages += outages

    def loadings(self, ratings: Floats) -> WorstLoading:
        is_known = np.isfinite(ratings) & np.isfinite(self.flows)
        loading = np.where(is_known, self.flows, np.nan) / ratings
        return WorstLoading(loading, tuple(self.outages[k] for k in self.causes * is_known))


def worst_loading(outcome: Outcome) -> WorstLoading:
    """Over the states of its model."""
    network, problem = outcome.network, outcome.problem
    worst = WorstFlows(len(network.branch))
    for outage, state, _ in outcome.post_outage:
        at = Contingency(network, outcome.bands, problem, outage).at(state, outcome.state)
        worst.add([outage], FAMILIES["flow"].values(at), np.array([True]))
    return worst.loadings(network.ratings(problem.outage_rating))
