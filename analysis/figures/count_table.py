"""`counts`: queue lengths and busy and idle servers over time."""

import polars as pl

from analysis.log.centre import Centre
from analysis.log.chunks import Chunk, chunks
from analysis.log.folder import RunFolder, RunPath
from analysis.log.schema import Count


def counts_after(chunk: Chunk, centre: Centre, rows: pl.Series) -> pl.DataFrame:
    """The counts just after each of these events, under the column names of `counts`."""
    counted = [Count.QUEUE, Count.BUSY, Count.IDLE]
    if centre.wraps_up:
        counted.append(Count.WRAP_UP)
    return pl.DataFrame(
        [
            pl.Series(f"{count.name.lower()}:{name}", chunk.counts.of(count, position)).gather(rows)
            for count in counted
            for position, name in enumerate(centre.classes if count is Count.QUEUE else centre.pools)
        ]
    )


def _serving_after(chunk: Chunk, centre: Centre, rows: pl.Series) -> list[pl.Series]:
    return [
        pl.Series(f"serving:{name}:{pool}", chunk.counts.serving(i, j)).gather(rows)
        for i, name in enumerate(centre.classes)
        for j, pool in enumerate(centre.pools)
        if name in centre.pools[pool].serves
    ]


def counts_at(folder: RunFolder, replication: int, times: pl.Series) -> pl.DataFrame:
    """The counts that hold at each of these rising times."""
    found = []
    for chunk in chunks(folder, [replication]):
        clock = chunk.events["time"]
        due = len(times) if chunk.final else times.search_sorted(clock[-1], "left")
        rows = clock.search_sorted(times[:due], "right").cast(pl.Int64) - 1
        # Before the first event there is no row, and every count is 0.
        rows = rows.set(rows < 0, None)
        found.append(counts_after(chunk, folder.centre, rows).fill_null(0).with_columns(time=times[:due]))
        times = times[due:]
        if times.is_empty():
            break
    return pl.concat(found)


def counts(run: RunPath, *, replication: int | None = None) -> pl.DataFrame:
    """A row for each moment at which something happened, with the counts that hold until the next.

    The columns are `replication`, `time`, then `queue:CLASS`, `busy:POOL` and `idle:POOL` for each name.
    Where there is wrap-up, `wrap_up:POOL` counts those of the busy who are doing it.
    `serving:CLASS:POOL` counts those of the busy who are on a call of that class.
    """
    folder = RunFolder(run)
    parts = []
    for chunk in chunks(folder, folder.replications(replication)):
        rows = pl.int_range(chunk.repeated, chunk.events.height, eager=True)
        found = chunk.events["replication", "time"][rows].hstack(counts_after(chunk, folder.centre, rows))
        parts.append(found.hstack(_serving_after(chunk, folder.centre, rows)))
    return pl.concat(parts).unique(["replication", "time"], keep="last", maintain_order=True)
