"""The command that sweeps the load or one limit."""

from typing import Any

import click

import workbench as wb
from solver.families.edits import parse_target
from solver.sweep import USUAL_STEPS, evenly, usual_range
from workbench.cli import flags
from workbench.cli.progress import progress_bar
from workbench.exports.plain import to_json
from workbench.tables.sweeps import readable
from workbench.text.words import amount


@click.command()
@click.option("--over", default="load", metavar="WHAT", help="load, or as in branch.12.rating_mva.")
@click.option("--from", "first", type=float, metavar="X", help="Default: a little below its value.")
@click.option("--to", "last", type=float, metavar="X", help="Default: a little above its value.")
@click.option("--steps", default=USUAL_STEPS, metavar="N", help=f"Default {USUAL_STEPS} values.")
@flags.solving
def sweep(
    case: wb.Case,
    over: str,
    first: float | None,
    last: float | None,
    steps: int,
    as_json: bool,
    **settings: Any,
) -> int:
    """Solve at many values of the load or of one limit, and see which limits start to bind."""
    if first is None or last is None:
        low, high = usual_range(case, parse_target(over, case))
        first, last = low if first is None else first, high if last is None else last
    with progress_bar("Sweeping", "solves") as show:
        swept = wb.sweep(case, over, evenly(first, last, steps), on_progress=show, **settings)
    click.echo(to_json(swept.to_dict()) if as_json else _text(swept))
    return 0 if (swept.points["status"] == "optimal").any() else 1


def _text(swept: wb.Sweep) -> str:
    width, unit = max(len(swept.over), 10), f"objective ({swept.objective_unit})"
    lines = [f"{swept.over:>{width}}  {unit:>18}  binding  changes"]
    for row in readable(swept.points).itertuples():
        objective = amount(row.objective) if row.status == "optimal" else row.status
        changes = (("starts", row.start_binding), ("stops", row.stop_binding))
        told = "; ".join(f"{verb}: {limits}" for verb, limits in changes if limits)
        lines.append(f"{amount(row.value):>{width}}  {objective:>18}  {row.binding:7,}  {told}")
    return "\n".join(line.rstrip() for line in lines)


COMMANDS = (sweep,)
