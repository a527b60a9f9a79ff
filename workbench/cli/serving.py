"""The command that opens the dashboard."""

import gc
import os
import sys
from pathlib import Path

import click

from solver.formats.files import read_bytes
from workbench.api.cases import load
from workbench.cli import flags
from workbench.study.recipes import Origin
from workbench.study.side_tables import with_table
from workbench.study.study import Study

_LOCAL = "127.0.0.1"


@click.command()
@click.argument("case", required=False)
@flags.reading
@click.option("--port", type=click.IntRange(0, 65535), help="Default 5006, or any free one.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option(
    "--address",
    default=_LOCAL,
    metavar="IP",
    help="Serve other machines too, as with 0.0.0.0. Needs a password, "
    "which is asked for or taken from OPF_WORKBENCH_PASSWORD.",
)
@click.option("--host-name", multiple=True, metavar="NAME", help="A further name of this machine.")
def serve(
    case: str | None,
    dc_lines: bool,
    side_tables: tuple[str, ...],
    port: int | None,
    no_browser: bool,
    address: str,
    host_name: tuple[str, ...],
) -> None:
    """Open the dashboard on a case or a saved study, on 127.0.0.1."""
    from workbench.app.server.access import Access
    from workbench.app.server.serving import serve
    from workbench.app.state.workspace import Workspace

    # Panel collects garbage whenever a tab closes, and need not look through these libraries.
    gc.freeze()
    password = os.environ.get("OPF_WORKBENCH_PASSWORD") or None
    if password is None and address != _LOCAL and sys.stdin.isatty():
        password = click.prompt("Password for visitors", hide_input=True, confirmation_prompt=True)
    access = Access(address, password, host_name)
    if case is None and (dc_lines or side_tables):
        raise click.UsageError("--dc-lines and --side-table need a CASE.")
    source: str | Study | None = case
    if case and (dc_lines or side_tables):
        source = Study(load(case, dc_lines=dc_lines))
        source.origin = Origin(case)
        for table in side_tables:
            source = with_table(source, read_bytes(Path(table).expanduser()), table)
    serve(Workspace(source, {}), port=port, open_browser=not no_browser, access=access)


COMMANDS = (serve,)
