"""The preventive master problem: the OPF without outages, and cuts for the critical limits."""

from collections import Counter
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from itertools import chain

import numpy as np

from solver.errors import some_of
from solver.executor import Executor
from solver.families.family import Bands
from solver.grid.outages import Outage
from solver.ipm.options import Options
from solver.opf.memory import require_memory
from solver.opf.model import Model
from solver.opf.outcome import Outcome
from solver.opf.prices import prices_at
from solver.opf.record import Record, Recorder
from solver.opf.warm import warm_multipliers
from solver.search.bundle import Bundle, Cut
from solver.search.critical import STRAIN, Critical, CutMargins, Watch
from solver.search.cut_problem import CutProblem
from solver.search.master import Master, steepest_slope
from solver.search.tangents import Linearisation, Request
from solver.security.screening import TOLERANCE, Progress, Screen, Screened

_USUAL_MOVES = {"vm": 0.007, "pg": 2.0, "tap": 0.007, "phase": 0.05, "shunt": 1.0}
"""Of the controls, in pu or radians."""
_FIRST_WEIGHT, _LEAST_WEIGHT, _PRICE_OF_A_SURPRISE = 1e-3, 1e-6, 0.1
"""What a usual move costs, and a pu that no cut foresaw, by the objective's steepest slope."""
_WEIGHT_FACTORS, _MOST_FAILURES = (0.2, 4.0), 4
_STILL, _LEAST_PULL, _LEVEL, _LEVEL_OF_COST = 10.0, 1e3, 400.0, 5e3
"""In multiples of the tolerance, and of the objective or the cost of security."""
_LEVEL_ROUNDS, _LEAST_PRICE = 4, 1e-3


