"""The commands about cases themselves."""

from collections.abc import Mapping
from typing import Any

import click

import workbench as wb
from sample_cases import SAMPLES
from sample_cases.scenarios import SCENARIOS
from solver.errors import counted
from workbench.api.cases import save_case
from workbench.cli import flags, text
from workbench.cli.info import case_info
from workbench.exports.plain import to_json
from workbench.settings import as_flags
from workbench.text.words import amount


@click.command()
def cases() -> None:
    """List the samples and the teaching scenarios."""
    for sample in SAMPLES.values():
        click.echo(f"{sample.name:32}{sample.buses:6,} buses  {sample.title}")
    click.echo("\nTeaching scenarios, for `diagnose` or the dashboard:")
    for scenario in SCENARIOS.values():
        click.echo(f"{scenario.name} {as_flags(scenario.settings)}".rstrip())
        click.echo("".join(f"    {line}\n" for line in scenario.story), nl=False)


@click.command()
@flags.case
@flags.as_json
def info(case: wb.Case, as_json: bool) -> None:
    """Describe a case."""
    facts = case_info(case)
    click.echo(to_json(facts) if as_json else _info_text(facts))


@click.command()
@flags.case
@click.argument("out")
def convert(case: wb.Case, out: str) -> None:
    """Write a case as OUT: .m, .mat, .xlsx, a .zip of CSV files, or a folder of them."""
    save_case(case, out)
    click.echo("\n".join([f"Wrote {out}.", *text.notes(case.warnings)]))


def _info_text(facts: Mapping[str, Any]) -> str:
    capacity = "unlimited" if facts["capacity_mw"] is None else f"{amount(facts['capacity_mw'])} MW"
    rows = {
        name: f"{facts[name]:,} ({running:,} in service)"
        for name, running in facts["in_service"].items()
    } | {
        "rated branches": f"{facts['rated_branches']:,}",
        "islands": f"{facts['islands']:,}",
        "load": f"{amount(facts['load_mw'])} MW, {amount(facts['load_mvar'])} MVAr",
        "capacity": capacity,
        "costs": "yes" if facts["has_costs"] else "no",
        "devices": ", ".join(f"{count:,} {kind}" for kind, count in facts["devices"].items()),
    }
    if facts["dc_lines"]:
        rows["DC lines"] = f"{facts['dc_lines']:,}"
    if facts["buses_with_coordinates"]:
        rows["coordinates"] = f"for {counted(facts['buses_with_coordinates'], 'bus', 'buses')}"
    if facts["profile_times"]:
        rows["profile"] = counted(facts["profile_times"], "time")
    lines = [facts["name"], *(f"  {name:16}{value}" for name, value in rows.items())]
    return "\n".join([*lines, *text.notes(facts["warnings"])])


COMMANDS = (cases, info, convert)
