"""State-space collapse along the sample path: how closely queues and idleness keep their ratios."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from analysis.common.by_interval import ZERO, ByInterval
from analysis.figures import terms
from analysis.figures.grid import Grid
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk
from analysis.log.expressions import in_force
from analysis.log.lives import replication_rows
from analysis.log.schema import Count


def _can_stray(names: Sequence[str], ratios: Mapping[str, ByInterval]) -> bool:
    """Without ratios there is no gap to report, and a lone class or pool with the whole share has none."""
    return bool(ratios) and not (len(names) == 1 and set(ratios.get(names[0], ZERO).values) == {1})


def imbalance(
    chunk: Chunk, centre: Centre, counted: Count, names: Sequence[str], ratios: Mapping[str, ByInterval]
) -> pl.Series:
    """Σ|count − ratio·total| after each event."""
    # Those with no share are out by their whole count, so start from the total and correct the others.
    time = pl.col("time").clip(lower_bound=chunk.since)
    total = pl.Series(chunk.counts.total(counted), dtype=pl.Float64)
    gap = total
    for index, name in enumerate(names):
        if ratio := ratios.get(name):
            count = pl.Series(chunk.counts.of(counted, index), dtype=pl.Float64)
            share = in_force(ratio, centre, time) * total
            gap = chunk.events.select((share - count).abs() - count + gap).to_series()
    return gap


def gap_sums(chunk: Chunk, centre: Centre, grid: Grid) -> Iterator[pl.LazyFrame]:
    """The numerators of `queue_gap` and `idle_gap`."""
    kinds = {
        "queue_gap": (Count.QUEUE, list(centre.classes), centre.routing.queue_ratios),
        "idle_gap": (Count.IDLE, list(centre.pools), centre.routing.idle_ratios),
    }
    gaps = {
        name: imbalance(chunk, centre, counted, names, ratios)
        for name, (counted, names, ratios) in kinds.items()
        if _can_stray(names, ratios)
    }
    if gaps and not chunk.events.is_empty():
        yield _areas(chunk, grid, gaps)


def _areas(chunk: Chunk, grid: Grid, levels: Mapping[str, pl.Series]) -> pl.LazyFrame:
    """By replication and cell, the integrals of levels that hold from each event to the next."""
    opening = min(max(grid.start, chunk.since), grid.stop)
    time = chunk.events["time"].fill_null(strategy="forward").fill_null(0).clip(opening, grid.stop)
    times = time.to_numpy()
    edges = np.array(grid.edges()).clip(max=grid.stop if chunk.final else time[-1])
    durations = (time.shift(-1, fill_value=0) - time).clip(lower_bound=0)
    pieces = {name: (level.to_numpy(), (level * durations).to_numpy()) for name, level in levels.items()}
    sums = defaultdict(list)
    for rows in replication_rows(chunk.events):
        # Events are in time order, so a cell is the slice between the events in force at its two edges.
        in_force_at = rows.start + (times[rows].searchsorted(edges, "right") - 1).clip(min=0)
        since_event = (edges - times[in_force_at]).clip(min=0)
        is_empty = np.diff(in_force_at) <= 0
        sums["replication"].append(np.full(grid.count, chunk.events["replication"][rows.start]))
        sums["cell"].append(np.arange(grid.count))
        for name, (level, piece) in pieces.items():
            whole = np.where(is_empty, 0, np.add.reduceat(piece[: rows.stop], in_force_at)[:-1])
            sums[name].append(whole + np.diff(level[in_force_at] * since_event))
    return pl.LazyFrame({name: np.concatenate(parts) for name, parts in sums.items()})


def little_sums(chunk: Chunk, centre: Centre, grid: Grid) -> Iterator[pl.LazyFrame]:
    """Qᵢ against λᵢ·wait, each time that the head of a queue is taken into service. λᵢ must be steady."""
    rates = [c.arrival_rate for c in centre.classes.values()]
    if centre.interval or all(rate is None for rate in rates):
        return
    taken = (
        chunk.lives.lazy()
        .filter("delayed", pl.col("start_row") >= chunk.repeated, terms.is_counted(centre))
        .select("replication", "customer_class", "wait", "start_row", cell=grid.cell(pl.col("arrival")))
        .collect(engine="in-memory")
    )
    queue = pl.lit(pl.Series(chunk.counts.own(Count.QUEUE, taken["start_row"]) + 1.0))
    expected = terms.by_class(rates) * pl.col("wait")
    yield (
        taken.lazy()
        .with_columns(
            little_gap=(queue - expected).abs(), little_queue=pl.when(expected.is_not_null()).then(queue)
        )
        .group_by("replication", "cell", "customer_class")
        .agg(pl.col("little_gap", "little_queue").sum())
    )
