"""How far the controls may move in a round of cuts, and when the moves have settled."""

import numpy as np

from solver.arrays import Floats
from solver.opf.model import Model
from solver.search.master import steepest_slope

_USUAL_MOVES = {"vm": 0.007, "pg": 2.0, "tap": 0.007, "phase": 0.05, "shunt": 1.0}
"""Of the controls, in pu or radians."""
_FIRST_WEIGHT, _LEAST_WEIGHT, _MOST_WHILE_GIVING = 1e-3, 1e-6, 1.0
"""What a usual move costs, as a multiple of the objective's steepest slope."""
_LEAST_FACTOR, _FACTOR_ON_TURNING, _MOST_FACTOR = 0.2, 1.5, 4.0
_STILL, _LEAST_PULL, _LEVEL, _LEVEL_OF_COST = 10.0, 1e3, 400.0, 5e3
"""In multiples of the tolerance, and of the objective or the cost of security."""
_LEVEL_ROUNDS = 4


class Proximity:
    """A quadratic term that keeps the controls near the dispatch at which slopes were taken."""

    def __init__(self, model: Model, plain_objective: float) -> None:
        self.unit, self._floor = steepest_slope(model.nlp), model.nlp.objective_unit
        self._usual = model.columns.filled(len(model.nlp.start), _USUAL_MOVES, np.inf)
        self._weight, self._paid = _FIRST_WEIGHT, 0.0
        self._plain, self._objectives = plain_objective, [plain_objective]
        """The latter since the last round in which an outage gave."""
        self._secure: list[float] = []
        """Those of them that proved secure. At a kink, the others may never come to rest."""
        self._last_move: Floats = np.zeros(len(self._usual))
        self._is_level = self._is_giving = self._has_turned = False

    @property
    def weights(self) -> Floats:
        return self._weight * self.unit / self._usual**2

    def length(self, move: Floats) -> float:
        return float(np.linalg.norm(move / self._usual))

    def settles(self, move: Floats, objective: float, tolerance: float, *, is_giving: bool) -> bool:
        """Notes a move, and says whether there is nothing left to gain."""
        self._paid, self._is_giving = float(self.weights @ move**2), is_giving
        self._has_turned = float(move @ (self._last_move / self._usual**2)) < 0
        self._last_move = move
        before = self._objectives[-1]
        self._objectives = [objective] if is_giving else [*self._objectives, objective]
        self._secure = [] if is_giving else self._secure
        allowed = tolerance * (self._floor + abs(before))
        level = max(_LEVEL * allowed, _LEVEL_OF_COST * tolerance * (before - self._plain))
        self._is_level = min(_spread(self._objectives), _spread(self._secure)) <= level
        # The pull is what this term hides: the gain if each control made a usual move.
        pull = 2 * self._weight * self.unit * float(np.abs(move / self._usual).sum())
        is_still = abs(objective - before) <= _STILL * allowed and pull <= _LEAST_PULL * allowed
        return self._is_level or is_still

    def note_secure(self) -> None:
        self._secure.append(self._objectives[-1])

    def adapt(self, error: float) -> None:
        """The term is to cost about as much as the cuts turned out to be wrong."""
        if self._is_level:
            # With nothing left to gain, short moves meet the limits soonest.
            self._weight *= _MOST_FACTOR
        elif self._paid:
            factor = float(np.sqrt(max(error, 0.0) / self._paid))
            # Errors of either sign can cancel while the dispatch goes to and fro.
            least = _FACTOR_ON_TURNING if self._has_turned else _LEAST_FACTOR
            self._weight *= min(max(factor, least), _MOST_FACTOR)
        # An outage must not give just because moving is dear.
        most = _MOST_WHILE_GIVING if self._is_giving else np.inf
        self._weight = min(max(self._weight, _LEAST_WEIGHT), most)


def _spread(objectives: list[float]) -> float:
    recent = objectives[-_LEVEL_ROUNDS - 1 :]
    return max(recent) - min(recent) if len(recent) > _LEVEL_ROUNDS else np.inf
