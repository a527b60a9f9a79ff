"""The corrective master problem: the OPF with a whole state for each outage that had no cure."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, totals
from solver.executor import Executor
from solver.families.family import Bands
from solver.families.limits import Limit
from solver.grid.network import State
from solver.grid.outages import Outage
from solver.ipm.elastic import Elastic, Gives
from solver.ipm.nlp import NLP, Linear, Sum
from solver.ipm.options import Options
from solver.ipm.point import FAR, Multipliers
from solver.opf.memory import require_memory
from solver.opf.model import Model
from solver.opf.outcome import Outcome, PostOutage
from solver.opf.prices import prices_at
from solver.opf.record import Record, Recorder
from solver.opf.warm import warm_multipliers
from solver.search.critical import STRAIN
from solver.search.master import Master, steepest_slope
from solver.security.feasibility import limit_numbers
from solver.security.screening import FAILING, Progress, Screen
from solver.security.selection import worst_outages

_LEAST_PRICE = 1e-2
"""Of all limits of a state that binds, as a multiple of the objective's steepest slope."""
_PENALTY_PER_GRADIENT = 100
_LEAST_REDISPATCH = 1e-6


class States(Master):
    """Only the limits that an outage broke when it entered may give, so the start is feasible."""

    is_exact = True

    def __init__(
        self, plain: Outcome, outages: list[Outage], executor: Executor, progress: Progress
    ) -> None:
        super().__init__(plain, outages, executor, progress)
        self._states: dict[Outage, State] = {}
        self._soft: dict[Outage, list[Limit]] = {}
        self._asked: tuple[Bands, float, set[Outage]] = plain.bands, 0.0, set()
        self._released: set[Outage] = set()
        """A state that does not bind leaves the model, but only once."""

    def solve(
        self, among: Container[Outage], penalty: float, bands: Bands, options: Options
    ) -> Iterator[Record]:
        now, found = self.outcome, self._found
        # Without any redispatch, the slack bus would have no limit that could give.
        problem = replace(now.problem, redispatch=max(now.problem.redispatch, _LEAST_REDISPATCH))
        screen = Screen(now.network, bands, problem, now.state)
        states = {outage: state for outage, state in self._states.items() if outage in among}
        failing = [v for v in found.verdicts if v.status in FAILING and v.outage in among]
        # Without a state, or with one that only the model finds secure, there is nothing to add.
        stuck = {post.outage for post in now.post_outage}
        stuck = {v.outage for v in failing if v.outage in stuck or v.outage not in found.cures}
        for outage in worst_outages(v for v in failing if v.outage not in {*stuck, *states}):
            states[outage] = found.cures[outage]
            verdict = screen.judged(screen.contingency(outage), states[outage])
            self._soft[outage] = [tight.name for tight in verdict.violations]
        if self._was_asked(among, penalty, bands, states):
            # The same problem has the same optimum.
            gives = {outage: give for outage, give in self.gives.items() if outage in among}
            self.gives, self.is_settled = gives | dict.fromkeys(stuck, np.inf), True
            return
        require_memory(now.network, bands, len(states))
        starts = {screen.contingency(outage): state for outage, state in states.items()}
        model = Model(now.network, now.problem, bands, now.state, starts)
        unit = steepest_slope(model.nlp)
        to_pay = np.full(len(states), unit * penalty)
        soft, nlp = self._elastic(model, to_pay, unit)
        origins, own = (
            soft.rigid_limits,
            warm_multipliers(now, model, [now.state, *states.values()]),
        )
        guess = Multipliers(own.equalities, np.where(origins < 0, 0.0, own.limits[origins]))
        guess.limits[soft.gives] = to_pay
        recorder = Recorder(model, model.labels.chosen(origins))
        if not (solution := (yield from self._solved(model, nlp, guess, FAR, recorder, options))):
            return

        x, _, _, (equalities, limits) = solution
        limits = totals(origins[origins >= 0], limits[origins >= 0], model.nlp.limit_count)
        base, *after = (model.state(x, block) for block in range(len(model.blocks)))
        prices, *others = prices_at(model, Multipliers(equalities, limits), [base, *after])
        self._move(model, x, prices, options)
        gives = dict(zip(states, x[soft.gives].tolist(), strict=True))
        posts = [p for p in map(PostOutage, states, after, others) if gives[p.outage] <= STRAIN]
        self.outcome = replace(self._with_states(posts), size=model.size())
        self.gives = gives | dict.fromkeys(stuck, np.inf)
        self.is_settled, self._asked = True, (bands, penalty, {*states})

        paid = totals(model.labels.blocks, limits * (model.labels.kinds >= 0), len(after) + 1)[1:]
        idle = {o for o, price in zip(states, paid, strict=True) if price < _LEAST_PRICE * unit}
        # An outage that gives may yet be left out, and then other states bind.
        idle = idle - self._released if len(posts) == len(states) else set()
        self._released |= idle
        self._states = {o: state for o, state in zip(states, after, strict=True) if o not in idle}

    def _was_asked(
        self, among: Container[Outage], penalty: float, bands: Bands, outages: Iterable[Outage]
    ) -> bool:
        last_bands, last_penalty, last = self._asked
        is_alike = bands is last_bands and (penalty == last_penalty or not last)
        return is_alike and last.issuperset(outages) and all(outage in among for outage in last)

    def _elastic(self, model: Model, to_pay: Floats, unit: float) -> tuple[Elastic, NLP]:
        """With one variable for what each outage gives."""
        rigid, blocks = model.nlp, enumerate(model.contingencies, 1)
        limits = limit_numbers(model, {k: self._soft[after.outage] for k, after in blocks})
        owners, first = model.labels.blocks[limits] - 1, np.zeros(len(to_pay))
        np.maximum.at(first, owners, -rigid.margins(rigid.start)[limits])
        soft = Elastic(rigid, first, Gives(limits, owners))
        return soft, replace(
            soft.nlp,
            objective=Sum(
                [rigid.objective, Linear(np.zeros(1), (0 * soft.gives, soft.gives, to_pay))]
            ),
            typical_gradient=max(unit, to_pay.max(initial=0.0) / _PENALTY_PER_GRADIENT),
            objective_unit=rigid.objective_unit,
            convexifier=rigid.convexifier,
            least_damping=rigid.least_damping,
        )
