"""What `screen` returns."""

import time
from collections import Counter
from functools import cached_property
from typing import Any

import pandas as pd

from solver.executor import Executor
from solver.grid.outages import listed_outages
from solver.opf.notes import left_out_warnings
from solver.security.screening import Progress, Screen
from workbench.exports.plain import plain
from workbench.tables.limits import limit_rows, limit_table
from workbench.tables.verdicts import verdict_rows, verdict_table, worst_loading_table
from workbench.text import words


class Screening:
    """An N-1 contingency analysis of one operating point.

    Attributes:
        base_solved: Whether there was a state to start from. If not, nothing was screened.
        counts: The number of outages with each verdict.
        case, seconds, warnings: What was screened, how long it took, and what was left out.
        outcome: The solver's own verdicts. They are internal, and may change in any release.
    """

    def __init__(
        self,
        screen: Screen,
        base_solved: bool,
        warnings: list[str],
        executor: Executor,
        progress: Progress,
    ) -> None:
        started = time.perf_counter()
        outages = listed_outages(screen.network, screen.problem.outages or ["all"])
        outages = outages if base_solved else []
        verdicts, worst, *_ = screen.screened(
            outages, executor, progress, cure=screen.is_corrective
        )
        self.outcome, self._worst, self._network = tuple(verdicts), worst, screen.network
        self.seconds = time.perf_counter() - started
        self.case, self.base_solved = screen.network.case, base_solved
        self._labels = screen.problem.labels
        self.counts = dict(Counter(verdict.status for verdict in self.outcome))
        self._base_violations = screen.base_violations() if base_solved else []
        self.warnings = [
            *warnings,
            *left_out_warnings({v.outage: v.status for v in self.outcome}),
        ]
        if count := len(self._base_violations):
            self.warnings.append(
                f"Before any outage, {count:,} of the limits are broken; outages count them too."
            )

    def __repr__(self) -> str:
        return f"<Screening {self.case.name}: {words.verdict_counts(self.outcome)}>"

    @cached_property
    def outages(self) -> pd.DataFrame:
        """A row for each outage, worst first, with the columns of `Result.outages` but `price`.

        Example:
            >>> wb.screen(wb.solve("case5_pjm")).outages["status"][0]
            'violated'
        """
        return verdict_table(self.outcome, self._labels).drop(columns="price")

    @cached_property
    def worst_loading(self) -> pd.DataFrame:
        """Each rated branch's highest loading after any outage, as in `Result.worst_loading`.

        Example:
            >>> int(wb.screen(wb.solve("case5_pjm")).worst_loading.index[0])
            6
        """
        return worst_loading_table(self._network, self._worst)

    @cached_property
    def violations(self) -> pd.DataFrame:
        """The limits broken in the base state, and then after each outage.

        The columns are those of `Result.binding` but `price`.

        Example:
            >>> wb.screen(wb.solve("case5_pjm"), outages=1).violations["unit"].tolist()
            ['MVA', 'MVAr', 'MVAr']
        """
        limits = [*self._base_violations, *(t for v in self.outcome for t in v.violations)]
        return limit_table(limits).drop(columns="price")

    def to_dict(self) -> dict[str, Any]:
        """What `screen --json` prints."""
        data = {
            "case": self.case.name,
            **{name: getattr(self, name) for name in ("base_solved", "seconds", "counts")},
            "base_violations": limit_rows(self._base_violations),
            "outages": verdict_rows(self.outcome, self._labels),
            "worst_loading": self.worst_loading.reset_index().to_dict("records"),
            "warnings": self.warnings,
        }
        return dict(plain(data))
