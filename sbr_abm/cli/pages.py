"""The commands that write a page."""

from pathlib import Path
from typing import Any

import analysis
from sbr_abm.cli import flags
from sbr_abm.cli.declaring import Flag, command
from sbr_abm.cli.terminal import print_json, progress_bar, say

PAGE_OUT = Flag("out", "FILE", "The HTML file. Default: one in the run folder.")


def _announce(path: Path, json: bool) -> None:
    if json:
        return print_json({"file": str(path)})
    say(f"Wrote {path}. Open it in a browser; it needs no network.")


@command(
    flags.RUN,
    PAGE_OUT,
    Flag("charts", "DIR", "Also save each chart in this folder."),
    Flag("chart_format", "FORMAT", "png (default) or svg.", default="png"),
    *flags.TERMS,
    flags.OVERWRITE,
)
def report(json: bool, **options: Any) -> None:
    """Write verdicts and charts as one HTML file."""
    with progress_bar("Drawing") as progress:
        path = analysis.report(**options, progress=progress)
    _announce(path, json)


@command(flags.RUN, PAGE_OUT, *flags.FROM_AND_TO, flags.ONE_REPLICATION, flags.OVERWRITE)
def replay(json: bool, **options: Any) -> None:
    """Write one HTML page that animates the log."""
    _announce(analysis.replay(**options), json)
