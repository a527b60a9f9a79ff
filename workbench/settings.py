"""From the settings that a user names to a problem and the solver's options."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

from solver.diagnosis.remedies import changed
from solver.errors import require_choice
from solver.ipm.options import Options
from solver.opf.problem import PRESETS, Problem

SETTINGS = ("preset", *(field.name for part in (Problem, Options) for field in fields(part)))


def resolve(settings: Mapping[str, Any]) -> tuple[Problem, Options]:
    """Settings that are given override the preset's; None counts as not given."""
    for name in settings:
        require_choice("setting", name, SETTINGS)
    given = {name: value for name, value in settings.items() if value is not None}
    problem = Problem()
    if "preset" in given:
        preset = str(given.pop("preset")).upper()
        require_choice("preset", preset, PRESETS)
        problem = PRESETS[preset].problem
    return changed(problem, Options(), given)


def as_settings(problem: Problem, options: Options) -> dict[str, Any]:
    return asdict(problem) | asdict(options)


def as_flags(settings: Mapping[str, Any]) -> str:
    """The command-line form."""
    flags = []
    for name, value in settings.items():
        flag = "--" + name.replace("_", "-")
        if value is None or value is False:
            flags.append(f"(drop {flag})")
        elif isinstance(value, tuple):
            flags.append(f"{flag} {','.join(map(str, value)) or 'none'}")
        else:
            flags.append(flag if value is True else f"{flag} {value}")
    return " ".join(flags)
