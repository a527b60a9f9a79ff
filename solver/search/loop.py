"""The search among many outages: screen them all, solve a master problem, and repeat."""

from collections.abc import Generator
from dataclasses import replace

from solver.errors import counted
from solver.families.family import Bands
from solver.grid.network import State
from solver.grid.outages import GROUPS, Outage
from solver.ipm.trace import Status
from solver.opf.discrete import Found, rounded
from solver.opf.outcome import Outcome, Round, Verdict
from solver.opf.record import Record
from solver.search.alone import incurable, unsecurable
from solver.search.critical import STRAIN
from solver.search.cuts import Cuts
from solver.search.master import Master
from solver.search.states import States
from solver.security.scopf import SecureSolve
from solver.security.screening import FAILING, Screen, Screened

_MOST_ROUNDS, _ROUNDS_BETWEEN = 100, 4
_PENALTY, _HIGH_PENALTY = 1e2, 1e4
_SHARE_OF_WORST = 0.1


class Search(SecureSolve):
    """If it ends early, its result is the most secure dispatch that it has screened."""

    def _with_outages(self, plain: Outcome) -> Generator[Record, None, Status]:
        if plain.status != Status.OPTIMAL:
            return plain.status
        plain = replace(plain, problem=self._problem)
        self._penalty, self._may_rise = _PENALTY, GROUPS.keys().isdisjoint(self._problem.outages)
        self._gave: dict[Outage, float] = {}
        self._left_out: dict[Outage, Verdict] = {}
        self._cures: dict[Outage, State] = {}
        self._tried: set[Outage] = set()
        self._failing: set[Outage] = set()
        self._unscreened = 0
        """Rounds since all outages were last screened."""
        self._best: tuple[tuple[int, float], Outcome, Screened] | None = None
        with self._executor.kept() as self._executor:
            kind = States if self._problem.security == "corrective" else Cuts
            self._master: Master = kind(plain, self._open, self._executor, self._report)
            self._screen(self._open)
            found, rounding = (yield from self._rounds(plain.bands)), None
            status = found.status
            if status == Status.OPTIMAL and self._problem.discrete:
                status, rounding = yield from rounded(
                    plain.network, plain.bands, found, self._rounds
                )
            if status == Status.OPTIMAL:
                self._keep(replace(self._master.completed(), rounding=rounding), self._latest)
        return status

    def _rounds(self, bands: Bands, change: str = "") -> Generator[Record, None, Found]:
        """`change` says how the bands differ from those of the latest dispatch."""
        master, status = self._master, Status.OPTIMAL
        master.is_settled &= not change
        last = len(self.rounds) + _MOST_ROUNDS
        while status == Status.OPTIMAL and (self.rounds[-1].insecure or not master.is_settled):
            penalties = {o: self._penalty for o in self._open if o not in self._left_out}
            options = replace(self._options_from_now(), as_published=False)
            opening, change = "; ".join(filter(None, (f"round {len(self.rounds)}", change))), ""
            yield from self._follow(master.solve(penalties, bands, options), opening)
            if (status := master.outcome.status) == Status.OPTIMAL:
                self._leave_out()
                self._screen(self._due())
                if self._unscreened and master.is_settled and not self.rounds[-1].insecure:
                    self._screen(self._open)
                if self._left_out and not self._problem.screens:
                    status = Status.INFEASIBLE
                elif len(self.rounds) > last:
                    status = Status.ITERATION_LIMIT
        return Found(status, master.outcome.state, master.outcome.objective)

    def _leave_out(self) -> None:
        """The outages that no dispatch secures, and the worst of those that keep giving."""
        master, gave = self._master, self._gave
        giving = {outage: give for outage, give in master.gives.items() if give > STRAIN}
        new = [outage for outage in giving if outage not in gave]
        lost = unsecurable(Screen.at(master.outcome), new, self._executor, self._report)
        stuck = {
            outage: give
            for outage, give in giving.items()
            if master.is_exact or (outage in gave and give >= gave[outage] / 2)
        }
        # One outage alone may only be expensive. In a conflict a higher penalty gains nothing.
        if stuck and self._may_rise and (len(giving) == 1 or not self._problem.screens):
            self._penalty, self._may_rise = _HIGH_PENALTY, False
        elif stuck:
            self._penalty, self._may_rise = _PENALTY, False
            # Those that give little may only be making way for the others.
            least = _SHARE_OF_WORST * min(max(stuck.values()), 1.0)
            reason = "conflicting" if len(master.gives) > 1 else "unsecurable"
            lost += [Verdict(o, reason) for o, give in stuck.items() if give >= least]
        self._gave |= giving
        self._left_out = {verdict.outage: verdict for verdict in lost[::-1]} | self._left_out
        master.is_settled &= not giving

    def _due(self) -> list[Outage]:
        """Between screenings of all outages, only those near a limit, if they are few."""
        near = (self._master.watched() | self._failing) - self._left_out.keys()
        if self._unscreened >= _ROUNDS_BETWEEN or not 0 < len(near) < len(self._open) / 2:
            return self._open
        return [outage for outage in self._open if outage in near]

    def _screen(self, outages: list[Outage]) -> None:
        outcome, is_all = self._master.outcome, outages is self._open
        lost = [outage for outage, v in self._left_out.items() if v.status == "unsecurable"]
        screen = Screen.at(outcome, self._cures, lost)
        watcher = self._master.watcher(screen)
        found = self._screened(screen, outages, cure=screen.is_corrective, watcher=watcher)
        failing = [verdict.outage for verdict in found.verdicts if verdict.status in FAILING]
        self._failing = self._failing.difference(outages).union(failing)
        self._unscreened = 0 if is_all else self._unscreened + 1
        # A cure that depends on which units have left their set-point might not be found again.
        if self._problem.response == "held" or "vg" in self._problem.controls:
            self._cures |= found.cures
        # A whole state in the model costs more than this test.
        new = {o: found.cures[o] for o in failing if o in found.cures and o not in self._tried}
        self._tried |= new.keys()
        self._left_out |= {
            v.outage: v for v in incurable(screen, new, self._executor, self._report)
        }
        self._master.take(found, {*outages} - self._left_out.keys())

        insecure = len(self._failing - self._left_out.keys())
        now = Round(self._elapsed(), outcome.objective, insecure, len(self._failing) - insecure)
        self.rounds.append(now)
        self._latest = found
        if is_all and (self._best is None or (len(failing), now.objective) < self._best[0]):
            self._best = (len(failing), now.objective), outcome, found
        assert self._best
        self._keep(*self._best[1:])
        self._say(f"{counted(insecure, 'outage')} still to secure, {now.left_out:,} left out")

    def _keep(self, outcome: Outcome, found: Screened) -> None:
        """An outage that was left out may be secure after all, once its rivals have gone too."""
        self._current, self._worst_loading = outcome, found.worst_loading
        for now in found.verdicts:
            self._verdicts[now.outage] = now
            if now.status in FAILING and (known := self._left_out.get(now.outage)):
                named = known if known.violations else now._replace(status=known.status)
                self._verdicts[now.outage] = named
