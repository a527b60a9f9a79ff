"""Follows many outages while the dispatch moves, and keeps cuts for their critical limits."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import TypeVar

from solver.arrays import Floats
from solver.executor import Executor
from solver.grid.outages import Outage
from solver.ipm.linear import SingularMatrixError
from solver.ipm.method import InteriorPoint
from solver.ipm.nlp import NLP
from solver.ipm.options import Options
from solver.ipm.point import Solution
from solver.opf.contingency import NO_OUTAGE
from solver.opf.model import Model
from solver.opf.outcome import Verdict
from solver.search.conflicts import unsecurable
from solver.search.critical import NearMargins, critical, near_limits, tangents
from solver.search.cuts import Cuts, Proximity
from solver.search.slopes import Monitored, Slopes
from solver.security.screening import TOLERANCE, Progress, Screen

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_OPTIONS = Options(max_iterations=100, without_safeguards=("restoration",))
_BALANCED = 1e-4


class NoCutsError(ArithmeticError):
    """They cannot be built or solved here, so whole states have to do the work."""


class Monitor:
    def __init__(
        self,
        screen: Screen,
        outages: Sequence[Outage],
        executor: Executor,
        progress: Progress,
        tally: Callable[[int, int], object] = lambda failing, given_up: None,
    ) -> None:
        """`tally` is told the counts after each screening."""
        self._tally = tally
        self._executor, self._progress, self._outages = executor, progress, list(outages)
        self.screen = screen
        self.given_up: dict[Outage, Verdict] = {}
        self.remembered: dict[Outage, set[Monitored]] = defaultdict(set)
        """Limits that have mattered. Forgetting one would send the dispatch in circles."""
        self.screenings = 0
        self._near: dict[Outage, NearMargins | None] = {}
        self._losses: Counter[Monitored] = Counter()
        self._tried_alone: set[Outage] = set()

    def model(self) -> Model:
        screen = self.screen
        return Model(screen.network, screen.problem, screen.bands, screen.base)

    def map(self, function: Callable[[Screen, Task], Answer], tasks: list[Task]) -> list[Answer]:
        return self._executor.map(function, self.screen, tasks, self._progress)

    def screened(self) -> dict[Outage, float]:
        """The largest violation after each outage that is not given up and has a power flow."""
        outages = [outage for outage in self._outages if outage not in self.given_up]
        self._near = dict(zip(outages, self.map(near_limits, outages), strict=True))
        excess = {o: -min(near.values(), default=0.0) for o, near in self._with_flows().items()}
        self.screenings += 1
        secure = sum(amount <= TOLERANCE for amount in excess.values())
        self._tally(len(outages) - secure, len(self.given_up))
        return excess

    def cuts(self) -> tuple[dict[Outage, list[Monitored]], Cuts]:
        """For the last screening, with the limits that they stand for."""
        near, wanted = self._with_flows(), []
        without_outage = near_limits(self.screen, NO_OUTAGE) or {}
        for outage, monitored in critical(near, without_outage, self._losses).items():
            self.remembered[outage] |= {limit for limit in monitored if near[outage][limit] < 0}
            if monitored := monitored | self.remembered[outage]:
                wanted.append((outage, sorted(monitored)))
        found = zip(wanted, self.map(tangents, wanted), strict=True)
        if not (rows := {outage: each for (outage, _), each in found if each and each.monitored}):
            raise NoCutsError
        try:
            base = Slopes(self.model(), self.screen.contingency(NO_OUTAGE))
        except SingularMatrixError as error:
            raise NoCutsError from error
        return {o: each.monitored for o, each in rows.items()}, Cuts(base, list(rows.values()))

    def solution(self, nlp: NLP, rough_barrier: float = 0.0) -> Solution:
        """It ends early, once the barrier is down to `rough_barrier`."""
        run, found = InteriorPoint(nlp, _OPTIONS), None
        for iteration in run:
            self._progress(0, 1)
            if iteration.mu <= rough_barrier and iteration.measures.feasibility <= _BALANCED:
                found = run.latest()
                break
        self._progress(1, 1)
        if not (found := found or run.solution()).violation <= _BALANCED:
            raise NoCutsError
        return found

    def move(self, x: Floats, proximity: Proximity) -> dict[Outage, float]:
        """To a solution of the cuts, which is then screened."""
        model = self.model()
        proximity.note(x[: len(model.nlp.start)] - model.nlp.start)
        self.screen = Screen(model.network, model.bands, model.problem, model.state(x))
        return self.screened()

    def give_up(self, outage: Outage) -> None:
        verdict = self.screen.check(outage, cure=False).verdict
        self.given_up[outage] = verdict._replace(status="conflicting")
        if margins := self._near.get(outage):
            self._losses[min(margins, key=margins.__getitem__)] += 1

    def try_alone(self) -> None:
        """Finds the unsecurable outages, among those given up and those without a power flow."""
        doubtful = [*self.given_up, *(o for o, near in self._near.items() if near is None)]
        new = [outage for outage in dict.fromkeys(doubtful) if outage not in self._tried_alone]
        lost = unsecurable(self.screen, new, self._executor, self._progress)
        self.given_up |= {verdict.outage: verdict for verdict in lost}
        self._tried_alone.update(new)

    def _with_flows(self) -> dict[Outage, NearMargins]:
        near = self._near.items()
        return {o: margins for o, margins in near if margins is not None and o not in self.given_up}
