"""The search for one bottleneck's relief, as the page keeps it."""

from dataclasses import dataclass
from enum import StrEnum

from solver.congestion.analysis import Congestion
from solver.congestion.bottlenecks import Bottleneck
from solver.congestion.relief import Relief, ReliefSearch, best_first
from solver.executor import Executor
from workbench.app.state.jobs import Job

_MOST_SECONDS_UNASKED = 15
"""The search takes about ten times as long as the run. After a longer one it waits to be asked."""


class Stage(StrEnum):
    WAITING = "waiting"
    WANTED = "wanted"
    """It runs whenever its card is open and nothing else is being solved."""
    STOPPED = "stopped"
    DONE = "done"


@dataclass(eq=False)
class Reliefs:
    congestion: Congestion
    bottleneck: Bottleneck
    stage: Stage = Stage.WANTED
    found: tuple[Relief, ...] = ()
    """The best first."""

    def __post_init__(self) -> None:
        if self.congestion.optimum.seconds > _MOST_SECONDS_UNASKED:
            self.stage = Stage.WAITING

    def work(self, job: Job) -> None:
        search = ReliefSearch(self.congestion, self.bottleneck, job.report, Executor())
        search.known = self.found
        try:
            for relief in search:
                job.post(self._add, relief)
        except Exception:
            # Otherwise a search that fails would start again for ever.
            job.post(setattr, self, "stage", Stage.STOPPED)
            raise
        job.post(setattr, self, "stage", Stage.DONE)

    def _add(self, relief: Relief) -> None:
        self.found = tuple(best_first([*self.found, relief]))
