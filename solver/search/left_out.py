"""The penalty at which outages may break limits, and which of them a search leaves out."""

from solver.executor import Executor
from solver.grid.network import State
from solver.grid.outages import GROUPS, Outage
from solver.opf.outcome import Verdict
from solver.opf.problem import Problem
from solver.search.alone import incurable, unsecurable
from solver.search.critical import STRAIN
from solver.search.master import Master
from solver.security.screening import FAILING, Progress, Screen

_PENALTY, _HIGH_PENALTY = 1e2, 1e4
_SHARE_OF_WORST = 0.1


class LeftOut:
    def __init__(self, problem: Problem, executor: Executor, progress: Progress) -> None:
        self._problem, self._executor, self._progress = problem, executor, progress
        self.verdicts: dict[Outage, Verdict] = {}
        self.penalty = _PENALTY
        self._may_rise = GROUPS.keys().isdisjoint(problem.outages)
        self._gave: dict[Outage, float] = {}
        self._tried: set[Outage] = set()

    def add_giving(self, master: Master) -> None:
        """The outages that no dispatch secures, and the worst of those that keep giving."""
        gave = self._gave
        giving = {outage: give for outage, give in master.gives.items() if give > STRAIN}
        new = [outage for outage in giving if outage not in gave]
        self._add(unsecurable(Screen.at(master.outcome), new, self._executor, self._progress))
        stuck = {
            outage: give
            for outage, give in giving.items()
            if master.is_exact or (outage in gave and give >= gave[outage] / 2)
        }
        # One outage alone may only be expensive. In a conflict a higher penalty gains nothing.
        if stuck and self._may_rise and (len(giving) == 1 or not self._problem.screens):
            self.penalty, self._may_rise = _HIGH_PENALTY, False
        elif stuck:
            self.penalty, self._may_rise = _PENALTY, False
            # Those that give little may only be making way for the others.
            least = _SHARE_OF_WORST * min(max(stuck.values()), 1.0)
            reason = "conflicting" if len(master.gives) > 1 else "unsecurable"
            self._add([Verdict(o, reason) for o, give in stuck.items() if give >= least])
        gave |= giving
        master.is_settled &= not giving

    def add_incurable(self, screen: Screen, failing: dict[Outage, State]) -> None:
        """Given the best states without a cure. A whole state costs more than this test."""
        new = {outage: state for outage, state in failing.items() if outage not in self._tried}
        self._tried |= new.keys()
        self._add(incurable(screen, new, self._executor, self._progress))

    def _add(self, verdicts: list[Verdict]) -> None:
        self.verdicts = {verdict.outage: verdict for verdict in verdicts} | self.verdicts

    def unsecurable(self) -> list[Outage]:
        return [v.outage for v in self.verdicts.values() if v.status == "unsecurable"]

    def named(self, now: Verdict) -> Verdict:
        """An outage that was left out may be secure after all, once its rivals have gone too."""
        if now.status not in FAILING or not (known := self.verdicts.get(now.outage)):
            return now
        return known if known.violations else now._replace(status=known.status)
