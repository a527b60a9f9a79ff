"""The security-constrained OPF as a whole: the plain optimum first, and then its outages."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import replace

from solver.errors import counted
from solver.executor import Executor
from solver.families.limits import bands_of
from solver.grid.case import Case
from solver.grid.lost import unusable_outages
from solver.grid.network import Network
from solver.grid.outages import Outage, listed_outages
from solver.ipm.options import Options
from solver.ipm.trace import Status
from solver.opf.memory import TooLargeError, require_memory
from solver.opf.notes import left_out_warnings
from solver.opf.outcome import Outcome, Round, Security, Verdict, WorstLoading
from solver.opf.problem import Problem
from solver.opf.record import Record
from solver.opf.solve import Solve
from solver.opf.stepwise import Stepwise
from solver.security.loading import worst_loading
from solver.security.screening import Progress, Screen, Screened, Watcher, worst_first
from solver.security.selection import outage_prices

CUT_SHORT = "The run stopped with what it had."
_NO_USE_GOING_ON = (Status.INFEASIBLE, Status.TIME_LIMIT)


class StopScreening(Exception):
    """Raise it from a progress callback to end a solve with what it has."""


class SecureSolve(Stepwise):
    """With every outage in the model. Its records run on through all the solves that it takes."""

    def __init__(
        self,
        case: Case,
        problem: Problem,
        options: Options,
        warm: Outcome | None,
        executor: Executor,
        progress: Progress,
        say: Callable[[str], object],
    ) -> None:
        super().__init__(case, options)
        self._warm = warm
        self._problem = replace(problem, objective=problem.objective_for(case))
        self._executor, self._progress, self._say = executor, progress, say
        network = Network(case)
        outages = listed_outages(network, problem.outages)
        self._verdicts = {outage: Verdict(outage, "unscreened") for outage in outages}
        unusable = unusable_outages(network, outages, problem.response)
        self._verdicts |= {outage: Verdict(outage, status) for outage, status in unusable.items()}
        self._open = [outage for outage in outages if outage not in unusable]
        if not problem.screens and self._open:
            advice = " Choose fewer; --iterative models only those that matter."
            require_memory(network, bands_of(network, problem), len(self._open), advice)
        self._severities: dict[Outage, float] = {}
        self._worst_loading: WorstLoading | None = None
        self.rounds: list[Round] = []
        """Of a search, so far."""
        self._records: list[Record] = []
        self._warnings: list[str] = []
        self._status, self._screenings = Status.STOPPED, 0
        self._plain_objective: float | None = None
        plain_warm = None if warm and warm.post_outage else warm
        self._current: Solve | Outcome = Solve(
            case, replace(problem, outages=()), options, plain_warm
        )
        self.size = self._current.size
        self._seconds = self._elapsed()

    def __iter__(self) -> Iterator[Record]:
        self._resumed = time.perf_counter()
        try:
            plain = yield from self._finished("without outages")
            if plain.status == Status.OPTIMAL:
                self._plain_objective = plain.objective
            if not self._open or plain.status in _NO_USE_GOING_ON:
                self._status = plain.status
            else:
                self._status = yield from self._with_outages(plain)
        except StopScreening:
            pass
        except (TooLargeError, MemoryError) as error:
            reason = error if isinstance(error, TooLargeError) else "The memory ran out."
            self._warnings.append(f"{CUT_SHORT} {reason}")
        self._seconds = self._elapsed()

    def outcome(self) -> Outcome:
        self._resumed = time.perf_counter()
        last = self._current if isinstance(self._current, Outcome) else self._current.outcome()
        prices = outage_prices(last) if self._status == Status.OPTIMAL else {}
        modelled = {
            post.outage: Verdict(
                post.outage,
                "modelled",
                price=prices.get(post.outage, 0.0),
                lost_load_mw=self._verdicts[post.outage].lost_load_mw,
            )
            for post in last.post_outage
        }
        verdicts = worst_first(
            verdict._replace(severity=self._severities.get(outage, verdict.severity))
            for outage, verdict in (self._verdicts | modelled).items()
        )
        left_out = left_out_warnings({verdict.outage: verdict.status for verdict in verdicts})
        return replace(
            last,
            problem=self._problem,
            options=self._options,
            status=self._status,
            records=tuple(self._records),
            warnings=(*last.warnings, *self._warnings, *left_out),
            security=Security(
                self._plain_objective,
                self._screenings,
                (*verdicts,),
                self._worst_loading,
                (*self.rounds,),
            ),
            seconds=self._elapsed(),
        )

    def _with_outages(self, plain: Outcome) -> Generator[Record, None, Status]:
        warm, starts = self._warm if self._warm and self._warm.post_outage else plain, {}
        if plain.status == Status.OPTIMAL:
            screen = Screen.at(plain)
            self._verdicts |= {
                v.outage: v for v in self._screened(screen, self._open, cure=False).verdicts
            }
        if warm.status == Status.OPTIMAL and warm.case is self._case:
            screen, known = Screen.at(warm), {post.outage for post in warm.post_outage}
            new = [outage for outage in self._open if outage not in known]
            checks = screen.checks(new, cure=False, most=0)
            starts = {verdict.outage: state for verdict, state in checks if state}
        problem = replace(self._problem, outages=tuple(self._open))
        self._current = Solve(self._case, problem, self._options_from_now(), warm, starts)
        self.size = self._current.size
        found = yield from self._finished(f"with {counted(len(self._open), 'outage')}")
        self._worst_loading = worst_loading(found)
        return found.status

    def _screened(
        self, screen: Screen, outages: list[Outage], *, cure: bool, watcher: Watcher | None = None
    ) -> Screened:
        found = screen.screened(outages, self._executor, self._report, cure=cure, watcher=watcher)
        self._severities = self._severities or {v.outage: v.severity for v in found.verdicts}
        self._screenings += 1
        return found

    def _report(self, done: int, total: int) -> None:
        self._seconds, self._resumed = self._elapsed(), time.perf_counter()
        if self._options.time_limit and self._seconds >= self._options.time_limit:
            self._status = Status.TIME_LIMIT
            raise StopScreening
        self._progress(done, total)

    def _finished(self, opening: str) -> Generator[Record, None, Outcome]:
        assert isinstance(self._current, Solve)
        yield from self._follow(self._current, opening)
        self._current = self._current.outcome()
        return self._current

    def _follow(self, records: Iterable[Record], opening: str) -> Iterator[Record]:
        for record in records:
            self._seconds = self._elapsed()
            row = record.row | {"iteration": len(self._records) + 1, "seconds": self._seconds}
            if opening:
                row["events"], opening = f"{opening}; {row['events']}".removesuffix("; "), ""
            self._records.append(replace(record, row=row))
            yield self._records[-1]
            self._resumed = time.perf_counter()
