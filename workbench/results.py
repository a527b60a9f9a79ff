"""What `solve` and `powerflow` return."""

import os
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from solver.errors import InputError, counted
from solver.formats.files import write_bytes
from solver.formats.matpower_writer import matpower_source
from solver.grid.case import Case
from solver.grid.network import Network, State
from solver.grid.outages import Outage, parsed_outage
from solver.grid.powerflow import PowerFlow
from solver.grid.solved import case_at
from solver.opf.limits import bands_of
from solver.opf.outcome import Outcome
from solver.opf.prices import Prices
from solver.opf.problem import Problem
from solver.opf.record import TRACE_COLUMNS
from solver.opf.tight import TightLimit, Tightness, tightness
from solver.studies.aftermath import Aftermath, Move, aftermath
from workbench import spreadsheets, tables, words
from workbench.outages import verdict_rows, verdict_table
from workbench.plain import plain, to_json
from workbench.settings import as_settings


def output_path(path: str | os.PathLike[str], formats: tuple[str, ...]) -> Path:
    """Checks a file name early, so that a long solve is not lost to it."""
    checked = Path(os.path.expanduser(path))
    if checked.suffix.lower() not in formats:
        raise InputError(f"{checked}: the name must end in one of {', '.join(formats)}.")
    if not os.path.isdir(checked.parent):
        raise InputError(f"{checked}: the folder {checked.parent} does not exist.")
    return checked


class _OperatingPoint(ABC):
    FORMATS: tuple[str, ...] = (".m", ".json", ".xlsx", ".zip")

    def __init__(
        self,
        network: Network,
        state: State,
        tight: Tightness,
        flow_limit: str,
        prices: Prices | None,
    ) -> None:
        self._network, self._state, self._tight = network, state, tight
        self._flow_limit, self._prices = flow_limit, prices
        self.losses_mw = float(network.case.base_mva * network.flows(state).real.sum())

    @cached_property
    def buses(self) -> pd.DataFrame:
        return tables.bus_table(self._network, self._state, self._prices)

    @cached_property
    def generators(self) -> pd.DataFrame:
        return tables.generator_table(self._network, self._state)

    @cached_property
    def branches(self) -> pd.DataFrame:
        return tables.branch_table(self._network, self._state, self._flow_limit)

    @cached_property
    def violations(self) -> pd.DataFrame:
        return tables.limit_table(self._limits("violated"))

    def _limit_rows(self, state: str) -> list[dict[str, Any]]:
        return tables.limit_rows(self._limits(state))

    def _limits(self, state: str) -> list[TightLimit]:
        chosen = [tight for tight in self._tight.limits if tight.state == state]
        if self._prices is None:
            return [tight._replace(price=float("nan")) for tight in chosen]
        return sorted(chosen, key=lambda tight: -tight.price)

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

    @abstractmethod
    def _solved_case(self) -> tuple[Case, str]:
        """The case at this point, and a line for its header."""

    def _tables(self) -> dict[str, pd.DataFrame]:
        frames = {"buses": self.buses, "generators": self.generators, "branches": self.branches}
        return {name: frame.reset_index() for name, frame in frames.items()}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file in the format that its name's ending says, one of `FORMATS`."""
        checked = output_path(path, self.FORMATS)
        write_bytes(checked, self._content(checked))

    def _content(self, path: Path) -> bytes:
        suffix = path.suffix.lower()
        if suffix == ".m":
            case, summary = self._solved_case()
            return matpower_source(
                replace(case, header=f" {summary}\n{case.header}"), path.stem
            ).encode()
        data = self.to_dict()
        if suffix == ".json":
            rows = {name: frame.to_dict("records") for name, frame in self._tables().items()}
            return to_json(data | plain(rows)).encode()
        facts = [(key, value) for key, value in data.items() if not isinstance(value, list | dict)]
        facts += [("warning", warning) for warning in data["warnings"]]
        sheets = {"summary": pd.DataFrame(facts, columns=["fact", "value"]), **self._tables()}
        lists = ("binding", "violations", "trace", "outages")
        sheets |= {name: getattr(self, name) for name in lists if name in data}
        return (
            spreadsheets.workbook(sheets) if suffix == ".xlsx" else spreadsheets.csv_archive(sheets)
        )


