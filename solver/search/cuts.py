"""The preventive master problem: the OPF without outages, and cuts for the critical limits."""

from collections import Counter
from collections.abc import Container, Iterator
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
from solver.search.master import Master
from solver.search.proximity import Proximity
from solver.search.tangents import Linearisation, Request
from solver.security.screening import FAILING, TOLERANCE, Progress, Screen, Screened

_LEAST_PRICE, _PRICE_OF_A_SURPRISE = 1e-3, 0.1
"""Of a limit that has to bind, and of a pu that no cut foresaw, by the steepest slope."""
_MOST_FAILURES = 4


class Cuts(Master):
    def __init__(
        self, plain: Outcome, outages: list[Outage], executor: Executor, progress: Progress
    ) -> None:
        super().__init__(plain, outages, executor, progress)
        model = Model(plain.network, plain.problem, plain.bands, plain.state)
        self._proximity = Proximity(model, plain.objective)
        self._unit = self._proximity.unit
        self._multipliers = warm_multipliers(plain, model, [plain.state])
        self._critical, self._bundle = Critical(outages), Bundle()
        self._guards: dict[Outage, list[Cut]] = {}
        self._failures: Counter[Outage] = Counter()
        """Rounds without a power flow."""
        self._misjudged = 0.0
        """What the last move lost by the slopes that its cuts left out."""

    def watcher(self, screen: Screen) -> Watch:
        return self._critical.watch(screen)

    def watched(self) -> set[Outage]:
        return {cut.outage for cut in self._bundle}

    def take(self, found: Screened, among: Container[Outage]) -> None:
        self._margins = margins = self._critical.margins(found, among)
        if not any(v.status in FAILING and v.outage in among for v in found.verdicts):
            self._proximity.note_secure()
        # A limit that has a price has to bind.
        self.is_settled &= all(
            margins.get(outage, {}).get(limit, np.inf) <= TOLERANCE
            for outage, own in self._bundle.prices().items()
            for limit, price in own.items()
            if price > _LEAST_PRICE * self._unit
        )

    def solve(
        self, among: Container[Outage], penalty: float, bands: Bands, options: Options
    ) -> Iterator[Record]:
        before = self.outcome
        require_memory(before.network, bands, 1)
        self._proximity.adapt(self._error())
        for outage, own in self._bundle.prices().items():
            if outage not in among:
                self._critical.lose(max(own, key=own.__getitem__))
        self._linearise(self._margins, among)

        model = Model(before.network, before.problem, bands, before.state)
        outages, rows = self._bundle.rows(len(model.nlp.start))
        to_pay = np.full(len(outages), self._unit * penalty)
        problem = CutProblem(model, rows, to_pay, self._proximity.weights)
        guess, recorder = problem.guess(self._multipliers), Recorder(model, problem.labels, outages)
        solution = yield from self._solved(model, problem.nlp, guess, None, recorder, options)
        if not solution:
            return

        x, self._multipliers, gives, slacks, prices = problem.parts(solution)
        self._move(model, x, next(prices_at(model, self._multipliers, [model.state(x)])), options)
        move, binds = x - model.nlp.start, prices > self._unit * np.maximum(slacks / 10, 1e-7)
        added = self._bundle.move(move, self._proximity.length(move), prices * binds)
        self._misjudged = -float(rows.tilt @ move) - added
        for outage, own in self._bundle.prices().items():
            self._critical.remember(outage, own)
        priced = {cut.outage for cut in self._bundle if cut.price}
        self.gives = {
            o: give for o, give in zip(outages, gives.tolist(), strict=True) if o in priced
        }
        failed = (outage for outage, count in self._failures.items() if count > _MOST_FAILURES)
        self.gives |= {outage: np.inf for outage in failed if outage in among}
        is_giving = max(self.gives.values(), default=0.0) > STRAIN
        self.is_settled = self._proximity.settles(
            move, self.outcome.objective, options.tolerance, is_giving=is_giving
        )

    def _error(self) -> float:
        """What the last cuts turned out to be wrong by, in the objective's unit."""
        surprises = sum(
            max(-min(own.values(), default=0.0) - self.gives.get(outage, 0.0) - TOLERANCE, 0.0)
            for outage, own in self._margins.items()
        )
        error = self._misjudged + self._bundle.shortfall(self._margins)
        return error + _PRICE_OF_A_SURPRISE * self._unit * surprises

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
                "The dispatch keeps a margin from voltage collapse after outage "
                f"{some_of(guarded)}; one with less margin may have a better objective."
            )
            return replace(found, warnings=(*found.warnings, note))
        return found
