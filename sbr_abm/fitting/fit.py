"""`fit`: a scenario from a run, checked against it."""

import os
from collections.abc import Sequence
from dataclasses import replace

from analysis.common.progress import Progress, stage
from analysis.figures.comparison import Tallied, comparison
from analysis.log.folder import RunFolder, RunPath
from sbr_abm.fitting.drafting import draft
from sbr_abm.fitting.files import checked_files, save_with_tables, with_plain_duty
from sbr_abm.fitting.fitted import Fit
from sbr_abm.fitting.observing import Excerpt, Observed, observe
from sbr_abm.fitting.replaying import replaying
from sbr_abm.fitting.trust import distrust
from sbr_abm.fitting.typical import checked_period, typical_draft
from sbr_abm.running import preparing
from sbr_abm.running.sampling import Sampling
from sbr_abm.scenario.saving import document_at
from sbr_abm.scenario.varying import explicit

ONLY_AT_RANDOM = (
    "That is with calls drawn at random. On the recorded calls it is near enough, so ask it what if with "
    "`sbr compare RUN`, which replays those."
)


def as_recorded(seen: Observed) -> Tallied:
    return Tallied("records", None, seen.centre, seen.tallies.summed(1), recorded=True)


def fit(
    run: RunPath,
    out: str | os.PathLike[str] | None = None,
    *,
    typical: str | None = None,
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
    """Write a scenario, by default RUN/fitted.toml, and simulate it beside the run from `start` to `stop`.

    With `typical`, "day" or "week", it writes a short scenario to plan from, with the staff left open.
    """
    folder = RunFolder(run)
    sampling = Sampling(
        seed=seed, replications=replications, workers=workers, progress=stage(progress, 0.4, 0.6)
    )
    period = None if typical is None else checked_period(typical, folder.centre, interval)
    files = checked_files(out, folder, f"typical-{period}" if period else "fitted", overwrite)
    excerpt = Excerpt(interval=interval, start=start, stop=stop, targets=targets)
    seen = observe(folder, excerpt, stage(progress, 0, 0.4))
    fitted = draft(seen)
    twin = with_plain_duty(fitted.scenario, to_seconds=not seen.centre.is_modelled)
    future = typical_draft(seen, twin, fitted.away, period) if period else None
    scenario, plan = preparing.planned(twin, replications, warn=False)
    job = sampling.job(scenario)
    sides = as_recorded(seen), Tallied("fitted", plan.cost, job.centre, sampling.sample([job])[0])
    if (doubts := distrust(*sides)) and not seen.centre.is_modelled:
        replay = sampling.job(replaying(scenario, seen))
        [replayed] = replace(sampling, progress=None).sample([replay])
        if not distrust(sides[0], Tallied("", None, replay.centre, replayed)):
            doubts = distrust(*sides, ONLY_AT_RANDOM)
    if future:
        written = save_with_tables(future.document, future.comments, files, overwrite, longest_inline=0)
    else:
        document = document_at(twin, files.scenario)
        written = save_with_tables(document, {(): "Fitted by `sbr fit`."}, files, overwrite)
    return Fit(
        file=str(files.scenario),
        files=list(map(str, written)),
        typical=future.summary if future else None,
        time_unit=scenario.time_unit,
        interval=seen.grid.width,
        classes=fitted.classes,
        sizes={name: explicit(pool.size).over(seen.grid.count) for name, pool in scenario.pools.items()},
        comparison=comparison(list(sides), replications, []),
        routing=fitted.routing,
        trusted=not doubts,
        warnings=[*fitted.warnings, *(future.warnings if future else ()), *doubts],
    )
