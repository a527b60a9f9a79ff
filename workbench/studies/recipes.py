"""The Python and the command line that repeat a run."""

import json
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from solver.grid.case import Case
from solver.grid.edits import Edit
from solver.grid.validation import RANGE_TABLES
from workbench.cases import named_case
from workbench.settings import as_flags, as_settings, resolve


def unusual_settings(case: Case, settings: Mapping[str, Any]) -> dict[str, Any]:
    problem, options = resolve({})
    usual = as_settings(problem, options) | {"objective": problem.objective_for(case)}
    chosen = as_settings(*resolve(settings))
    return {name: value for name, value in chosen.items() if value not in (usual[name], None)}


def as_python(case: Case, origin: str, edits: Sequence[Edit], settings: Mapping[str, Any]) -> str:
    source = _literal(origin or _source(case)) + ", dc_lines=True" * _has_dc_lines(case)
    lines = ["import workbench as wb", "", f"case = wb.load({source})"]
    if edits:
        lines.append(f"case = wb.with_edits(case, {_literal(list(map(str, edits)))})")
    arguments = "".join(f", {name}={_literal(value)}" for name, value in settings.items())
    return "\n".join([*lines, f"result = wb.solve(case{arguments})"])


def as_command(case: Case, origin: str, edits: Sequence[Edit], settings: Mapping[str, Any]) -> str:
    source = origin or _source(case)
    parts = [shlex.quote(f"./{source}" if source.startswith("-") else source)]
    parts += ["--dc-lines"] * _has_dc_lines(case) + [f"--edit {edit}" for edit in edits]
    return " ".join(["opf-workbench solve", *parts, as_flags(settings)]).rstrip()


def _has_dc_lines(case: Case) -> bool:
    return case.dc_terminals.size > 0


def _source(case: Case) -> str:
    """For a case given as an object: its name if it is that sample, else a file to save it as."""
    sample = named_case(case.name)
    tables = ("bus", "gen", "branch", "gencost", *RANGE_TABLES)
    if sample and all(np.array_equal(getattr(sample, t), getattr(case, t)) for t in tables):
        return case.name
    return f"{case.name}.m"


def _literal(value: Any) -> str:
    is_text = isinstance(value, str | list | tuple)
    return json.dumps(value, ensure_ascii=False) if is_text else repr(value)
