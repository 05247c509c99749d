"""`fit`: a scenario from a run, checked against it."""

import os
from collections.abc import Sequence
from pathlib import Path

from analysis.common.files import check_output, numbered_paths
from analysis.common.progress import Progress, stage
from analysis.figures.comparison import Tallied, comparison
from analysis.log.folder import RunFolder, RunPath
from sbr_abm.fitting.drafting import draft, measurable
from sbr_abm.fitting.fitted import Fit
from sbr_abm.fitting.observing import Observed, observe
from sbr_abm.fitting.trust import distrust
from sbr_abm.running import preparing
from sbr_abm.running.job import Job
from sbr_abm.running.start_workers import start_workers
from sbr_abm.scenario import limits
from sbr_abm.scenario.saving import save_scenario
from sbr_abm.scenario.varying import explicit


def as_recorded(seen: Observed) -> Tallied:
    return Tallied("records", None, seen.centre, seen.tallies.summed(1), recorded=True)


def _free_path(folder: Path) -> Path:
    return next(path for path in numbered_paths(folder, "fitted", ".toml") if not path.exists())


def fit(
    run: RunPath,
    out: str | os.PathLike[str] | None = None,
    *,
    interval: float | str = "30min",
    start: float | str | None = None,
    stop: float | str | None = None,
    targets: Sequence[str] = (),
    seed: int = 0,
    replications: int = 20,
    workers: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Fit:
    """Write a scenario, by default RUN/fitted.toml, and simulate it beside the run from `start` to `stop`."""
    folder, seed = RunFolder(run), limits.whole_number("seed", seed)
    path = check_output(out or _free_path(folder.path), overwrite, folder.inputs())
    seen = observe(folder, measurable(folder, targets), interval, start, stop, stage(progress, 0, 0.4))
    fitted = draft(seen)
    scenario, plan = preparing.planned(fitted.scenario, replications, warn=False)
    job = Job(scenario, seed)
    with start_workers(workers, None) as started_workers:
        tallies = job.sample(replications, started_workers, stage(progress, 0.4, 0.6))
    save_scenario(fitted.scenario, path, "Fitted by `sbr fit`.", overwrite)
    sides = as_recorded(seen), Tallied("fitted", plan.cost, job.centre, tallies)
    doubts = distrust(*sides)
    return Fit(
        file=str(path),
        time_unit=scenario.time_unit,
        interval=seen.grid.width,
        classes=fitted.classes,
        sizes={name: explicit(pool.size).over(seen.grid.count) for name, pool in scenario.pools.items()},
        comparison=comparison(list(sides), replications, []),
        routing=fitted.routing,
        trusted=not doubts,
        warnings=fitted.warnings + doubts,
    )
