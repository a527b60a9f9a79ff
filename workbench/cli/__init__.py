"""The `opf-workbench` command."""

import gc
import io
import sys
from collections.abc import Sequence

import click

from solver.errors import InputError
from workbench.cli.commands import commands

_BAD_INPUT = 2
_INTERRUPTED = 130


def run(arguments: Sequence[str]) -> int:
    """Returns the exit status: 0 for done, 1 for not solved, 2 for bad input."""
    if not arguments or (arguments[0].startswith("-") and not _asks_about_us(arguments[0])):
        arguments = ["serve", *arguments]
    try:
        return int(commands.main(arguments, "opf-workbench", standalone_mode=False) or 0)
    except click.ClickException as error:
        message = error.format_message()
    except InputError as error:
        message = str(error)
    except click.Abort:
        return _INTERRUPTED
    click.echo(f"opf-workbench: {message}", err=True)
    return _BAD_INPUT


def _asks_about_us(argument: str) -> bool:
    return argument in ("-h", "--help", "--version")


def main() -> None:
    # The modules live until the end, so no collection need look through them, least of all at exit.
    gc.freeze()
    for stream in (sys.stdout, sys.stderr):
        # A console that lacks a character should not end the run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    sys.exit(run(sys.argv[1:]))
