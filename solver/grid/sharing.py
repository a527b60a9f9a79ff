"""How units share an imbalance: each goes to clip(P + Δ·span, Pmin, Pmax)."""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Indices, Mask

_AMPLE = 1e3
"""In pu: the room of a unit without a limit."""


class Sharing(NamedTuple):
    """Within one island, for several power flows. The last axis of an array counts those."""

    units: Indices
    start: Floats
    bounds: Floats
    knots: Floats
    """The values of Δ at which some unit reaches a limit, ascending."""
    spans: Floats
    """Zero for a unit that a power flow has lost."""
    gains: Floats
    """At each knot: how much more than at their start the units give."""

    @staticmethod
    def of(
        units: Indices, start: Floats, bounds: Floats, spans: Floats, running: Mask
    ) -> "Sharing":
        """Takes values for all units, and `running` with a column for each power flow."""
        start, spans, running = start[units], spans[units], running[units]
        bounds = np.clip(bounds[:, units], start - _AMPLE, start + _AMPLE)
        knots = np.append((bounds - start) / spans, 0.0)
        order, own = np.argsort(knots, kind="stable"), spans[:, None] * running
        none = np.zeros((1, running.shape[1]))
        slopes = np.vstack([own, -own, none])[order[:-1]].cumsum(axis=0)
        gains = np.vstack([none, np.maximum(slopes, 0) * np.diff(knots[order])[:, None]])
        gains = gains.cumsum(axis=0) + (bounds[0] - start) @ running
        return Sharing(units, start[:, None], bounds[:, :, None], knots[order], own, gains)

    def chosen(self, flows: Indices) -> "Sharing":
        return self._replace(spans=self.spans[:, flows], gains=self.gains[:, flows])

    def outputs(self, imbalance: Floats) -> tuple[Floats, Floats, Floats]:
        """What each unit gives, its share of a little more, and the rest that none can cover."""
        steps = np.array(
            [np.interp(*each, self.knots) for each in zip(imbalance, self.gains.T, strict=True)]
        )
        wanted = self.start + steps * self.spans
        outputs = np.minimum(np.maximum(wanted, self.bounds[0]), self.bounds[1])
        rest = imbalance - np.clip(imbalance, self.gains[0], self.gains[-1])
        shares = self.spans * (outputs == wanted)
        shares *= (rest == 0) / np.maximum(shares.sum(axis=0), 1e-300)
        return outputs * (self.spans > 0), shares, rest
