"""The OPF without outages, with linear rows that stand for the limits after them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from solver.arrays import Floats, Indices, totals
from solver.families.limits import KINDS
from solver.ipm.nlp import Linear, Polynomials, Stack, Sum
from solver.ipm.point import Multipliers, Solution
from solver.opf.labels import Labels
from solver.opf.model import Model

_PRICES_TO_GIVE = np.array([kind.family.price_to_give for kind in KINDS.values()])


class Rows(NamedTuple):
    """Each says: margin + slopes · (x − x₀) + what its outage gives ≥ 0."""

    owners: Indices
    """Positions among the outages that have rows."""
    limits: Indices
    margins: Floats
    prices: Floats
    """A guess."""
    slopes: sparse.coo_array
    tilt: Floats


class CutSolution(NamedTuple):
    x: Floats
    multipliers: Multipliers
    """These two are the model's."""
    gives: Floats
    slacks: Floats
    prices: Floats
    """These two are the rows'."""


class CutProblem:
    """Its objective is the model's + tilt · (x − x₀) + weights · (x − x₀)² + penalties · gives."""

    def __init__(self, model: Model, rows: Rows, penalties: Floats, weights: Floats) -> None:
        self._model, self._rows, self._penalties = model, rows, penalties
        plain, (owners, limits, margins, _, slopes, tilt) = model.nlp, rows
        x, numbers = plain.start, np.arange(len(owners))
        elements, kinds = np.divmod(limits, len(KINDS))
        self._rates = rates = 1 / _PRICES_TO_GIVE[kinds]
        columns, added = np.arange(len(x)), len(penalties) + len(owners)
        gives, slacks = np.split(len(x) + np.arange(added), [len(penalties)])
        first = np.zeros(len(penalties))
        np.maximum.at(first, owners, -margins / rates)
        # As an inequality, a row would fill the Hessian with all pairs of its entries.
        cuts = Linear(
            margins - slopes @ x,
            (slopes.row, slopes.col, slopes.data),
            (numbers, gives[owners], rates),
            (numbers, slacks, -1.0),
        )
        powers = np.array([(weights * x - tilt) * x, tilt - 2 * weights * x, weights])
        terms = Polynomials(1, 0 * columns, columns, powers)
        self.nlp = replace(
            plain,
            objective=Sum(
                [plain.objective, terms, Linear(np.zeros(1), (0 * gives, gives, penalties))]
            ),
            equalities=Stack([plain.equalities, cuts]),
            lower=np.concatenate([plain.lower, np.zeros(added)]),
            upper=np.concatenate([plain.upper, np.full(added, np.inf)]),
            start=np.concatenate([x, first, margins + rates * first[owners]]),
            # The method then scales by the penalties, and judges by the prices at work.
            typical_gradient=None,
            objective_unit=plain.typical_gradient or plain.objective_unit,
            barrier_growth=1.0,
        )
        self.labels = Labels(
            self._laid_out(model.labels.kinds, -1, kinds),
            self._laid_out(model.labels.elements, 0, elements),
            self._laid_out(model.labels.blocks, 0, 1 + owners),
        )

    def _laid_out(self, own: NDArray[Any], gives: Floats | int, rows: NDArray[Any]) -> NDArray[Any]:
        """Values for the model's limits and the added lower bounds, in the order of all limits."""
        size, count = len(self._model.nlp.start), len(self._penalties)
        unused = np.full(count + len(rows), gives if np.isscalar(gives) else 0)
        parts = own[:size], np.broadcast_to(gives, count), rows, own[size : 2 * size], unused
        return np.concatenate([*parts, own[2 * size :]])

    def guess(self, own: Multipliers) -> Multipliers:
        prices = self._rows.prices
        paid = totals(self._rows.owners, self._rates * prices, len(self._penalties))
        limits = self._laid_out(own.limits, np.maximum(self._penalties - paid, 0), prices)
        return Multipliers(np.concatenate([own.equalities, prices]), limits)

    def parts(self, found: Solution) -> CutSolution:
        plain, count, rows = self._model.nlp, len(self._penalties), len(self._rates)
        size = len(plain.start)
        ends = np.cumsum([size, count, rows, size, count + rows])
        lower, _, prices, upper, _, general = np.split(found.multipliers.limits, ends)
        equalities = found.multipliers.equalities[: plain.equalities.size]
        own = Multipliers(equalities, np.concatenate([lower, upper, general]))
        x, gives, slacks = np.split(found.x, ends[:2])
        return CutSolution(x, own, gives, slacks, prices)
