"""The command that opens the dashboard."""

import click


@click.command()
@click.argument("case", required=False)
@click.option("--port", type=click.IntRange(0, 65535), help="Default 5006, or any free one.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def serve(case: str | None, port: int | None, no_browser: bool) -> None:
    """Open the dashboard, on 127.0.0.1."""
    from workbench.page.server import serve

    serve(case, {}, port=port, open_browser=not no_browser)


COMMANDS = (serve,)
