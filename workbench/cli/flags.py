"""The arguments and flags that several commands share. `resolve` checks the settings' values."""

import functools
from collections.abc import Callable
from typing import Any

import click

from workbench.api.cases import load
from workbench.api.changing import with_edits
from workbench.settings import DEFAULTS, PROBLEM_SETTINGS, SETTINGS

Command = Callable[..., Any]


def _flags(*options: Any) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(lambda f, option: option(f), options[::-1], command)


def _flag(name: str) -> Any:
    (_, about, choices, step, metavar), default = SETTINGS[name], DEFAULTS[name]
    option = functools.partial(click.option, "--" + name.replace("_", "-"))
    if isinstance(default, bool):
        return option(is_flag=True, help=about)
    if isinstance(default, tuple) and choices:
        about += f", of {', '.join(choices)}. Default {','.join(default) or 'none'}."
        return option(metavar="NAME,...", help=about)
    about += f" Default {default}." * (default not in (None, ()))
    if step:
        return option(type=type(step), metavar=metavar or "XN"[isinstance(step, int)], help=about)
    return option(metavar=metavar or "|".join(choices), help=about)


settings, problem = _flags(*map(_flag, SETTINGS)), _flags(*map(_flag, PROBLEM_SETTINGS))
executor = _flags(
    click.option("--workers", type=int, metavar="N", help="Local processes. Default: as needed."),
    click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler to run on."),
)
_SIDE_TABLE = "A table of coordinates, control ranges or interfaces to add. May be repeated."
reading = _flags(
    click.option("--dc-lines", is_flag=True, help="Switch a MATPOWER case's DC lines on."),
    click.option("--side-table", "side_tables", metavar="FILE", multiple=True, help=_SIDE_TABLE),
)
_EDIT = "A change to the case, as in branch.12.rating_mva=150. May be repeated."
edits = click.option("--edit", "edits", multiple=True, metavar="WHAT=X", help=_EDIT)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
out = click.option("--out", metavar="FILE", help="Write .m, .json, .xlsx, .zip (CSV) or .html.")


_PROFILE = "A table of times and values, or a MATPOWER change table. Default: the case's own."
_time = _flags(
    click.option("--profile", metavar="FILE", help=_PROFILE),
    click.option("--at", metavar="TIME", help="Take the case at this time of its profile."),
)


def case(command: Command) -> Command:
    """Gives the command a loaded `Case` as its argument `case`, with the edits if it takes any."""

    @click.argument("case")
    @reading
    @_time
    @functools.wraps(command)
    def with_case(case: str, dc_lines: bool, side_tables: tuple[str, ...], **others: Any) -> Any:
        profile, at, edits = others.pop("profile"), others.pop("at"), others.pop("edits", ())
        loaded = load(case, dc_lines=dc_lines, side_tables=side_tables, profile=profile)
        return command(case=load(with_edits(loaded, edits), at=at), **others)

    return with_case


solving = _flags(case, edits, settings, executor, as_json)
"""What every command takes that solves an OPF."""
