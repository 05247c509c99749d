"""`intervals`: the figures for each half hour, or any other length of time."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from analysis.common.errors import InputError
from analysis.common.progress import Progress
from analysis.common.units import SECONDS, share_option, time_option
from analysis.figures.analyze import scan_results
from analysis.figures.grid import Grid
from analysis.figures.metrics import SHARES, Metrics
from analysis.figures.periods import Periods
from analysis.figures.results import COUNTS, TIMES, Results
from analysis.figures.scan import Breakdown, judged, scan
from analysis.figures.tallies import Floats, Tallies
from analysis.figures.targets import METRIC_OF, worst
from analysis.log.centre import Centre
from analysis.log.clock import Clock
from analysis.log.folder import RunFolder, RunPath

MOST_INTERVALS = 20_000
NAMED_LENGTHS = {"hour": "1h", "day": "1d", "week": "7d"}


def intervals(
    run: RunPath,
    by: float | str,
    *,
    answer_within: float | str | None = None,
    service_level_rule: str | None = None,
    short_abandon: float | str | None = None,
    warmup: float | str | None = None,
    targets: Sequence[str] = (),
    progress: Progress | None = None,
) -> pl.DataFrame:
    """A row for each interval and class, and one with a null class for all customers.

    Customers belong to the interval of their arrival. Counts are totals over the replications, except
    `calls`, which is the arrivals in one. `verdict` is the worst among the row's own targets.
    """
    folder = RunFolder(run)
    centre = judged(folder, warmup, answer_within, service_level_rule, short_abandon, targets)
    periods = Periods(centre, _grid(centre, by), len(folder.replications()))
    return _judged_rows(periods, *scan(folder, *_breakdowns(periods), progress=progress)[0])


def results_and_intervals(
    folder: RunFolder, centre: Centre, by: float | str, epsilon: float | str, progress: Progress | None
) -> tuple[Results, pl.DataFrame]:
    """What `analyze` and `intervals` return, from one pass over the log."""
    periods = Periods(centre, _grid(centre, by), len(folder.replications()))
    margin = share_option("epsilon", epsilon)
    results, tallies, _ = scan_results(
        folder, centre, *_breakdowns(periods), epsilon=margin, progress=progress
    )
    return results, _judged_rows(periods, *tallies)


def _breakdowns(periods: Periods) -> tuple[Breakdown, Breakdown]:
    return Breakdown(periods.centre, periods.grid, pooled=True), periods.breakdown


def _judged_rows(periods: Periods, totals: Tallies, samples: Tallies) -> pl.DataFrame:
    rows = interval_rows(totals, periods.centre, periods.grid, periods.replications)
    by_cell = periods.verdicts(samples)
    names = (*periods.centre.classes, None)
    targets = [
        [target for target in by_cell.get(cell, ()) if target.customer_class == name]
        for cell in range(periods.grid.count)
        for name in names
    ]
    verdicts = {"verdict": [worst(own) for own in targets]} | {
        f"{metric}_verdict": [worst(each for each in own if each.metric == metric) for own in targets]
        for metric in METRIC_OF.values()
    }
    return rows.hstack(pl.DataFrame(verdicts, schema=dict.fromkeys(verdicts, pl.String)))


def _grid(centre: Centre, by: float | str) -> Grid:
    width = time_option("by", NAMED_LENGTHS.get(str(by).strip().lower(), by), centre.time_unit)
    if centre.horizon - centre.warmup > width * MOST_INTERVALS:
        raise InputError(f"by: that is past the limit of {MOST_INTERVALS:,} intervals. Use longer ones.")
    return Grid.on_clock(centre, width)


def _divided(tops: Floats, bottoms: Floats) -> Floats:
    return np.asarray(np.divide(tops, bottoms, out=np.full(len(tops), np.nan), where=bottoms > 0))


def interval_rows(tallies: Tallies, centre: Centre, grid: Grid, replications: int) -> pl.DataFrame:
    edges = grid.edges()
    clock = Clock(centre)
    lengths = np.diff(edges) * replications
    when = {"interval": [clock.show(edge, 0) for edge in edges[:-1]], "start": edges[:-1], "end": edges[1:]}

    def rows(name: str | None) -> pl.DataFrame:
        metrics = Metrics(tallies, centre, name)
        figures = {metric: _divided(*metrics.fraction(metric)) for metric in (*SHARES, *TIMES)}
        for metric, values in figures.items():
            values[metrics.unsupported(metric) > 0] = np.nan
        pools = [j for j, pool in enumerate(centre.pools.values()) if name is None or name in pool.serves]
        duty, busy = (tallies[time][:, pools].sum(axis=1) for time in ("duty_time", "busy_time"))
        known = not any(pool.no_occupancy for j, pool in enumerate(centre.pools.values()) if j in pools)
        return pl.DataFrame(
            when
            | {"customer_class": pl.Series([name] * grid.count, dtype=pl.String)}
            | {count: metrics.sum(count).round().astype(np.int64) for count in COUNTS}
            | figures
            | {
                "mean_queue": metrics.sum("queue_time") / lengths,
                "servers": duty / lengths,
                "occupancy": _divided(busy, duty * known),
                "calls": metrics.sum("arrivals") / replications,
                "server_hours": duty / replications * SECONDS[centre.time_unit] / SECONDS["hour"],
            },
            nan_to_null=True,
        )

    return pl.concat(rows(name) for name in (*centre.classes, None)).sort("start", maintain_order=True)
