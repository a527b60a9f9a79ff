"""Limits on how far each generator may move after an outage."""

from dataclasses import replace

import numpy as np

from solver.arrays import Floats
from solver.families.family import (
    AfterOutage,
    Band,
    LimitFamily,
    Mark,
    OperatingPoint,
    Role,
    Rows,
    StateModel,
)
from solver.grid.elements import GENERATOR
from solver.grid.network import Network
from solver.ipm.nlp import Linear


class Redispatch(LimitFamily):
    """A setting gives these limits, not the case, and they hold only after an outage."""

    name, limit_set, element, unit = "redispatch", "redispatch", GENERATOR, "MW"
    role, gives_with = Role.EQUIPMENT, "pg"
    titles = {"max": "Redispatch limit"}
    label, about, fields = "Redispatch", "", {}
    marks = (Mark("Redispatch limit", "square_dot", "purple", 1.3, hollow=True, minor=True),)
    price_to_give, screening_margin = 1.0, 0.0

    def band(self, network: Network) -> Band:
        return Band.of(-np.inf, np.full(len(network.gen), np.inf))

    def values(self, at: OperatingPoint) -> Floats:
        return np.abs(at.state.pg - at.base.pg)

    def constrain(self, model: StateModel) -> None:
        """A row for each unit's move up, and then one for its move down."""
        band, after, base = model.bands[self.name], model.columns.pg, model.base.pg
        limited = np.flatnonzero(np.isfinite(band.upper) & (after != base))
        units, outward = np.tile(limited, 2), np.repeat([1.0, -1.0], len(limited))
        rows, window = np.arange(len(units)), band.upper[units]
        margins = Linear(window, (rows, after[units], -outward), (rows, base[units], outward))
        model.inequalities.append(Rows(self.name, units, margins, np.minimum(window, 1.0)))

    def after(self, band: Band, outage: AfterOutage) -> Band:
        return replace(band, upper=outage.redispatch)
