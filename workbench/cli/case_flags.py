"""The CASE argument, with the flags that say how to read it."""

import functools
from collections.abc import Callable
from typing import Any

import click

from workbench.api.cases import load


def case_argument(command: Callable[..., Any]) -> Callable[..., Any]:
    """Gives the command a loaded `Case` as its argument `case`."""

    @click.argument("case")
    @click.option("--dc-lines", is_flag=True, help="Switch a MATPOWER case's DC lines on.")
    @click.option(
        "--side-table",
        "side_tables",
        metavar="FILE",
        multiple=True,
        help="A table of coordinates, control ranges or interfaces to add. May be repeated.",
    )
    @functools.wraps(command)
    def with_case(case: str, dc_lines: bool, side_tables: tuple[str, ...], **others: Any) -> Any:
        return command(case=load(case, dc_lines=dc_lines, side_tables=side_tables), **others)

    return with_case
