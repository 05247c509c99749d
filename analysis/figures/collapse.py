"""State-space collapse along the sample path: how closely queues and idleness keep their ratios."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analysis.common.by_interval import ZERO, ByInterval
from analysis.figures import terms
from analysis.figures.grid import Grid
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk
from analysis.log.expressions import idle_change, in_force, queue_change
from analysis.log.lives import replication_rows


class Counts:
    """The customers waiting by class, or the servers idle by pool, just after each event of a chunk."""

    def __init__(self, chunk: Chunk, change: pl.Expr, column: str) -> None:
        found = chunk.events.select(
            change.fill_null(0), owner=pl.col(column).to_physical().cast(pl.Int16).fill_null(-1)
        )
        self._change, self._owner = (each.to_numpy() for each in found)
        self._replications = replication_rows(chunk.events)

    def total(self) -> NDArray[np.int32]:
        return self._accumulated(self._change.copy())

    def of(self, index: int) -> NDArray[np.int32]:
        return self._accumulated(self._change * (self._owner == index))

    def _accumulated(self, changes: NDArray[np.int32]) -> NDArray[np.int32]:
        """In numpy, which adds up ten times as fast as polars."""
        for rows in self._replications:
            np.cumsum(changes[rows], dtype=np.int32, out=changes[rows])
        return changes


def _can_stray(names: Sequence[str], ratios: Mapping[str, ByInterval]) -> bool:
    """Without ratios there is no gap to report, and a lone class or pool with the whole share has none."""
    return bool(ratios) and not (len(names) == 1 and set(ratios.get(names[0], ZERO).values) == {1})


def imbalance(
    chunk: Chunk, centre: Centre, counts: Counts, names: Sequence[str], ratios: Mapping[str, ByInterval]
) -> pl.Series:
    """Σ|count − ratio·total| after each event."""
    # Those with no share are out by their whole count, so start from the total and correct the others.
    time, total = pl.col("time").clip(lower_bound=chunk.since), pl.Series(counts.total(), dtype=pl.Float64)
    gap = total
    for index, name in enumerate(names):
        if ratio := ratios.get(name):
            count = pl.Series(counts.of(index), dtype=pl.Float64)
            share = in_force(ratio, centre, time) * total
            gap = chunk.events.select((share - count).abs() - count + gap).to_series()
    return gap


def gap_sums(chunk: Chunk, centre: Centre, grid: Grid) -> Iterator[pl.LazyFrame]:
    """The numerators of `queue_gap` and `idle_gap`."""
    kinds = {
        "queue_gap": (queue_change(), "customer_class", list(centre.classes), centre.routing.queue_ratios),
        "idle_gap": (idle_change(), "pool", list(centre.pools), centre.routing.idle_ratios),
    }
    gaps = {
        name: imbalance(chunk, centre, Counts(chunk, change, column), names, ratios)
        for name, (change, column, names, ratios) in kinds.items()
        if _can_stray(names, ratios)
    }
    if gaps and not chunk.events.is_empty():
        yield _areas(chunk, grid, gaps)


def _areas(chunk: Chunk, grid: Grid, levels: Mapping[str, pl.Series]) -> pl.LazyFrame:
    """By replication and cell, the integrals of levels that hold from each event to the next."""
    opening = min(max(grid.start, chunk.since), grid.stop)
    time = chunk.events["time"].fill_null(strategy="forward").fill_null(0).clip(opening, grid.stop)
    times, edges = time.to_numpy(), np.array(grid.edges()).clip(max=grid.stop if chunk.final else time[-1])
    durations = (time.shift(-1, fill_value=0) - time).clip(lower_bound=0)
    pieces = {name: (level.to_numpy(), (level * durations).to_numpy()) for name, level in levels.items()}
    sums = defaultdict(list)
    for rows in replication_rows(chunk.events):
        # Events are in time order, so a cell is the slice between the events in force at its two edges.
        in_force_at = rows.start + (times[rows].searchsorted(edges, "right") - 1).clip(min=0)
        since_event, is_empty = (edges - times[in_force_at]).clip(min=0), np.diff(in_force_at) <= 0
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
    queues, rows = Counts(chunk, queue_change(), "customer_class"), taken["start_row"].to_numpy()
    own_class, left_behind = taken["customer_class"].to_physical().to_numpy(), np.zeros(taken.height)
    for index in range(len(rates)):
        left_behind += queues.of(index).take(rows) * (own_class == index)
    queue, expected = pl.lit(pl.Series(left_behind + 1)), terms.by_class(rates) * pl.col("wait")
    yield (
        taken.lazy()
        .with_columns(
            little_gap=(queue - expected).abs(), little_queue=pl.when(expected.is_not_null()).then(queue)
        )
        .group_by("replication", "cell", "customer_class")
        .agg(pl.col("little_gap", "little_queue").sum())
    )