class Result(_OperatingPoint):
    """Unless `status` is "optimal", it holds only the best point found, and no prices."""

    FORMATS = (*_OperatingPoint.FORMATS, ".html")

    def __init__(self, outcome: Outcome) -> None:
        prices = outcome.prices if outcome.status == "optimal" else None
        flow_limit = outcome.problem.flow_limit
        super().__init__(outcome.network, outcome.state, outcome.tightness, flow_limit, prices)
        self._outcome = outcome
        self.case = outcome.case
        self.settings = as_settings(outcome.problem, outcome.options)
        self.status = str(outcome.status)
        self.objective = outcome.objective
        self.objective_unit = words.objective_unit(outcome)
        self.iterations = len(outcome.records)
        self.seconds = outcome.seconds
        self.max_violation = outcome.tightness.max_violation
        self.size: dict[str, int] = outcome.size._asdict()
        self.rounding: dict[str, Any] | None = plain(outcome.rounding)
        self.warnings = list(outcome.warnings)
        self.security: dict[str, Any] | None = None
        if outcome.security:
            plain_objective, screenings, verdicts = outcome.security
            self.security = {
                "plain_objective": plain_objective,
                "cost": words.security_cost(outcome),
                "screenings": screenings,
                "counts": dict(Counter(verdict.status for verdict in verdicts)),
            }

    def __repr__(self) -> str:
        return f"<Result {self.case.name}: {words.status_line(self._outcome)}>"

    @cached_property
    def binding(self) -> pd.DataFrame:
        """Dearest first. A price is what the objective gains per unit that the limit gives."""
        return tables.limit_table(self._limits("binding"))

    @cached_property
    def trace(self) -> pd.DataFrame:
        return pd.DataFrame([r.row for r in self._outcome.records], columns=TRACE_COLUMNS)

    @cached_property
    def outages(self) -> pd.DataFrame:
        """Those of the problem, worst first."""
        return verdict_table(self._outcome.security.verdicts if self._outcome.security else ())

    def after(self, outage: Outage) -> "PostOutageResult":
        """The state that any one outage leaves, with the corrective moves if there are any."""
        return PostOutageResult(aftermath(self._outcome, parsed_outage(outage)), self._outcome)

    def plot_network(self) -> Any:
        """The map with the binding and violated limits, as a HoloViews overlay."""
        from workbench.plots.static import network_plot

        return network_plot(self._outcome)

    def plot_convergence(self) -> Any:
        """The four convergence plots, as a HoloViews layout."""
        from workbench.plots.static import convergence_plot

        return convergence_plot(self.trace, self._outcome.options)

    def to_dict(self) -> dict[str, Any]:
        simple = ("status", "objective", "objective_unit", "iterations", "seconds", "max_violation")
        data = {
            "case": self.case.name,
            **{name: getattr(self, name) for name in simple},
            **{name: getattr(self, name) for name in ("losses_mw", "settings", "size", "rounding")},
            "binding_counts": words.binding_counts(self._outcome),
            "binding": self._limit_rows("binding"),
            "violations": self._limit_rows("violated"),
            "trace": [record.row for record in self._outcome.records],
            "warnings": self.warnings,
        }
        if security := self._outcome.security:
            data |= {"security": self.security, "outages": verdict_rows(security.verdicts)}
        return dict(plain(data))

    def _content(self, path: Path) -> bytes:
        if path.suffix.lower() != ".html":
            return super()._content(path)
        from workbench.page.report import report_html

        return report_html(self).encode()

    def _repr_html_(self) -> str:
        shown = self.binding if self.status == "optimal" else self.violations
        shown = shown if self.security else shown.drop(columns="outage")
        table = shown.to_html(index=False, max_rows=10)
        return f"<p><b>{escape(self.case.name)}</b>: {words.status_line(self._outcome)}</p>{table}"

    def _solved_case(self) -> tuple[Case, str]:
        return self._outcome.solved_case, f"OPF Workbench: {self.status}"


class PostOutageResult(_OperatingPoint):
    """A state after an outage. `moves` has the units whose output differs from the base state's."""

    def __init__(self, after: Aftermath, outcome: Outcome) -> None:
        self.outage, self.case = after.outage, after.solved_case()
        network = Network(self.case)
        network.rating = network.ratings(outcome.problem.outage_rating)
        super().__init__(network, network.stored, after.tightness, outcome.problem.flow_limit, None)
        self.max_violation = after.tightness.max_violation
        self.moves = pd.DataFrame(after.moves, columns=Move._fields).set_index("generator")

    def __repr__(self) -> str:
        broken = counted(len(self.violations), "violation")
        return f"<PostOutageResult {self.case.name}, outage {self.outage}: {broken}>"

    def to_dict(self) -> dict[str, Any]:
        data = {name: getattr(self, name) for name in ("outage", "max_violation", "losses_mw")}
        data["moves"] = self.moves.reset_index().to_dict("records")
        data["violations"] = self._limit_rows("violated")
        return dict(plain({"case": self.case.name, **data, "warnings": self.case.warnings}))

    def _solved_case(self) -> tuple[Case, str]:
        extras = {key: value for key, value in self.case.extras.items() if key != "f"}
        return replace(self.case, extras=extras), f"OPF Workbench: after outage {self.outage}"


class PowerFlowResult(_OperatingPoint):
    """Unless it `converged`, it holds the iterate with the least mismatch."""

    def __init__(self, network: Network, flow: PowerFlow) -> None:
        problem = Problem()
        tight = tightness(network, problem, bands_of(network, problem), flow.state, 1e-6)
        super().__init__(network, flow.state, tight, problem.flow_limit, None)
        self.case = network.case
        self.converged = flow.converged
        self.iterations = flow.iterations
        self.max_mismatch = flow.mismatch
        self.warnings = [*network.case.warnings, *network.warnings]

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "not converged"
        return f"<PowerFlowResult {self.case.name}: {verdict}>"

    def to_dict(self) -> dict[str, Any]:
        simple = ("converged", "iterations", "max_mismatch", "losses_mw", "warnings")
        data = {name: getattr(self, name) for name in simple}
        violations = self._limit_rows("violated")
        return dict(plain({"case": self.case.name, **data, "violations": violations}))

    def _solved_case(self) -> tuple[Case, str]:
        case = case_at(self._network, self._state)
        extras = {key: value for key, value in case.extras.items() if key != "f"}
        summary = f"OPF Workbench: power flow, {'' if self.converged else 'not '}converged"
        return replace(case, extras=extras | {"success": self.converged}), summary
