"""The master problem of a search: an OPF that knows as much of the outages as it has to."""

from abc import ABC, abstractmethod
from collections.abc import Container, Generator, Iterator, Sequence
from dataclasses import replace

import numpy as np

from solver.arrays import Floats, largest
from solver.executor import Executor
from solver.families.family import Bands, OperatingPoint
from solver.grid.outages import Outage
from solver.ipm.convergence import tolerances
from solver.ipm.method import InteriorPoint
from solver.ipm.nlp import NLP, jacobian_matrix
from solver.ipm.options import Options
from solver.ipm.point import Distance, Multipliers, Solution
from solver.ipm.trace import Status
from solver.opf.model import Model
from solver.opf.outcome import Outcome, PostOutage
from solver.opf.prices import Prices
from solver.opf.record import Record, Recorder
from solver.opf.solve import WARM_ITERATIONS
from solver.opf.tight import Tightness, tightness
from solver.security.screening import TOLERANCE, Progress, Screen, Screened, Watcher


class Master(ABC):
    """Proposes one dispatch after another, from the optimum without outages."""

    is_exact = False
    """Whether what it says that an outage gives needs no second round to confirm it."""

    def __init__(
        self, plain: Outcome, outages: list[Outage], executor: Executor, progress: Progress
    ) -> None:
        self._outages, self._executor, self._progress = outages, executor, progress
        self.outcome = plain
        """The latest dispatch, with the status of the last solve."""
        self.gives: dict[Outage, float] = {}
        """In pu, what each outage that binds is to break. Infinite if there is no telling."""
        self.is_settled = True
        """Whether that dispatch is the optimum, if it is secure."""

    def watched(self) -> set[Outage]:
        """The outages that it needs to hear of in every round."""
        return set(self._outages)

    def take(self, found: Screened, among: Container[Outage]) -> None:
        """Learns what the latest dispatch does after the outages that count."""
        self._found = found

    def watcher(self, screen: Screen) -> Watcher | None:
        """What to note of the states after outages while the latest dispatch is screened."""
        return None

    @abstractmethod
    def solve(
        self, among: Container[Outage], penalty: float, bands: Bands, options: Options
    ) -> Iterator[Record]:
        """Moves to the next dispatch, unless the solve fails.

        Only the outages `among` those given count. Each may break limits at the `penalty` for each
        pu, a multiple of the objective's steepest slope.
        """

    def completed(self) -> Outcome:
        """The latest dispatch, with the states of the outages that bind and their prices."""
        return self.outcome

    def _solved(
        self,
        model: Model,
        nlp: NLP,
        guess: Multipliers,
        distance: Distance | None,
        recorder: Recorder,
        options: Options,
    ) -> Generator[Record, None, Solution | None]:
        """The optimum of an NLP that adds to the model, from a warm start where that helps."""
        brief = replace(options, max_iterations=min(options.max_iterations, WARM_ITERATIONS))
        warm = InteriorPoint(nlp, brief, guess, distance)
        cloud = None
        for is_warm in (True, False) if warm.starts_near else (False,):
            run = warm if is_warm else InteriorPoint(nlp, options)
            for iteration in run:
                objective = float(model.nlp.objective.at(iteration.snapshot.x).value[0])
                with np.errstate(all="ignore"):
                    record = recorder.record(replace(iteration, objective=objective), 0, 0.0)
                yield record
                if run.status == Status.OPTIMAL:
                    cloud = recorder.cloud(iteration.snapshot)
            if run.status in (Status.OPTIMAL, Status.TIME_LIMIT):
                break
        self.outcome = replace(self.outcome, status=run.status, cloud=cloud or self.outcome.cloud)
        return run.solution() if run.status == Status.OPTIMAL else None

    def _move(self, model: Model, x: Floats, prices: Prices, options: Options) -> None:
        now, state = self.outcome, model.state(x)
        at = OperatingPoint(now.network, now.problem, state, state)
        self.outcome = replace(
            now,
            objective=float(model.nlp.objective.at(x).value[0]),
            state=state,
            prices=prices,
            tightness=tightness(at, now.bands, tolerances(options).feasibility, prices.limits),
            rounding=None,
        )

    def _with_states(self, states: Sequence[PostOutage]) -> Outcome:
        now, screen = self.outcome, Screen.at(self.outcome)
        limits, worst = list(now.tightness.limits), now.tightness.max_violation
        for outage, state, own in states:
            tight = screen.contingency(outage).tightness(state, now.state, TOLERANCE, own.limits)
            limits += [limit for limit in tight.limits if limit.state != "near"]
            worst = max(worst, tight.max_violation)
        return replace(now, post_outage=tuple(states), tightness=Tightness(limits, worst))


def steepest_slope(nlp: NLP) -> float:
    slopes = jacobian_matrix(nlp.objective, nlp.start).data
    return nlp.typical_gradient or max(largest(slopes), nlp.objective_unit)
