"""The flag that changes a case before it is solved."""

import click

edit_flag = click.option(
    "--edit",
    "edits",
    multiple=True,
    metavar="WHAT=X",
    help="A change to the case, as in branch.12.rating_mva=150. May be repeated.",
)
