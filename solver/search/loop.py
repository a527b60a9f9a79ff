"""The search among many outages: screen them, solve a master problem, and repeat."""

from collections.abc import Generator
from dataclasses import replace

from solver.errors import counted
from solver.families.family import Bands
from solver.grid.network import State
from solver.grid.outages import Outage
from solver.ipm.trace import Status
from solver.opf.discrete import Found, rounded
from solver.opf.outcome import Outcome, Round
from solver.opf.record import Record
from solver.search.cuts import Cuts
from solver.search.left_out import LeftOut
from solver.search.master import Master
from solver.search.states import States
from solver.security.scopf import SecureSolve
from solver.security.screening import FAILING, Screen, Screened

_MOST_ROUNDS, _MOST_PARTIAL_SCREENINGS = 100, 4


class Search(SecureSolve):
    """If it ends early, its result is the most secure dispatch that it has screened."""

    def _with_outages(self, plain: Outcome) -> Generator[Record, None, Status]:
        if plain.status != Status.OPTIMAL:
            return plain.status
        plain = replace(plain, problem=self._problem)
        self._cures: dict[Outage, State] = {}
        self._failing: set[Outage] = set()
        self._partial = 0
        """Screenings since the last one of all outages."""
        with self._executor.kept() as self._executor:
            kind = States if self._problem.security == "corrective" else Cuts
            self._master: Master = kind(plain, self._open, self._executor, self._report)
            self._left_out = LeftOut(self._problem, self._executor, self._report)
            self._screen(self._open)
            found = yield from self._rounds(plain.bands)
            status, rounding = found.status, None
            if status == Status.OPTIMAL and self._problem.discrete:
                given = plain.network, plain.bands, found
                status, rounding = yield from rounded(*given, self._rounds)
            if status == Status.OPTIMAL:
                self._keep(replace(self._master.completed(), rounding=rounding), self._latest)
        return status

    def _rounds(self, bands: Bands, change: str = "") -> Generator[Record, None, Found]:
        """`change` says how the bands differ from those of the latest dispatch."""
        master, left_out, status = self._master, self._left_out, Status.OPTIMAL
        master.is_settled &= not change
        last = len(self.rounds) + _MOST_ROUNDS
        while status == Status.OPTIMAL and not self._is_done():
            among = {*self._open} - left_out.verdicts.keys()
            options = replace(self._options_from_now(), as_published=False)
            opening, change = "; ".join(filter(None, (f"round {len(self.rounds)}", change))), ""
            yield from self._follow(master.solve(among, left_out.penalty, bands, options), opening)
            if (status := master.outcome.status) != Status.OPTIMAL:
                break
            left_out.add_giving(master)
            self._screen(self._due())
            if self._partial and self._is_done():
                self._screen(self._open)
            if left_out.verdicts and not self._problem.screens:
                status = Status.INFEASIBLE
            elif len(self.rounds) > last and not self._is_done():
                status = Status.ITERATION_LIMIT
        return Found(status, master.outcome.state, master.outcome.objective)

    def _is_done(self) -> bool:
        return self._master.is_settled and not self.rounds[-1].insecure

    def _due(self) -> list[Outage]:
        """Between screenings of all outages, only those near a limit, if they are few."""
        near = (self._master.watched() | self._failing) - self._left_out.verdicts.keys()
        if self._partial >= _MOST_PARTIAL_SCREENINGS or not 0 < len(near) < len(self._open) / 2:
            return self._open
        return [outage for outage in self._open if outage in near]

    def _screen(self, outages: list[Outage]) -> None:
        master, left_out = self._master, self._left_out
        screen = Screen.at(master.outcome, self._cures, left_out.unsecurable())
        watcher = master.watcher(screen)
        found = self._screened(screen, outages, cure=screen.is_corrective, watcher=watcher)
        failing = [verdict.outage for verdict in found.verdicts if verdict.status in FAILING]
        # A cure that depends on which units have left their set-point might not be found again.
        if self._problem.response == "held" or "vg" in self._problem.controls:
            self._cures |= found.cures
        left_out.add_incurable(screen, {o: found.cures[o] for o in failing if o in found.cures})
        master.take(found, {*outages} - left_out.verdicts.keys())
        self._failing = self._failing.difference(outages).union(failing)
        self._partial = 0 if outages is self._open else self._partial + 1
        self._latest = found
        self._tally()

    def _tally(self) -> None:
        outcome, failing = self._master.outcome, self._failing
        insecure = len(failing - self._left_out.verdicts.keys())
        rank = len(failing), outcome.objective
        if not self.rounds or (not self._partial and rank < self._best_rank):
            self._best_rank: tuple[int, float] = rank
            self._best = outcome, self._latest
        self._keep(*self._best)
        now = Round(self._elapsed(), outcome.objective, insecure, len(failing) - insecure)
        self.rounds.append(now)
        standing = f"{counted(insecure, 'outage')} still to secure, {now.left_out:,} left out"
        objective = f"{outcome.objective:,.7g} {outcome.objective_unit}"
        self._say(standing if insecure or self._is_done() else f"{standing}; refining {objective}")

    def _keep(self, outcome: Outcome, found: Screened) -> None:
        self._current, self._worst_loading = outcome, found.worst_loading
        self._verdicts |= {now.outage: self._left_out.named(now) for now in found.verdicts}
