"""The Python and the command line that repeat a run."""

import json
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from solver.grid.case import Case
from solver.grid.edits import Edit
from workbench.settings import as_flags, as_settings, resolve


def unusual_settings(case: Case, settings: Mapping[str, Any]) -> dict[str, Any]:
    problem, options = resolve({})
    usual = as_settings(problem, options) | {"objective": problem.objective_for(case)}
    chosen = as_settings(*resolve(settings))
    return {name: value for name, value in chosen.items() if value not in (usual[name], None)}


def as_python(origin: str, edits: Sequence[Edit], settings: Mapping[str, Any]) -> str:
    lines = ["import workbench as wb", "", f"case = wb.load({_literal(origin)})"]
    if edits:
        lines.append(f"case = wb.with_edits(case, {_literal(list(map(str, edits)))})")
    arguments = "".join(f", {name}={_literal(value)}" for name, value in settings.items())
    return "\n".join([*lines, f"result = wb.solve(case{arguments})"])


def as_command(origin: str, edits: Sequence[Edit], settings: Mapping[str, Any]) -> str:
    case = shlex.quote(f"./{origin}" if origin.startswith("-") else origin)
    parts = [case, *(f"--edit {edit}" for edit in edits), as_flags(settings)]
    return " ".join(["opf-workbench solve", *parts]).rstrip()


def _literal(value: Any) -> str:
    is_text = isinstance(value, str | list | tuple)
    return json.dumps(value, ensure_ascii=False) if is_text else repr(value)
