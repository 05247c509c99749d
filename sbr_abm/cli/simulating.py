"""The commands that simulate."""

from pathlib import Path
from typing import Any

import sbr_abm
from analysis.common.shell import command_line
from sbr_abm.cli import flags
from sbr_abm.cli.declaring import REQUIRED, Flag, Positional, command, off_switch, switch
from sbr_abm.cli.terminal import print_json, progress_bar, say, show, warn

STUDY = (
    flags.HORIZON,
    flags.WARMUP,
    *flags.WORKERS_OR_CLUSTER,
    Flag("out", "FILE", "The HTML page. Default: a new one under runs/."),
    flags.OVERWRITE,
)
"""What `compare` and `scale` share."""


@command(
    flags.SCENARIO,
    flags.RUN_OUT,
    flags.SEED,
    Flag("replications", "N", "Independent repeats. Default: 1.", int),
    Flag("engine", "NAME", "agents (default), or compiled for the same events sooner."),
    *flags.WORKERS_OR_CLUSTER,
    off_switch("log", "Keep only each replication's sums."),
    Flag("precision", "SHARE", "Add replications until each interval is within this share of its target."),
    flags.EPSILON,
    flags.POLICY,
    flags.HORIZON,
    flags.AUTO_WARMUP,
    flags.DAY,
    flags.OVERWRITE,
    switch("resume", "Finish the run at SCENARIO or --out."),
)
def run(scenario: str, json: bool, **options: Any) -> None:
    """Plan what is missing, simulate, write the log and judge the targets."""
    from sbr_abm.cli.views.figures import show_results

    with progress_bar("Simulating") as progress:
        results = sbr_abm.run(scenario, **options, progress=progress)
    if json:
        return print_json(results.to_dict())
    show_results(results)
    if any(target.verdict == "missed" for target in results.targets):
        _suggest_a_search(str(results.run), scenario, options["resume"], options.get("day"))


def _suggest_a_search(run: str, scenario: str, resumed: bool, day: str | None) -> None:
    from analysis.log.folder import RunFolder

    search = "schedule" if RunFolder(run, needs_log=False).centre.staff else "optimize"
    source = Path(scenario, "scenario.toml") if Path(scenario).is_dir() and resumed else scenario
    words = ["sbr", search, source, *(["--day", day] if day else [])]
    say(f"A target is missed. To find a plan that meets them all: {command_line(*words)}")


def _page(out: str | None, source: str, kind: str) -> Path:
    from sbr_abm.recording.folder import default_paths

    unused = (path for path in default_paths(f"{Path(source).stem}-{kind}", ".html") if not path.exists())
    return Path(out or next(unused))


@command(
    Positional(
        "scenarios",
        "SCENARIO...",
        "Files or examples. The first is the base, and may be a run folder.",
        list[str],
        default=REQUIRED,
    ),
    flags.POLICIES,
    Flag(
        "staff",
        "CHANGES",
        "For a run: changes to try, such as +2, -10% or POOL=+1.",
        list[str],
        read=flags.split,
    ),
    flags.TARGETS,
    flags.SEED,
    Flag("replications", "N", "Of each. Default: 20.", int, default=20),
    flags.DAY,
    *STUDY,
    switch("plain", "Also run each without its delays and reserves."),
    switch("inverted_v", "Add the inverted-V model: the same pools, with all calls in one queue."),
)
def compare(scenarios: list[str], json: bool, out: str | None = None, **options: Any) -> None:
    """Run policies or scenarios on the same customers."""
    from analysis.figures.comparison_tables import comparison_notes, comparison_tables

    page = _page(out, scenarios[0], "compare")
    with progress_bar("Comparing") as progress:
        found = sbr_abm.compare(scenarios, **options, out=page, progress=progress)
    if json:
        return print_json(found.to_dict())
    show(*comparison_tables(found))
    warn(found.warnings)
    return say("\n".join([*comparison_notes(found), f"Page: {found.page}"]))


@command(
    flags.RUN,
    Flag("split", "TIME", "Fit on the calls before this, such as 2026-03-09.", default=REQUIRED),
    flags.SEED,
    Flag("replications", "N", "Of the later calls. Default: 40.", int, default=40),
    flags.WORKERS,
    Flag("out", "FILE", "The page. Default: a new one under runs/."),
    flags.OVERWRITE,
)
def backtest(run: str, json: bool, out: str | None = None, **options: Any) -> None:
    """Fit a twin on the earlier records, and set its prediction beside the later ones."""
    from sbr_abm.studies.backtest_view import backtest_notes, backtest_tables, backtest_verdict

    with progress_bar("Fitting and replaying") as progress:
        found = sbr_abm.backtest(run, **options, out=_page(out, run, "backtest"), progress=progress)
    if json:
        return print_json(found.to_dict())
    show(*backtest_tables(found))
    say("\n".join(backtest_notes(found)))
    warn(found.warnings)
    say(backtest_verdict(found), "green" if found.trusted else "bold red")
    return say(f"Page: {found.page}")


@command(
    flags.SCENARIO,
    Flag(
        "factors",
        "LIST",
        "What to multiply the arrival rates by. Default: 1,4,16,64.",
        default="1,4,16,64",
        read=lambda factors: factors.split(","),
    ),
    flags.SEED,
    Flag("replications", "N", "At each size. Default: 10.", int, default=10),
    flags.POLICY,
    *STUDY,
)
def scale(scenario: str, json: bool, out: str | None = None, **options: Any) -> None:
    """Run the same centre at growing size, with its targets scaled to match."""
    from sbr_abm.studies.scale_view import scaling_notes, scaling_tables

    with progress_bar("Scaling") as progress:
        found = sbr_abm.scale(scenario, **options, out=_page(out, scenario, "scale"), progress=progress)
    if json:
        return print_json(found.to_dict())
    show(*scaling_tables(found))
    return say("\n".join([*scaling_notes(found), f"Page: {found.page}"]))
