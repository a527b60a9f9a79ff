"""The command that gives the objective against the number of moves."""

from typing import Any

import click

import workbench as wb
from solver.errors import counted
from workbench.cli import flags, text
from workbench.cli.progress import new_bar
from workbench.cli.solving import interruption
from workbench.exports.files import output_path
from workbench.exports.plain import to_json
from workbench.text import moves as words


@click.command()
@click.option("--up-to", type=int, metavar="N", help="Default: ten more moves than the fewest.")
@flags.solving
@click.option("--out", metavar="FILE", help="Write .json, .xlsx, .zip (CSV), .csv or .html.")
def tradeoff(case: wb.Case, as_json: bool, out: str | None, **settings: Any) -> int:
    """Find the fewest moves that meet every limit, and what each further move gains."""
    path = None if out is None else output_path(out, wb.Tradeoff.FORMATS)
    with interruption() as interrupted, new_bar(bar_format="{desc} [{elapsed}]") as bar:

        def on_progress(standing: str) -> bool:
            bar.set_description_str(standing)
            return not interrupted.is_set()

        found = wb.tradeoff(case, on_progress=on_progress, **settings)
    if path:
        found.save(path)
    click.echo(to_json(found.to_dict()) if as_json else _text(found))
    return 0 if found.status == "optimal" and "optimal" in set(found.points["status"]) else 1


def _text(found: wb.Tradeoff) -> str:
    curve = found.outcome
    listing = words.curve_listing(curve)
    lines = [text.table(listing, right=listing.columns[:3]), ""] if curve.points else []
    lines.append(found.summary)
    title = f"With {counted(len(curve.found.moves), 'move')}"
    lines += text.moves(title, curve.case, curve.found.moves, curve.objective_unit)
    return "\n".join([*lines, *text.notes(found.warnings)])


COMMANDS = (tradeoff,)
