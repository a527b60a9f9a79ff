"""What `screen` returns."""

import time
from collections import Counter
from functools import cached_property
from typing import Any

import pandas as pd

from solver.executor import Executor
from solver.grid.outages import listed_outages
from solver.opf.notes import left_out_warnings
from solver.studies.screening import Progress, Screen
from workbench import tables, words
from workbench.outages import verdict_rows, verdict_table
from workbench.plain import plain


class Screening:
    """The outages of one operating point, worst first. Without a `base_solved`, there are none."""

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
        self._verdicts = tuple(
            screen.verdicts(outages, executor, progress, cure=screen.is_corrective)
        )
        self.seconds = time.perf_counter() - started
        self.case, self.base_solved = screen.network.case, base_solved
        self.counts = dict(Counter(verdict.status for verdict in self._verdicts))
        self._base_violations = screen.base_violations() if base_solved else []
        self.warnings = [
            *warnings,
            *left_out_warnings({v.outage: v.status for v in self._verdicts}),
        ]
        if count := len(self._base_violations):
            self.warnings.append(
                f"Before any outage, {count:,} of the limits are broken; outages count them too."
            )

    def __repr__(self) -> str:
        return f"<Screening {self.case.name}: {words.verdict_counts(self._verdicts)}>"

    @cached_property
    def outages(self) -> pd.DataFrame:
        return verdict_table(self._verdicts).drop(columns="price")

    @cached_property
    def violations(self) -> pd.DataFrame:
        """The base state's, and then those of each outage."""
        limits = [*self._base_violations, *(t for v in self._verdicts for t in v.violations)]
        return tables.limit_table(limits).drop(columns="price")

    def to_dict(self) -> dict[str, Any]:
        """What `screen --json` prints."""
        data = {
            "case": self.case.name,
            **{name: getattr(self, name) for name in ("base_solved", "seconds", "counts")},
            "base_violations": tables.limit_rows(self._base_violations),
            "outages": verdict_rows(self._verdicts),
            "warnings": self.warnings,
        }
        return dict(plain(data))
