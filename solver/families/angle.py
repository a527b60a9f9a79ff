"""Limits on the angle difference across each branch."""

import numpy as np

from solver.arrays import Floats
from solver.families.family import (
    OUTWARD,
    Band,
    LimitFamily,
    Mark,
    OperatingPoint,
    Role,
    Rows,
    StateModel,
)
from solver.grid.columns import Branch
from solver.grid.elements import BRANCH, cell
from solver.grid.network import Network
from solver.ipm.nlp import Linear


class Angle(LimitFamily):
    name, limit_set, element, unit, role = "angle", "angle", BRANCH, "°", Role.CONGESTION
    titles = {"min": "Angle min", "max": "Angle max"}
    label, about = "Angle", "Angle differences across the branches."
    marks = (Mark("Angle limit", "square_pin", "sky", line_width=4.0),)
    fields = {
        "angle_min": cell("branch", Branch.ANGMIN, "Angle min", "°"),
        "angle_max": cell("branch", Branch.ANGMAX, "Angle max", "°"),
    }
    price_to_give, screening_margin = 10.0, 0.02

    def band(self, network: Network) -> Band:
        """Both limits at 0, or one at ±360°, means none."""
        low, high = network.branch[:, Branch.ANGMIN], network.branch[:, Branch.ANGMAX]
        unset = (low == 0) & (high == 0)
        return Band.of(
            np.where(unset | (low <= -360), -np.inf, np.radians(low)),
            np.where(unset | (high >= 360), np.inf, np.radians(high)),
        )

    def values(self, at: OperatingPoint) -> Floats:
        return at.state.va.take(at.network.from_bus, -1) - at.state.va.take(at.network.to_bus, -1)

    def farthest(self, network: Network, side: str) -> Floats:
        return np.full(len(network.branch), OUTWARD[side] * 90)

    def constrain(self, model: StateModel) -> None:
        network, va = model.network, model.columns.va
        for side, outward in OUTWARD.items():
            bound = model.bands[self.name].side(side)
            branches = np.flatnonzero(np.isfinite(bound))
            rows = np.arange(len(branches))
            margins = Linear(
                outward * bound[branches],
                (rows, va[network.from_bus[branches]], -outward),
                (rows, va[network.to_bus[branches]], outward),
            )
            model.inequalities.append(Rows(self.kind(side), branches, margins))
