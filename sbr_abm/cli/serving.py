"""The command that starts the app."""

from typing import Annotated

import typer

import sbr_abm
from sbr_abm.cli.options import option

SOURCE = "A scenario to watch, or a run folder to explore."


def app(
    source: Annotated[
        str | None, typer.Argument(metavar="[SCENARIO|RUN]", help=SOURCE, show_default=False)
    ] = None,
    port: Annotated[int, option("Default: any free one.", "N")] = 0,
    no_browser: Annotated[bool, option("Only print the address.", None, "--no-browser")] = False,
) -> None:
    """Watch, explore and plan in the browser."""
    sbr_abm.serve(source, port=port, browser=not no_browser)
