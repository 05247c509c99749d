"""The commands that simulate."""

from pathlib import Path
from typing import Annotated

import typer

import sbr_abm
from analysis.common.shell import command_line
from sbr_abm.cli.options import (
    AutoWarmup,
    DayChoice,
    Epsilon,
    Horizon,
    Json,
    Overwrite,
    Policies,
    PolicyName,
    RunArgument,
    ScenarioArgument,
    Scheduler,
    Seed,
    Targets,
    Warmup,
    WorkerCount,
    option,
    split,
)
from sbr_abm.cli.terminal import print_json, progress_bar, say, table, warn

StudyOut = Annotated[str | None, option("The HTML page. Default: a new one under runs/.", "FILE")]


def run(
    scenario: ScenarioArgument,
    out: Annotated[str | None, option("The run folder. Default: a new one under runs/.", "DIR")] = None,
    seed: Seed = None,
    replications: Annotated[int | None, option("Independent repeats. Default: 1.", "N")] = None,
    engine: Annotated[
        str | None, option("agents (default), or compiled for the same events sooner.", "NAME")
    ] = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    no_log: Annotated[bool, option("Keep only each replication's sums.", None, "--no-log")] = False,
    precision: Annotated[
        str | None,
        option("Add replications until each interval is within this share of its target.", "SHARE"),
    ] = None,
    epsilon: Epsilon = "0.02",
    policy: PolicyName = None,
    horizon: Horizon = None,
    warmup: AutoWarmup = None,
    day: DayChoice = None,
    overwrite: Overwrite = False,
    resume: Annotated[bool, option("Finish the run at SCENARIO or --out.", None, "--resume")] = False,
    json: Json = False,
) -> None:
    """Plan what is missing, simulate, write the log and judge the targets."""
    from sbr_abm.cli.views.figures import show_results

    with progress_bar("Simulating") as progress:
        results = sbr_abm.run(
            scenario,
            out=out,
            seed=seed,
            replications=replications,
            engine=engine,
            workers=workers,
            scheduler=scheduler,
            log=not no_log,
            precision=precision,
            epsilon=epsilon,
            policy=policy,
            horizon=horizon,
            warmup=warmup,
            overwrite=overwrite,
            day=day,
            resume=resume,
            progress=progress,
        )
    print_json(results.to_dict()) if json else show_results(results)
    if not json and any(target.verdict == "missed" for target in results.targets):
        from analysis.log.folder import RunFolder

        source = Path(scenario, "scenario.toml") if Path(scenario).is_dir() and resume else scenario
        words = [
            "sbr",
            "schedule" if RunFolder(results.run, needs_log=False).centre.staff else "optimize",
            source,
            *(["--day", day] if day else []),
        ]
        say(f"A target is missed. To find a plan that meets them all: {command_line(*words)}")


def _page(out: str | None, source: str, kind: str) -> Path:
    from sbr_abm.recording.folder import default_paths

    unused = (path for path in default_paths(f"{Path(source).stem}-{kind}", ".html") if not path.exists())
    return Path(out or next(unused))


def compare(
    scenarios: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...", help="Files or examples. The first is the base, and may be a run folder."
        ),
    ],
    policies: Policies = None,
    staff: Annotated[
        list[str] | None, option("For a run: changes to try, such as +2, -10% or POOL=+1.", "CHANGES")
    ] = None,
    targets: Targets = None,
    seed: Seed = None,
    replications: Annotated[int, option("Of each. Default: 20.", "N")] = 20,
    day: DayChoice = None,
    horizon: Horizon = None,
    warmup: Warmup = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    out: StudyOut = None,
    overwrite: Overwrite = False,
    plain: Annotated[bool, option("Also run each without its delays and reserves.", None, "--plain")] = False,
    json: Json = False,
) -> None:
    """Run policies or scenarios on the same customers."""
    from sbr_abm.studies.compare_view import PAIRED, comparison_tables

    with progress_bar("Comparing") as progress:
        found = sbr_abm.compare(
            scenarios,
            policies=split(policies),
            staff=split(staff) or (),
            plain=plain,
            targets=targets or (),
            day=day,
            seed=seed or 0,
            replications=replications,
            horizon=horizon,
            warmup=warmup,
            workers=workers,
            scheduler=scheduler,
            out=_page(out, scenarios[0], "compare"),
            overwrite=overwrite,
            progress=progress,
        )
    if json:
        return print_json(found.to_dict())
    for each in comparison_tables(found):
        table(*each)
    warn(found.warnings)
    return say(f"{PAIRED}\nPage: {found.page}")


def backtest(
    run: RunArgument,
    split: Annotated[str, option("Fit on the calls before this, such as 2026-03-09.", "TIME")],
    seed: Seed = None,
    replications: Annotated[int, option("Of the later calls. Default: 40.", "N")] = 40,
    workers: WorkerCount = None,
    out: Annotated[str | None, option("The page. Default: a new one under runs/.", "FILE")] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Fit a twin on the earlier records, and set its prediction beside the later ones."""
    from sbr_abm.studies.backtest_view import backtest_notes, backtest_tables, backtest_verdict

    with progress_bar("Fitting and replaying") as progress:
        found = sbr_abm.backtest(
            run,
            split,
            seed=seed or 0,
            replications=replications,
            workers=workers,
            out=_page(out, run, "backtest"),
            overwrite=overwrite,
            progress=progress,
        )
    if json:
        return print_json(found.to_dict())
    for each in backtest_tables(found):
        table(*each)
    say("\n".join(backtest_notes(found)))
    warn(found.warnings)
    say(backtest_verdict(found), "green" if found.trusted else "bold red")
    return say(f"Page: {found.page}")


def scale(
    scenario: ScenarioArgument,
    factors: Annotated[
        str, option("What to multiply the arrival rates by. Default: 1,4,16,64.", "LIST")
    ] = "1,4,16,64",
    seed: Seed = None,
    replications: Annotated[int, option("At each size. Default: 10.", "N")] = 10,
    policy: PolicyName = None,
    horizon: Horizon = None,
    warmup: Warmup = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    out: StudyOut = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Run the same centre at growing size, with its targets scaled to match."""
    from sbr_abm.studies.scale_view import MISSES, scaling_tables

    with progress_bar("Scaling") as progress:
        found = sbr_abm.scale(
            scenario,
            factors=factors.split(","),
            seed=seed or 0,
            replications=replications,
            policy=policy,
            horizon=horizon,
            warmup=warmup,
            workers=workers,
            scheduler=scheduler,
            out=_page(out, scenario, "scale"),
            overwrite=overwrite,
            progress=progress,
        )
    if json:
        return print_json(found.to_dict())
    for each in scaling_tables(found):
        table(*each)
    return say(f"{MISSES}\nPage: {found.page}")
