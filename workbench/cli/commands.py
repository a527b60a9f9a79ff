"""The group of subcommands."""

import click

import workbench as wb
from workbench.cli import cases, explaining, series, serving, solving, sweeping, tradeoff


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(wb.__version__)
def commands() -> None:
    """See inside an AC optimal power flow. Without a command, opens the dashboard.

    CASE is the name of a sample, or a case: MATPOWER, PSS/E RAW, a workbook, or CSV files in a
    zip or folder. Extras add pandapower, PyPSA, CGMES, UCTE, XIIDM, RAWX, DGS and IEEE CDF.
    """


for module in (serving, cases, solving, explaining, sweeping, series, tradeoff):
    for command in module.COMMANDS:
        commands.add_command(command)
