"""The Python and the command line that repeat a run."""

import json
import shlex
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from solver.grid.case import Case
from solver.grid.validation import RANGE_TABLES
from solver.opf.problem import usable_objectives
from workbench.api.cases import named_case
from workbench.settings import as_flags, as_settings, resolve, unusual


def unusual_settings(case: Case, settings: Mapping[str, Any]) -> dict[str, Any]:
    chosen = unusual(as_settings(*resolve(settings)), objective=usable_objectives(case)[0])
    return {name: value for name, value in chosen.items() if value is not None}


class Origin(NamedTuple):
    """How a case was opened. The source is empty for one that was given as an object."""

    source: str = ""
    side_tables: tuple[str, ...] = ()


def as_python(case: Case, origin: Origin, edits: Sequence[str], settings: Mapping[str, Any]) -> str:
    source, tables = origin if origin.source else (_source(case), ())
    source = _literal(source) + ", dc_lines=True" * _has_dc_lines(case)
    source += f", side_tables={_literal(tables)}" * bool(tables)
    lines = ["import workbench as wb", "", f"case = wb.load({source})"]
    if edits:
        lines.append(f"case = wb.with_edits(case, {_literal(edits)})")
    arguments = "".join(f", {name}={_literal(value)}" for name, value in settings.items())
    return "\n".join([*lines, f"result = wb.solve(case{arguments})"])


def as_command(
    case: Case, origin: Origin, edits: Sequence[str], settings: Mapping[str, Any]
) -> str:
    source, tables = origin if origin.source else (_source(case), ())
    parts = [f"./{source}" if source.startswith("-") else source]
    parts += ["--dc-lines"] * _has_dc_lines(case)
    for flag, values in (("--side-table", tables), ("--edit", edits)):
        parts += [part for value in values for part in (flag, value)]
    return f"opf-workbench solve {shlex.join(parts)} {as_flags(settings)}".rstrip()


def _has_dc_lines(case: Case) -> bool:
    return case.dc_terminals.size > 0


def _source(case: Case) -> str:
    """For a case given as an object: its name if it is that sample, else a file to save it as."""
    sample = named_case(case.name)
    tables = ("bus", "gen", "branch", "gencost", *RANGE_TABLES)
    if (
        sample
        and not case.interfaces
        and all(np.array_equal(getattr(sample, t), getattr(case, t)) for t in tables)
    ):
        return case.name
    return f"{case.name}.m"


def _literal(value: Any) -> str:
    is_text = isinstance(value, str | list | tuple)
    return json.dumps(value, ensure_ascii=False) if is_text else repr(value)
