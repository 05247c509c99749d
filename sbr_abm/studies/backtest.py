"""`backtest`: a twin that is fitted on the earlier records, beside what happened later."""

import os
from itertools import pairwise

from analysis.common.errors import InputError
from analysis.common.files import check_output
from analysis.common.progress import Progress, stage
from analysis.common.units import DAY, SECONDS
from analysis.figures.comparison import Tallied
from analysis.figures.grid import Grid
from analysis.figures.metrics import Metrics
from analysis.figures.scan import Breakdown, scan
from analysis.figures.tallies import Tallies
from analysis.figures.wording import plural
from analysis.log.clock import Clock
from analysis.log.folder import RunFolder, RunPath
from sbr_abm.fitting.drafting import draft
from sbr_abm.fitting.observing import Excerpt, Observed, observe
from sbr_abm.fitting.replaying import replaying
from sbr_abm.fitting.trust import OVERALL, distrust
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.running.sampling import Sampling
from sbr_abm.scenario import limits
from sbr_abm.studies.backtest_view import FEW_CALLS, Backtest, BacktestDay, Beside, write_backtest


def _stretches(run: RunFolder, split: float | str, progress: Progress | None) -> tuple[Observed, Observed]:
    centre = run.centre
    clock = Clock(run.centre)
    if len(run.replications()) > 1:
        raise InputError(
            f"{run.path}: it has several replications. Give imported records, or a run with one."
        )
    at = clock.read("split", split)
    span = f"between {clock.show(centre.warmup, 0)} and {clock.show(centre.horizon, 0)}"
    if not centre.warmup < at < centre.horizon:
        raise InputError(f"split: it leaves nothing on one side. Choose a time {span}.")
    earlier = observe(run, Excerpt(stop=at), stage(progress, 0, 0.2))
    later = observe(run, Excerpt(start=at), stage(progress, 0.2, 0.2))
    for word, seen in (("before", earlier), ("after", later)):
        if seen.served.is_empty():
            raise InputError(f"split: no call was answered {word} it. Choose another time {span}.")
    return earlier, later


def _beside(real: Metrics, predicted: Metrics) -> dict[str, Beside]:
    return {
        metric: Beside(records=real.estimate(metric).value, predicted=predicted.estimate(metric))
        for metric in sorted(OVERALL, reverse=True)
    }


def _by_day(
    records: Tallied, twin: Tallied, by_day: tuple[Tallies, Tallies], grid: Grid
) -> list[BacktestDay]:
    clock = Clock(records.centre)
    days = []
    for k, (start, end) in enumerate(pairwise(grid.edges())):
        real, predicted = (
            Metrics(
                Tallies({name: sums[:, k : k + 1] for name, sums in tallies.sums.items()}),
                side.centre,
                None,
                side.metrics.congestion,
            )
            for side, tallies in zip((records, twin), by_day, strict=True)
        )
        if calls := real.count("arrivals"):
            name = clock.day_shown((start + end) / 2) or "day 1"
            days.append(BacktestDay(day=name, start=start, calls=calls, overall=_beside(real, predicted)))
    return days


def backtest(
    run: RunPath,
    split: float | str,
    *,
    seed: int = 0,
    replications: int = 40,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Backtest:
    """Fit a twin on the calls before `split`, and replay the later ones with their agents' duty.

    Of each later call, it is given the arrival, the class and any handle time. `out` is a page to write.
    """
    folder = RunFolder(run)
    sampling = Sampling(seed=seed, replications=replications, workers=workers)
    limits.whole_number("replications", replications, 2, limits.REPLICATIONS)
    page = None if out is None else check_output(out, overwrite, folder.inputs())
    earlier, later = _stretches(folder, split, progress)
    fitted = draft(earlier, staffed=later)
    grid = Grid.on_clock(later.centre, DAY / SECONDS[later.centre.time_unit])
    classes = list(later.centre.classes)
    job = sampling.job(replaying(resolved(fitted.scenario), later, with_waits=False))
    with sampling.workers_for(job) as started:
        predicted = job.sample(replications, started, stage(progress, 0.4, 0.6), grid.from_zero())
    [real], _ = scan(folder, Breakdown(later.centre, grid, pooled=True))
    records = Tallied("records", None, later.centre, real.summed(1))
    twin = Tallied("predicted", None, job.centre, predicted.summed(1))
    doubts = distrust(records, twin)
    thin = [
        f"There are only {plural(seen.calls.height, 'call')} {word} the split, so much of any "
        "difference is chance."
        for word, seen in (("before", earlier), ("after", later))
        if seen.calls.height < FEW_CALLS
    ]
    found = Backtest(
        name=folder.centre.name,
        time_unit=folder.centre.time_unit,
        split=grid.start,
        split_shown=Clock(folder.centre).show(grid.start, 0),
        calls_fitted=earlier.calls.height,
        calls={name: records.metrics.of(name).count("arrivals") for name in classes},
        replications=replications,
        overall=_beside(records.metrics, twin.metrics),
        classes={name: _beside(records.metrics.of(name), twin.metrics.of(name)) for name in classes},
        days=_by_day(records, twin, (real, predicted), grid),
        routing=fitted.routing,
        trusted=not (doubts or thin),
        warnings=[*fitted.warnings, *thin, *doubts],
    )
    return write_backtest(found, page) if page else found
