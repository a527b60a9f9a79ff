"""The search among many outages for those that matter, and those that have to be left out."""

from collections.abc import Generator
from contextlib import suppress

from solver.errors import counted
from solver.grid.outages import Outage
from solver.ipm.trace import Status
from solver.opf.outcome import Outcome, Round, Verdict
from solver.opf.record import Record
from solver.search.conflicts import ConflictSearch
from solver.search.monitor import Monitor, NoCutsError
from solver.search.pricing import estimate_optimum
from solver.search.securing import secure
from solver.security.scopf import SecureSolve
from solver.security.screening import FAILING, Screen
from solver.security.selection import worst_outages

_FIRST_BATCH = 16
_ESTIMATES = 4
_GIVEN_UP = ("unsecurable", "conflicting")
_FINAL = (Status.OPTIMAL, Status.TIME_LIMIT)


class Search(SecureSolve):
    """Models only the outages that matter."""

    def _with_outages(self, plain: Outcome) -> Generator[Record, None, Status]:
        is_preventive = self._problem.security == "preventive"
        kept, is_done = yield from self._rounds(plain, only_if_easy=is_preventive)
        if not is_done:
            found = yield from self._by_cuts(kept)
            kept, _ = yield from self._rounds(found or kept, is_close=bool(found))
            if kept.status == Status.OPTIMAL:
                kept = yield from self._widened(kept)
        if kept.status == Status.OPTIMAL:
            self._readmit(Screen.at(kept))
        return kept.status

    def _rounds(
        self, kept: Outcome, *, only_if_easy: bool = False, is_close: bool = False
    ) -> Generator[Record, None, tuple[Outcome, bool]]:
        """`kept` is the last optimum, which secures all the outages in its model.

        Also returns whether it ran to its end. `only_if_easy`, it leaves off where outages conflict
        or too many fail.
        """
        while kept.status == Status.OPTIMAL:
            screen, secured = Screen.at(kept), {p.outage: p.state for p in kept.post_outage}
            others = [outage for outage in self._open if outage not in secured]
            verdicts = self._screened(screen, others, cure=screen.is_corrective)
            failing = [verdict for verdict in verdicts if verdict.status in FAILING]
            self._tally(len(failing))
            most = _FIRST_BATCH + 2 * len(secured)
            if not (batch := worst_outages(failing, most)):
                break
            if only_if_easy and len(batch) == most:
                return kept, False
            trial = yield from self._tried([*secured, *batch], kept, is_close=is_close)
            if is_close and not trial:
                trial = yield from self._tried([*secured, *batch], kept)
            if only_if_easy and not trial:
                return kept, False
            if not trial:
                conflicts = ConflictSearch(screen, secured, self._executor, self._report)
                for verdict in conflicts.left_out(batch, self._open):
                    self._leave_out(verdict)
                self._screenings += conflicts.screenings
                if len(conflicts.secured) == len(secured):
                    continue
                trial = yield from self._solved(list(conflicts.secured), kept)
            kept = trial
        return kept, True

    def _by_cuts(self, kept: Outcome) -> Generator[Record, None, Outcome | None]:
        """The optimum with the outages that cuts expect to bind, if it is found."""
        monitor = Monitor(Screen.at(kept), self._open, self._executor, self._report, self._tally)
        found = None
        with suppress(NoCutsError):
            secure(monitor)
            for _ in range(_ESTIMATES):
                guess = estimate_optimum(monitor, kept)
                outages = [post.outage for post in guess.post_outage]
                if found := (yield from self._tried(outages, guess, is_close=True)):
                    break
                # The outage with the highest price is the one that leaves the least room.
                monitor.give_up(outages[0])
        if not found or found.status == Status.OPTIMAL:
            monitor.try_alone()
            for verdict in monitor.given_up.values():
                self._leave_out(verdict)
        self._screenings += monitor.screenings
        return found

    def _widened(self, kept: Outcome) -> Generator[Record, None, Outcome]:
        """Cuts can see a conflict where whole states find room."""
        secured = {post.outage: post.state for post in kept.post_outage}
        conflicts = ConflictSearch(Screen.at(kept), secured, self._executor, self._report)
        saved = conflicts.second_tries(self._verdicts.values(), self._open)
        self._screenings += conflicts.screenings
        if saved and (wider := (yield from self._tried(list(conflicts.secured), kept))):
            before = self._open, dict(self._verdicts)
            self._open = [*self._open, *saved]
            wider, _ = yield from self._rounds(wider)
            if wider.status in _FINAL:
                return wider
            (self._open, self._verdicts), self._current = before, kept
        return kept

    def _readmit(self, screen: Screen) -> None:
        """An outage that was given up may be secure after all, once its rivals have gone too."""
        outages = [v.outage for v in self._verdicts.values() if v.status in _GIVEN_UP]
        for found in screen.verdicts(
            outages, self._executor, self._report, cure=screen.is_corrective
        ):
            if found.status not in FAILING:
                self._verdicts[found.outage] = found

    def _leave_out(self, verdict: Verdict) -> None:
        self._verdicts[verdict.outage] = verdict
        self._open.remove(verdict.outage)

    def _tally(self, failing: int, given_up: int = 0) -> None:
        given_up += sum(verdict.status in _GIVEN_UP for verdict in self._verdicts.values())
        objective = self._current.objective if isinstance(self._current, Outcome) else 0.0
        self.rounds.append(Round(self._elapsed(), objective, failing, given_up))
        self._say(f"{counted(failing, 'outage')} still to secure, {given_up:,} left out")

    def _tried(
        self, outages: list[Outage], warm: Outcome, *, is_close: bool = False
    ) -> Generator[Record, None, Outcome | None]:
        """From the warm start only. If that fails, the result stays what it was."""
        before = self._current
        trial = yield from self._solved(outages, warm, warm_only=True, is_close=is_close)
        if trial.status in _FINAL:
            return trial
        self._current = before
        return None
