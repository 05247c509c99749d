"""The command that starts the app."""

from typing import Any

import sbr_abm
from sbr_abm.cli.declaring import Flag, Positional, command, off_switch


@command(
    Positional("source", "[SCENARIO|RUN]", "A scenario to watch, or a run folder to explore."),
    Flag("port", "N", "Default: any free one.", int, default=0),
    off_switch("browser", "Only print the address."),
    json=False,
)
def app(**options: Any) -> None:
    """Watch, explore and plan in the browser."""
    sbr_abm.serve(**options)
