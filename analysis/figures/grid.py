"""The measured span of a run, cut into cells of equal length."""

import math
from dataclasses import dataclass

import polars as pl

from analysis.log.centre import Centre

BATCHES = 20


@dataclass(frozen=True)
class Grid:
    start: float
    stop: float
    origin: float
    """Where the first cell would begin if `start` did not cut it short."""
    width: float
    count: int

    @classmethod
    def even(cls, centre: Centre, count: int) -> "Grid":
        start, stop = centre.warmup, centre.horizon
        return cls(start, stop, start, (stop - start) / count, count)

    @classmethod
    def for_intervals(cls, centre: Centre, replications: int) -> "Grid":
        """Replications are the samples behind an interval; a single run is cut into batches instead."""
        return cls.even(centre, BATCHES if replications == 1 else 1)

    @classmethod
    def every(cls, centre: Centre, width: float) -> "Grid":
        """Cells that begin at whole multiples of `width`."""
        origin = math.floor(centre.warmup / width + 1e-9) * width
        count = max(1, math.ceil((centre.horizon - origin) / width - 1e-9))
        return cls(centre.warmup, centre.horizon, origin, width, count)

    def edges(self) -> list[float]:
        return [self.start, *(self.origin + k * self.width for k in range(1, self.count)), self.stop]

    def cell(self, time: pl.Expr) -> pl.Expr:
        # The nudge keeps a time that is exactly on an edge out of the cell before it.
        return ((time - self.origin) / self.width + 1e-9).clip(0, self.count - 1).cast(pl.Int32)

    def cut(self, spans: pl.LazyFrame) -> pl.LazyFrame:
        """Split rows with `begin` and `end` into a row per `cell` that they cover, with its `duration`."""
        begin, end, cell = pl.col("begin"), pl.col("end"), pl.col("cell")
        spans = spans.with_columns(
            begin.clip(lower_bound=self.start), end.fill_null(self.stop).clip(upper_bound=self.stop)
        ).filter(end > begin)
        if self.count == 1:
            return spans.with_columns(cell=pl.lit(0, pl.Int32), duration=end - begin)
        spans = spans.with_columns(cell=self.cell(begin), last=self.cell(end))
        edges = pl.lit(pl.Series(self.edges(), dtype=pl.Float64))
        inside = spans.filter(cell == pl.col("last")).with_columns(duration=end - begin)
        across = (
            spans.filter(cell != pl.col("last"))
            .with_columns(cell=pl.int_ranges(cell, pl.col("last") + 1, dtype=pl.Int32))
            .explode("cell")
            .with_columns(
                duration=pl.min_horizontal(end, edges.gather(cell + 1))
                - pl.max_horizontal(begin, edges.gather(cell))
            )
            .filter(pl.col("duration") > 0)
        )
        return pl.concat([inside, across])
