"""The command that explains a bottleneck."""

from typing import Any

import click

import workbench as wb
from workbench.cli import flags, text
from workbench.cli.progress import new_bar
from workbench.cli.solving import interruption, solved
from workbench.exports.plain import to_json
from workbench.text.limit_names import limits_named

_LIMIT = "flow.116, angle.12, interface.West, or flow.106@105 after outage 105."


@click.command()
@click.option("--limit", metavar="NAME", help=f"{_LIMIT} Default: the dearest rating.")
@click.option("--relief/--no-relief", default=True, help="Whether to solve for relief.")
@flags.solving
def explain(case: wb.Case, limit: str | None, relief: bool, as_json: bool, **settings: Any) -> int:
    """Solve, and say what a bottleneck does, who pays for it, and what would relieve it."""
    if limit is not None:
        # A mistyped name should not cost a solve.
        limits_named(case, limit)
    result = solved(case, settings, quiet=True)
    where = {name: settings[name] for name in ("workers", "scheduler")}
    with interruption() as stop, new_bar(bar_format="{desc}") as line:

        def show(step: str) -> bool:
            line.set_description_str(step)
            return not stop.is_set()

        found = wb.explain(result, limit, relief=relief, on_progress=show, **where)
    told = "\n".join([repr(found), *text.notes(result.warnings)])
    click.echo(to_json(found.to_dict()) if as_json else told)
    return 0 if result.status == "optimal" else 1


COMMANDS = (explain,)
