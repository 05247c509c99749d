"""All that a report shows, gathered in amounts that do not grow with the run."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from analysis.common.progress import Progress, stage
from analysis.common.units import DAY, SECONDS
from analysis.figures.analyze import scan_results
from analysis.figures.count_table import counts_at
from analysis.figures.grid import Grid
from analysis.figures.interval_table import interval_rows
from analysis.figures.results import Results
from analysis.figures.scan import Breakdown
from analysis.figures.servers import ServerLoad
from analysis.figures.tallies import Tallies
from analysis.figures.terms import USUAL_THRESHOLD, on_terms
from analysis.log.centre import Centre
from analysis.log.clock import Clock
from analysis.log.folder import RunFolder
from analysis.pages.charts.style import MOST_PANELS
from analysis.pages.report_servers import ServerSample, server_sample

# As many of each as a chart can show apart.
MOST_INTERVALS = 50
SAMPLES = 3000
PATH_POINTS = 500

MOST_OWN_INTERVALS = 3000  # A month of quarter hours.
SHORTEST_IN_DAYS = 1800  # Seconds: the planner's usual interval, for days that have none of their own.
MOST_POINTS = 100  # On a line over time. More would run into each other.
FEWEST_DAYS = 5  # A run of more has a point for each day, as parts of days would zigzag.
# A stretch long enough for queues to come and go.
PATH_CUSTOMERS = 250
PATH_CALLS_PER_SERVER = 12


@dataclass(frozen=True)
class ReportData:
    run: RunFolder
    centre: Centre
    """With the usual threshold where the run has none."""
    results: Results
    waits: pl.DataFrame
    intervals: pl.DataFrame
    interval_length: float
    points: pl.DataFrame
    """As `intervals`, but joined into longer ones where a line could not show them all."""
    point_length: float
    edges: list[float]
    by_interval: Tallies
    servers: pl.DataFrame
    server_sample: ServerSample | None
    states: pl.DataFrame
    """The counts at even steps over the first replication."""
    path: pl.DataFrame
    """The same, closely, over a short stretch of it."""

    @property
    def classes(self) -> list[str]:
        """Those that get a panel or a line: the largest."""
        return _largest({name: c.arrivals for name, c in self.results.classes.items()})

    @property
    def pools(self) -> list[str]:
        served = self.results.overall.served_by
        return _largest(
            {name: n + (served[name].value or 0) for name, n in self.results.mean_servers.items()}
        )


def _largest(sizes: dict[str, int] | dict[str, float]) -> list[str]:
    kept = sorted(sizes, key=lambda name: -sizes[name])[:MOST_PANELS]
    return [name for name in sizes if name in kept and sizes[name]]


def interval_length(centre: Centre) -> float:
    """The scenario's own where it can be drawn, since a longer one would flatten the peaks."""
    span = centre.horizon - centre.warmup
    clock = Clock(centre)
    if centre.interval and centre.is_modelled and 1 < span / centre.interval <= MOST_OWN_INTERVALS:
        return centre.interval
    if centre.has_days:
        return clock.round_length(
            max(span / MOST_OWN_INTERVALS, SHORTEST_IN_DAYS / SECONDS[centre.time_unit])
        )
    if centre.interval and 1 < span / centre.interval <= 2 * MOST_INTERVALS:
        return centre.interval
    return clock.round_length(span / MOST_INTERVALS)


def _joined(centre: Centre, grid: Grid, tallies: Tallies) -> tuple[Grid, Tallies]:
    if grid.count <= MOST_POINTS:
        return grid, tallies
    span = centre.horizon - centre.warmup
    day = DAY / SECONDS[centre.time_unit]
    least = max(span / MOST_POINTS, day) if span > FEWEST_DAYS * day else span / MOST_INTERVALS
    longer = Grid.on_clock(centre, Clock(centre).round_length(least))
    starts = np.array(grid.edges()[:-1])
    firsts = np.unique(pl.select(longer.cell(pl.lit(pl.Series(starts)))).to_series(), return_index=True)[1]
    sums = {name: np.add.reduceat(each, firsts, axis=1) for name, each in tallies.sums.items()}
    return replace(longer, count=len(firsts), cuts=tuple(starts[firsts[1:]].tolist())), Tallies(sums)


def _steps(start: float, stop: float, count: int) -> pl.Series:
    return pl.linear_space(start, stop, count, closed="left", eager=True)


def gather(run: RunFolder, centre: Centre, progress: Progress | None = None) -> ReportData:
    replications = run.replications()
    judged = centre
    load = ServerLoad(centre)
    if all(c.answer_within is None for c in centre.classes.values()):
        centre = on_terms(centre, answer_within=USUAL_THRESHOLD)
    grid = Grid.on_clock(centre, interval_length(centre))
    results, [by_interval], waits = scan_results(
        run, judged, Breakdown(centre, grid, pooled=True), also=load.add, progress=stage(progress, 0, 0.7)
    )
    span = centre.horizon - centre.warmup
    volumes = by_interval["arrivals"].sum(axis=1)
    busiest = int(volumes.argmax()) if centre.interval or centre.start else grid.count // 2
    customers = max(PATH_CUSTOMERS, PATH_CALLS_PER_SERVER * sum(results.mean_servers.values()))
    stretch = span * min(1, customers * len(replications) / max(1, results.overall.arrivals))
    middle = min(
        max(grid.edges()[busiest] + grid.width / 2, centre.warmup + stretch / 2), centre.horizon - stretch / 2
    )
    longer, by_point = _joined(centre, grid, by_interval)
    return ReportData(
        run=run,
        centre=centre,
        results=results,
        waits=waits,
        intervals=interval_rows(by_interval, centre, grid, len(replications)),
        interval_length=grid.width,
        points=interval_rows(by_point, centre, longer, len(replications)),
        point_length=longer.width,
        edges=grid.edges(),
        by_interval=by_interval,
        servers=load.rows(len(replications)),
        server_sample=server_sample(run, centre, grid.edges(), by_interval),
        states=counts_at(run, replications[0], _steps(centre.warmup, centre.horizon, SAMPLES)),
        path=counts_at(run, replications[0], _steps(middle - stretch / 2, middle + stretch / 2, PATH_POINTS)),
    )
