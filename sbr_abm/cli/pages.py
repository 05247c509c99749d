"""The commands that write a page."""

from pathlib import Path
from typing import Annotated

import analysis
from sbr_abm.cli.options import (
    AnswerWithin,
    AutoWarmup,
    From,
    Json,
    OneReplication,
    Overwrite,
    Rule,
    RunArgument,
    ShortAbandon,
    Targets,
    To,
    option,
)
from sbr_abm.cli.terminal import print_json, progress_bar, say

PageOut = Annotated[str | None, option("The HTML file. Default: one in the run folder.", "FILE")]


def _announce(path: Path, json: bool) -> None:
    print_json({"file": str(path)}) if json else say(
        f"Wrote {path}. Open it in a browser; it needs no network."
    )


def report(
    run: RunArgument,
    out: PageOut = None,
    charts: Annotated[str | None, option("Also save each chart in this folder.", "DIR")] = None,
    chart_format: Annotated[str, option("png (default) or svg.", "FORMAT")] = "png",
    answer_within: AnswerWithin = None,
    service_level_rule: Rule = None,
    short_abandon: ShortAbandon = None,
    warmup: AutoWarmup = None,
    targets: Targets = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write verdicts and charts as one HTML file."""
    with progress_bar("Drawing") as progress:
        path = analysis.report(
            run,
            out,
            answer_within=answer_within,
            service_level_rule=service_level_rule,
            short_abandon=short_abandon,
            warmup=warmup,
            targets=targets or (),
            charts=charts,
            chart_format=chart_format,
            overwrite=overwrite,
            progress=progress,
        )
    _announce(path, json)


def replay(
    run: RunArgument,
    out: PageOut = None,
    start: From = None,
    stop: To = None,
    replication: OneReplication = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write one HTML page that animates the log."""
    _announce(
        analysis.replay(run, out, start=start, stop=stop, replication=replication, overwrite=overwrite), json
    )
