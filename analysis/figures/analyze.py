"""`analyze`: figures and verdicts from a run folder."""

from collections.abc import Callable, Sequence
from functools import partial

import polars as pl

from analysis.common.progress import Progress
from analysis.common.result import with_replications
from analysis.common.units import share_option
from analysis.figures import summary, waits
from analysis.figures.by_replication import replication_frame
from analysis.figures.grid import Grid
from analysis.figures.metrics import Metrics
from analysis.figures.overtime import has_hours, overtime
from analysis.figures.periods import Periods
from analysis.figures.results import Results
from analysis.figures.scan import Breakdown, judged, scan
from analysis.figures.stored_sums import read_distribution, read_summaries
from analysis.figures.tallies import Tallies
from analysis.figures.targets import EPSILON, judge_all, targets_of
from analysis.figures.wording import plural
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk
from analysis.log.clock import Clock
from analysis.log.folder import RunFolder, RunPath


def analyze(
    run: RunPath,
    *,
    answer_within: float | str | None = None,
    service_level_rule: str | None = None,
    short_abandon: float | str | None = None,
    warmup: float | str | None = None,
    targets: Sequence[str] = (),
    epsilon: float | str = EPSILON,
    progress: Progress | None = None,
) -> Results:
    """Rebuild a run's results from its log. Each option replaces the scenario's own setting.

    `targets` adds some, written as "80/20", "max_abandoned=5%" or "CLASS:max_mean_wait=30s".
    """
    folder = RunFolder(
        run, needs_log=(answer_within, short_abandon, warmup) != (None, None, None) or bool(targets)
    )
    centre = judged(folder, warmup, answer_within, service_level_rule, short_abandon, targets)
    margin = share_option("epsilon", epsilon)
    if not folder.manifest.log:
        grid = Grid.for_intervals(centre, folder.manifest.replications)
        tallies = read_summaries(folder, grid)
        return results_of(folder, centre, grid, tallies, read_distribution(folder, tallies), margin)
    return scan_results(folder, centre, epsilon=margin, progress=progress)[0]


def is_judged_daily(centre: Centre) -> bool:
    return centre.has_days and bool(targets_of(centre))


def scan_results(
    folder: RunFolder,
    centre: Centre,
    *others: Breakdown,
    epsilon: float = EPSILON,
    also: Callable[[Chunk], None] | None = None,
    progress: Progress | None = None,
) -> tuple[Results, list[Tallies], pl.DataFrame]:
    """From one pass over the log: the results, the tallies of any other breakdowns, and the waits."""
    count = len(folder.replications())
    whole = Breakdown(centre, Grid.for_intervals(centre, count))
    daily = [Periods.days(centre, count)] if is_judged_daily(centre) else []
    breakdowns = [whole, *others, *(periods.breakdown for periods in daily)]
    (totals, *tallies), ecdf = scan(folder, *breakdowns, also=also, progress=progress)
    days = daily[0].as_days(tallies.pop()) if daily else []
    results = results_of(folder, centre, whole.grid, totals, ecdf, epsilon)
    return results.model_copy(update={"days": days}), tallies, ecdf


def wait_distribution(run: RunPath, *, warmup: float | str | None = None) -> pl.DataFrame:
    """Each class's empirical waits: `customer_class`, `wait`, `customers`, `ecdf` and `tail`."""
    folder = RunFolder(run)
    centre = judged(folder, warmup)
    return scan(folder, Breakdown(centre, Grid.even(centre, 1), pooled=True))[1]


def warnings_of(folder: RunFolder, unfinished: int) -> list[str]:
    warnings = [] if folder.complete else [f"{folder.shortfall} These figures cover only those."]
    warnings += folder.manifest.warnings
    if unfinished and folder.centre.has_unknowns:
        warnings.append(
            f"The records do not say how {plural(unfinished, 'call')} ended, so no share counts them."
        )
    elif unfinished:
        warnings.append(f"{unfinished:,} customers are unfinished: they were never served, nor left.")
    return warnings


def results_of(
    folder: RunFolder,
    centre: Centre,
    grid: Grid,
    tallies: Tallies,
    ecdf: pl.DataFrame | None,
    epsilon: float = EPSILON,
) -> Results:
    replications = len(folder.replications())
    metrics = Metrics(tallies, centre)
    overall = summary.class_results(metrics)
    untimed = (tallies["served_untimed"] + tallies["abandoned_untimed"]).sum(axis=0)
    timed = [name for name, lacking in zip(centre.classes, untimed, strict=True) if not lacking]
    on_duty = tallies["duty_time"].sum(axis=0) / (replications * (grid.stop - grid.start))
    results = Results(
        name=centre.name,
        run=str(folder.path),
        status="complete" if folder.complete else "incomplete",
        imported=centre.imported,
        own_agents=centre.own_agents,
        dates=Clock(centre).dates(centre.warmup, centre.horizon) if centre.gives_facts else None,
        time_unit=centre.time_unit,
        replications=replications,
        horizon=centre.horizon,
        warmup=centre.warmup,
        service_level_rule=centre.service_level_rule,
        answer_within={name: c.answer_within for name, c in centre.classes.items()},
        overall_answer_within=centre.answer_within,
        mean_servers=dict(zip(centre.pools, on_duty.round(6).tolist(), strict=True)),
        overall=overall,
        classes={name: summary.class_results(metrics.of(name)) for name in centre.classes},
        pools=summary.pool_results(tallies, centre),
        at_close=centre.at_close if has_hours(centre) else None,
        overtime=overtime(tallies, centre),
        collapse=summary.collapse(tallies, centre),
        targets=judge_all(metrics, epsilon),
        epsilon=epsilon,
        wait_quantiles={}
        if ecdf is None
        else waits.quantiles(ecdf.filter(pl.col("customer_class").is_in(timed)), centre),
        endings=folder.manifest.records.endings if folder.manifest.records else {},
        set_aside=folder.manifest.records.set_aside if folder.manifest.records else {},
        unsupported=summary.unsupported(tallies, centre),
        diagnostics=summary.diagnostics(tallies, centre, grid),
        warnings=warnings_of(folder, overall.unfinished),
    )
    groups = [*centre.classes, None]
    return with_replications(
        results, partial(replication_frame, tallies, centre, folder.replications(), groups)
    )
