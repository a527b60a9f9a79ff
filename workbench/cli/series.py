"""The command that solves a case at every time of a profile."""

from typing import Any

import click

import workbench as wb
from workbench.cli import flags, text
from workbench.cli.progress import progress_bar
from workbench.cli.solving import interruption
from workbench.exports.files import output_path
from workbench.exports.plain import to_json
from workbench.tables.series import recurring
from workbench.text import series as words

_MOST_TIMES, _MOST_BOTTLENECKS = 48, 10


@click.command()
@flags.solving
@click.option("--out", metavar="FILE", help="Write .json, .xlsx, .zip (CSV), .csv or .html.")
def series(case: wb.Case, as_json: bool, out: str | None, **settings: Any) -> int:
    """Solve at every time of a profile, and rank the bottlenecks. Ctrl-C keeps what is done."""
    path = None if out is None else output_path(out, wb.Series.FORMATS)
    with interruption() as interrupted, progress_bar("Solving", "times") as show:

        def on_progress(done: int, total: int) -> bool:
            show(done, total)
            return not interrupted.is_set()

        solved = wb.series(case, on_progress=on_progress, **settings)
    if path:
        solved.save(path)
    click.echo(to_json(solved.to_dict()) if as_json else _text(solved))
    statuses = set(solved.points["status"])
    return 0 if "optimal" in statuses and "stopped" not in statuses else 1


def _text(solved: wb.Series) -> str:
    played, count = solved.outcome, len(solved.points)
    lines = (
        [text.table(words.time_listing(played, range(count))), ""] if count <= _MOST_TIMES else []
    )
    if found := recurring(played):
        lines.append(text.table(words.bottleneck_listing(played, found[:_MOST_BOTTLENECKS])))
        more = len(found) - _MOST_BOTTLENECKS
        lines += [f"and {more:,} more, which --json and --out list"] * (more > 0) + [""]
    lines.append(words.standing(played))
    if played.failed_rows:
        first = played.plan.times[played.failed_rows[0]]
        lines.append(f'{words.failures(played)} For the cause, run diagnose with --at "{first}".')
    return "\n".join([*lines, *text.notes([*solved.warnings, words.INDEPENDENT])])


COMMANDS = (series,)
