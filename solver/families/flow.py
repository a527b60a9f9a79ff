"""The rating of each branch, which limits its apparent power or its current."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.equations.branches import BranchGroup, branch_groups
from solver.equations.squared_flows import squared_flows
from solver.equations.variables import Squares
from solver.families.family import (
    AfterOutage,
    Band,
    Change,
    LimitFamily,
    Mark,
    OperatingPoint,
    Role,
    Rows,
    StateModel,
)
from solver.grid.columns import Branch
from solver.grid.elements import BRANCH, cell
from solver.grid.network import Network, State
from solver.ipm.nlp import Function, Linear, Sum

FLOW_LIMITS = {"mva": "MVA", "current": "Current", "series": "Series current"}
"""What a rating can apply to, with its label."""
OUTAGE_RATINGS = {"a": "rating_mva", "b": "rating_b_mva", "c": "rating_c_mva"}
"""The ratings that can hold after an outage, with their fields."""


class Flow(LimitFamily):
    name, limit_set, element, unit, role = "flow", "flow", BRANCH, "MVA", Role.CONGESTION
    titles = {"max": "Flow limit"}
    label, about = "Flow", "Ratings of the branches."
    marks = (Mark("At rating", "circle", "red", line_width=5.0, near="Near rating"),)
    fields = {
        "rating_mva": cell("branch", Branch.RATE_A, "Rating", "MVA", signed=False),
        "rating_b_mva": cell("branch", Branch.RATE_B, "Rating B", "MVA", signed=False),
        "rating_c_mva": cell("branch", Branch.RATE_C, "Rating C", "MVA", signed=False),
    }
    price_to_give, screening_margin = 1.0, 0.3
    needs = "branch {name.id} needs {needed} MVA and is rated {limit}{name.suffix}"
    has_rent, is_squared, met_by_stored_state = True, True, False

    def band(self, network: Network) -> Band:
        return Band.of(-np.inf, network.rating)

    def values(self, at: OperatingPoint) -> Floats:
        return limited_flows(at.network, at.state, at.choices.flow_limit)

    def constrain(self, model: StateModel) -> None:
        """(rating² − flow²) / (2·rating) ≥ 0, which is smooth at zero flow."""
        ratings, kind = model.bands[self.name].upper, model.choices.flow_limit
        rated, ends = np.flatnonzero(np.isfinite(ratings)), 1 if kind == "series" else 2
        is_coupler = model.columns.through[0, rated] >= 0
        known = [powers.group for powers in model.balance.branch_powers]
        for part in (rated[~is_coupler], rated[is_coupler]):
            for group in branch_groups(model.network, model.columns, part, known):
                rating, branches = ratings[group.branches], np.tile(group.branches, ends)
                flows = squared_flows(group, model.columns, rating, kind)
                margins = Sum([_allowance(group, rating, kind, ends), flows])
                model.inequalities.append(Rows(self.name, branches, margins, ratings[branches]))

    def relaxed(self, change: Change) -> dict[str, float]:
        if isinstance(change.rating, str):
            return {OUTAGE_RATINGS[change.rating]: change.needed}
        return {OUTAGE_RATINGS["a"]: change.needed / change.rating}

    def after(self, band: Band, outage: AfterOutage) -> Band:
        if self.limit_set not in outage.choices.without and outage.choices.outage_rating != "a":
            band = replace(band, upper=outage.network.ratings(outage.choices.outage_rating))
        return super().after(band, outage)


def limited_flows(network: Network, state: State, flow_limit: str) -> Floats:
    """What the rating applies to, at the end of each branch where it is larger."""
    if flow_limit == "series":
        return np.abs(network.series_currents(state))
    apparent = network.apparent_flows(state)
    if flow_limit == "current":
        apparent /= np.abs([state.vm[..., network.from_bus], state.vm[..., network.to_bus]])
    return apparent.max(axis=0)


def _allowance(group: BranchGroup, rating: Floats, kind: str, ends: int) -> Function:
    """rating / 2. Behind a moving tap, the current allowed at the from end moves with it."""
    allowance, count = np.tile(rating / 2, ends), len(rating)
    if kind != "current" or not group.adjustable:
        return Linear(allowance)
    allowance[:count] = 0
    per_square = rating / 2 / group.stored_tap**2
    by_tap = Squares(2 * count, np.arange(count), group.tap_columns, per_square)
    return Sum([Linear(allowance), by_tap])