class Cuts(Master):
    """A quadratic term keeps the controls near the dispatch at which the slopes were taken."""

    def __init__(
        self, plain: Outcome, outages: list[Outage], executor: Executor, progress: Progress
    ) -> None:
        super().__init__(plain, outages, executor, progress)
        model = Model(plain.network, plain.problem, plain.bands, plain.state)
        self._unit, self._weight = steepest_slope(model.nlp), _FIRST_WEIGHT
        self._usual = model.columns.filled(len(model.nlp.start), _USUAL_MOVES, np.inf)
        self._multipliers = warm_multipliers(plain, model, [plain.state])
        self._critical, self._bundle = Critical(outages), Bundle()
        self._guards: dict[Outage, list[Cut]] = {}
        self._failures: Counter[Outage] = Counter()
        """Rounds without a power flow."""
        self._objectives: list[float] = []
        """Since the last round in which an outage gave."""
        self._is_level, self._plain_objective = False, plain.objective
        self._quadratic = self._misjudged = 0.0
        """What the last move paid in the quadratic term, and the error of its tilt."""

    def watcher(self, screen: Screen) -> Watch:
        return self._critical.watch(screen)

    def watched(self) -> set[Outage]:
        return {cut.outage for cut in self._bundle}

    def take(self, found: Screened, among: Container[Outage]) -> None:
        self._margins = margins = self._critical.margins(found, among)
        # A limit that has a price has to bind.
        self.is_settled &= all(
            margins.get(outage, {}).get(limit, np.inf) <= TOLERANCE
            for outage, own in self._bundle.prices().items()
            for limit, price in own.items()
            if price > _LEAST_PRICE * self._unit
        )

    def solve(
        self, penalties: Mapping[Outage, float], bands: Bands, options: Options
    ) -> Iterator[Record]:
        before = self.outcome
        require_memory(before.network, bands, 1)
        self._adapt(penalties)
        self._linearise(self._margins, penalties)

        model = Model(before.network, before.problem, bands, before.state)
        outages, rows = self._bundle.rows(len(model.nlp.start))
        weights = self._weight * self._unit / self._usual**2
        to_pay = self._unit * np.array([penalties[outage] for outage in outages])
        problem = CutProblem(model, rows, to_pay, weights)
        guess, recorder = problem.guess(self._multipliers), Recorder(model, problem.labels, outages)
        solution = yield from self._solved(model, problem.nlp, guess, None, recorder, options)
        if not solution:
            return

        x, self._multipliers, gives, slacks, prices = problem.parts(solution)
        self._move(model, x, next(prices_at(model, self._multipliers, [model.state(x)])), options)
        move, binds = x - model.nlp.start, prices > self._unit * np.maximum(slacks / 10, 1e-7)
        self._quadratic = float(weights @ move**2)
        added = self._bundle.move(move, float(np.linalg.norm(move / self._usual)), prices * binds)
        self._misjudged = -float(rows.tilt @ move) - added
        for outage, own in self._bundle.prices().items():
            self._critical.remember(outage, own)
        priced = {cut.outage for cut in self._bundle if cut.price}
        self.gives = {
            o: give for o, give in zip(outages, gives.tolist(), strict=True) if o in priced
        }
        failed = (outage for outage, count in self._failures.items() if count > _MOST_FAILURES)
        self.gives |= {outage: np.inf for outage in failed if outage in penalties}

        # The pull is what the quadratic term hides: the gain if each control made a usual move.
        pull = 2 * self._weight * self._unit * float(np.abs(move / self._usual).sum())
        is_giving = max(self.gives.values(), default=0.0) > STRAIN
        self._objectives = [*self._objectives * (not is_giving), self.outcome.objective]
        allowed = options.tolerance * (model.nlp.objective_unit + abs(before.objective))
        recent = self._objectives[-_LEVEL_ROUNDS - 1 :]
        of_cost = _LEVEL_OF_COST * options.tolerance * (before.objective - self._plain_objective)
        is_level = np.ptp(recent) <= max(_LEVEL * allowed, of_cost)
        self._is_level = len(recent) > _LEVEL_ROUNDS and is_level
        is_still = abs(self.outcome.objective - before.objective) <= _STILL * allowed
        self.is_settled = self._is_level or (is_still and pull <= _LEAST_PULL * allowed)

    def _adapt(self, among: Container[Outage]) -> None:
        """The quadratic term is to cost about as much as the cuts turn out to be wrong."""
        if not self._quadratic:
            return
        surprises = sum(
            max(-min(own.values(), default=0.0) - self.gives.get(outage, 0.0) - TOLERANCE, 0.0)
            for outage, own in self._margins.items()
        )
        error = self._misjudged + self._bundle.shortfall(self._margins)
        error += _PRICE_OF_A_SURPRISE * self._unit * surprises
        factor = float(np.clip(np.sqrt(max(error, 0.0) / self._quadratic), *_WEIGHT_FACTORS))
        for outage, own in self._bundle.prices().items():
            if outage not in among:
                self._critical.lose(max(own, key=own.__getitem__))
        # With nothing left to gain, short moves meet the limits soonest.
        self._weight *= _WEIGHT_FACTORS[1] if self._is_level else factor
        self._weight = max(self._weight, _LEAST_WEIGHT)

    def _linearise(self, margins: CutMargins, among: Container[Outage]) -> None:
        prices = self._bundle.prices()
        requests = [
            Request(outage, sorted(own), prices.get(outage, {}))
            for outage, own in margins.items()
            if not own or any(self._bundle.is_due(outage, *each) for each in own.items())
        ]
        at = Linearisation(Screen.at(self.outcome))
        found = at.cuts(requests, self._executor, self._progress)
        # A first failure may be that of one wild dispatch, so only a second guard stays.
        self._guards = {
            o: own for o, own in self._guards.items() if self._failures[o] > 1 and o in among
        }
        for (outage, _, _), own in zip(requests, found, strict=True):
            if own is None:
                self._failures[outage] += 1
                self._guards[outage] = list(at.guards(outage))
        self._bundle.renew(margins, chain(*filter(None, found)), self._guards)

    def completed(self) -> Outcome:
        prices = self._bundle.prices()
        if not self.outcome.problem.screens:
            prices = {outage: prices.get(outage, {}) for outage in self._outages}
        requests = [Request(outage, sorted(own), own) for outage, own in prices.items()]
        at = Linearisation(Screen.at(self.outcome))
        found = self._with_states(at.priced_states(requests, self._executor, self._progress))
        if guarded := [o for o, own in self._guards.items() if any(cut.price for cut in own)]:
            note = (
                f"The dispatch keeps a margin from voltage collapse after outage "
                f"{some_of(guarded)}; one with less margin may have a better objective."
            )
            return replace(found, warnings=(*found.warnings, note))
        return found
