"""The plain OPF with a row for each critical limit after an outage, in place of whole states.

A row is the limit's own margin in the base state, plus a linear model of what the outage changes.
So its value and slopes are exact at the base state, and it bends much as the true margin does.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.arrays import Floats
from solver.ipm.elastic import WeightedObjective
from solver.ipm.nlp import NLP, Combined, Linear, Polynomials, Stack, Sum
from solver.ipm.point import Multipliers
from solver.opf.model import Model
from solver.search.slopes import Slopes, Tangents

_NEGLIGIBLE_SLOPE = 1e-5
_FIRST_MARGIN = 0.1
_USUAL_MOVES = {"vm": 0.02, "pg": 2.0, "tap": 0.02, "phase": 0.05, "shunt": 1.0}
"""In pu or radians: each spoils a linear model about as much as the others."""
_STIFFENING, _EASING, _LEAST_PROXIMITY = 4.0, 0.5, 0.1
_HARMLESS_SWING = 0.01


class Proximity:
    """Holds the controls near where the slopes were taken, and harder those that swing back."""

    def __init__(self, model: Model, strength: float) -> None:
        self._usual = np.full(len(model.nlp.start), np.inf)
        for quantity, usual in _USUAL_MOVES.items():
            columns = getattr(model.columns, quantity)
            self._usual[columns[columns >= 0]] = usual
        self.weights: Floats = strength / self._usual**2
        """Of each variable's squared move."""
        self._least = _LEAST_PROXIMITY * self.weights
        self._last_move: Floats = 0 * self.weights

    def note(self, move: Floats) -> None:
        swing = -move * self._last_move / self._usual**2
        factors = np.where(swing > _HARMLESS_SWING**2, _STIFFENING, _EASING)
        self.weights, self._last_move = np.maximum(factors * self.weights, self._least), move


class Cuts:
    """Each outage has a variable for how much its limits give, and each row has a slack."""

    def __init__(self, base: Slopes, outages: Sequence[Tangents]) -> None:
        """`base` is of the plain model, at the state where the tangents were taken."""
        self._base, self._plain = base, base.model.nlp
        x, counts = self._plain.start, [len(each.monitored) for each in outages]
        owners = np.repeat(np.arange(len(counts)), counts)
        size, rows = len(x), np.arange(len(owners))
        self.gives, self._slacks = size + np.arange(len(counts)), size + len(counts) + rows

        monitored = [limit for each in outages for limit in each.monitored]
        places = {limit: place for place, limit in enumerate(dict.fromkeys(monitored))}
        distinct, chosen = base.limits(list(places)), [places[limit] for limit in monitored]
        self._own = own = distinct[chosen]
        change = sparse.vstack([each.slopes for each in outages]) - base.of(distinct)[chosen]
        change = sparse.csr_array(change.multiply(abs(change) > _NEGLIGIBLE_SLOPE))
        self._controls = np.unique(change.indices)
        linear = sparse.coo_array(change + own[:, :size] - own[:, size : 2 * size])
        curved = Combined(own[:, 2 * size :], self._plain.inequalities)
        margins = np.concatenate([each.margins for each in outages])
        straight = Linear(
            margins - linear @ x - curved.at(x).value,
            (linear.row, linear.col, linear.data),
            (rows, self.gives[owners], 1.0),
            (rows, self._slacks, -1.0),
        )
        # As inequalities, these dense rows would each add their square to the KKT matrix.
        self._rows = Sum([curved, straight])
        gives = _FIRST_MARGIN - np.array([each.margins.min(initial=0.0) for each in outages])
        self._start = np.concatenate([x, gives, margins + gives[owners]])

    def nlp(self, give_prices: Floats, proximity: Proximity, objective_weight: float) -> NLP:
        """Minimises the price of the violations, the proximity term and the weighted objective."""
        plain, controls = self._plain, self._controls
        x, added = plain.start[controls], len(self._start) - len(plain.start)
        squared_moves = proximity.weights[controls] * np.array([x**2, -2 * x, x**0])
        terms = (
            Linear(np.zeros(1), (0 * self.gives, self.gives, give_prices)),
            Polynomials(1, 0 * controls, controls, squared_moves),
            Combined(sparse.csr_array([[objective_weight]]), plain.objective),
        )
        assert plain.convexifier
        return replace(
            plain,
            objective=Sum(terms),
            equalities=Stack([plain.equalities, self._rows]),
            lower=np.concatenate([plain.lower, np.zeros(added)]),
            upper=np.concatenate([plain.upper, np.full(added, np.inf)]),
            start=self._start,
            typical_gradient=1.0,
            convexifier=WeightedObjective(plain.convexifier, objective_weight),
            border=controls,
        )

    def prices(self, found: Multipliers) -> Floats:
        """Of the rows, outage by outage."""
        return found.limits[self._slacks]

    def base_multipliers(self, found: Multipliers) -> Multipliers:
        """Those that the base state would have in a model with whole states."""
        size, total = len(self._plain.start), len(self._start)
        lower, upper, general = np.split(found.limits, [total, 2 * total])
        borrowed = self._base.multipliers(self.prices(found) @ self._own).equalities
        equalities = found.equalities[: len(borrowed)] - borrowed
        return Multipliers(equalities, np.concatenate([lower[:size], upper[:size], general]))
