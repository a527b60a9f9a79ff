"""An operating point as the JSON object that commands print, and as a file in any format."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from solver.errors import InputError
from solver.formats.archives import zipped
from solver.formats.matpower_writer import matpower_source
from solver.formats.sheets.writing import csv_files, workbook_bytes
from solver.grid.case import Case
from solver.opf.outcome import Outcome
from solver.opf.record import TRACE_COLUMNS
from workbench.exports.moves import move_dicts, search_facts, sheet
from workbench.exports.plain import plain, to_json
from workbench.settings import as_settings
from workbench.tables.limits import limit_rows, limit_table
from workbench.tables.point import Solved
from workbench.tables.verdicts import security_tables, verdict_rows, verdict_table
from workbench.text import words
from workbench.text.moves import verdict


def outcome_summary(outcome: Outcome) -> dict[str, Any]:
    """What is quick to tell of a solve."""
    security = outcome.security and {
        "plain_objective": outcome.security.plain_objective,
        "cost": outcome.security_cost if outcome.status == "optimal" else None,
        "screenings": outcome.security.screenings,
        "counts": dict(Counter(verdict.status for verdict in outcome.verdicts)),
    }
    found = outcome.few_moves
    return {
        "status": str(outcome.status),
        "objective": outcome.objective,
        "objective_unit": outcome.objective_unit,
        "iterations": len(outcome.records),
        "seconds": outcome.seconds,
        "max_violation": outcome.tightness.max_violation,
        "settings": as_settings(outcome.problem, outcome.options),
        "size": outcome.size._asdict(),
        "rounding": plain(outcome.rounding),
        "warnings": list(outcome.warnings),
        **({"security": security} if security else {}),
        **({"few_moves": search_facts(found, verdict(outcome))} if found else {}),
    }


class Export(NamedTuple):
    solved: Solved
    facts: Mapping[str, Any]
    """The JSON object, but for what every operating point has."""
    lists: Mapping[str, pd.DataFrame]
    """The sheets beside those of every operating point."""
    solved_case: Callable[[], Case]
    headline: str

    @staticmethod
    def of(outcome: Outcome, solved: Solved) -> "Export":
        binding, trace = solved.limits("binding"), [record.row for record in outcome.records]
        facts = outcome_summary(outcome) | {"binding_counts": words.binding_counts(outcome)}
        facts |= {"binding": limit_rows(binding), "trace": trace}
        lists = {"binding": limit_table(binding), "trace": trace_table(outcome)}
        if outcome.security:
            labels, tables = outcome.problem.labels, security_tables(outcome)
            facts["outages"] = verdict_rows(outcome.verdicts, labels)
            facts |= {name: _records(table) for name, table in tables.items()}
            lists["outages"] = verdict_table(outcome.verdicts, labels)
            lists |= {name: table.reset_index() for name, table in tables.items() if len(table)}
        if found := outcome.few_moves:
            facts["moves"] = move_dicts(outcome.case, found.moves)
            lists["moves"] = sheet(outcome.case, found.moves)
        return Export(solved, facts, lists, lambda: outcome.solved_case, str(outcome.status))

    def to_dict(self) -> dict[str, Any]:
        solved = self.solved
        others = {name: _records(table) for name, table in solved.others.items() if len(table)}
        common = {
            "losses_mw": solved.losses_mw,
            "violations": limit_rows(solved.limits("violated")),
        }
        return plain({"case": solved.case.name, **self.facts, **common, **others})

    def content(self, path: Path) -> bytes:
        """In the format that the name's ending says."""
        suffix = path.suffix.lower()
        if suffix == ".m":
            case = self.solved_case()
            header = f" OPF Workbench: {self.headline}\n{case.header}"
            return matpower_source(replace(case, header=header), path.stem).encode()
        data, tables = self.to_dict(), self.solved.tables()
        if suffix == ".json":
            return to_json(data | plain({n: _records(t) for n, t in tables.items()})).encode()
        sheets = {name: table.reset_index() for name, table in tables.items()}
        sheets |= {"violations": limit_table(self.solved.limits("violated")), **self.lists}
        return tables_content(data, sheets, suffix)


def tables_content(data: Mapping[str, Any], tables: dict[str, pd.DataFrame], suffix: str) -> bytes:
    """After a summary of the JSON object's single facts. A CSV file holds the first table alone."""
    facts = [(key, value) for key, value in data.items() if not isinstance(value, list | dict)]
    facts += [("warning", warning) for warning in data["warnings"]]
    sheets = {"summary": pd.DataFrame(facts, columns=["fact", "value"])} | tables
    rows = {name: _rows(table) for name, table in sheets.items()}
    if suffix == ".csv":
        return [*csv_files(rows).values()][1]
    return workbook_bytes(rows) if suffix == ".xlsx" else zipped(csv_files(rows))


def trace_table(outcome: Outcome) -> pd.DataFrame:
    return pd.DataFrame([record.row for record in outcome.records], columns=TRACE_COLUMNS)


def _rows(table: pd.DataFrame) -> Iterator[list[object]]:
    yield list(table.columns)
    for row in table.itertuples(index=False):
        yield [_cell(value) for value in row]


def _cell(value: object) -> object:
    if isinstance(value, tuple | list):
        return str(value)
    return None if pd.isna(value) else value


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.reset_index().to_dict("records")


def output_path(path: str | os.PathLike[str], formats: tuple[str, ...]) -> Path:
    """Checks a file name early, so that a long solve is not lost to it."""
    checked = Path(os.path.expanduser(path))
    if checked.suffix.lower() not in formats:
        raise InputError(f"{checked}: the name must end in one of {', '.join(formats)}.")
    if not os.path.isdir(checked.parent):
        raise InputError(f"{checked}: the folder {checked.parent} does not exist.")
    return checked
