"""The measured span of a run, cut into cells."""

import math
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from analysis.common.units import DAY, SECONDS
from analysis.log.centre import Centre
from analysis.log.clock import Clock

BATCHES = 20
NUDGE = 1e-9
"""Of a cell's width. It keeps a time that is exactly on an edge out of the cell before it."""


def _is_multiple(length: float, step: float) -> bool:
    return abs(math.remainder(length, step)) <= NUDGE * step


@dataclass(frozen=True)
class Grid:
    start: float
    stop: float
    origin: float
    """Where the first cell would begin if `start` did not cut it short."""
    width: float
    count: int
    cuts: tuple[float, ...] = ()
    """The edges between cells, where they are not simply `width` apart."""

    @classmethod
    def even(cls, centre: Centre, count: int) -> "Grid":
        start, stop = centre.warmup, centre.horizon
        return cls(start, stop, start, (stop - start) / count, count)

    @classmethod
    def for_intervals(cls, centre: Centre, replications: int) -> "Grid":
        """Replications are the samples behind an interval; a single run is cut into batches instead."""
        return cls.even(centre, BATCHES if replications == 1 else 1)

    @classmethod
    def every(cls, centre: Centre, width: float, offset: float = 0.0) -> "Grid":
        """Cells that begin at whole multiples of `width`, counted from `offset` before the run."""
        origin = math.floor((centre.warmup + offset) / width + NUDGE) * width - offset
        count = max(1, math.ceil((centre.horizon - origin) / width - NUDGE))
        return cls(centre.warmup, centre.horizon, origin, width, count)

    @classmethod
    def on_clock(cls, centre: Centre, width: float) -> "Grid":
        """Cells counted from midnight. Within a day, those that can follow the scenario's intervals do."""
        clock = Clock(centre)
        seconds = width * SECONDS[centre.time_unit]
        own = centre.interval
        offset = clock.opening / clock.unit_seconds
        if own and centre.is_modelled and seconds < DAY * (1 - NUDGE):
            shorter, longer = sorted((own, width))
            if _is_multiple(longer, shorter) and not _is_multiple(offset, shorter):
                return cls.every(centre, width)
        grid = cls.every(centre, width, offset)
        if not centre.timezone or _is_multiple(SECONDS["hour"], seconds):
            return grid
        # A change of the clocks moves every later edge, and may move one past either end.
        moved = {
            clock.time(clock.opening + (grid.origin + k * width) * clock.unit_seconds)
            for k in range(grid.count + 1)
        }
        cuts = tuple(sorted(cut for cut in moved if grid.start < cut < grid.stop))
        return replace(grid, count=len(cuts) + 1, cuts=cuts)

    def from_zero(self) -> "Grid":
        """The same cells, in a run that begins at this grid's start."""
        cuts = tuple(cut - self.start for cut in self.cuts)
        return Grid(0.0, self.stop - self.start, self.origin - self.start, self.width, self.count, cuts)

    def divided(self, parts: int) -> "Grid":
        """With each cell cut into so many of equal length."""
        if parts == 1:
            return self
        edges = self.edges()
        cuts = np.linspace(edges[:-1], edges[1:], parts, endpoint=False, axis=1).ravel()[1:]
        return replace(self, width=self.width / parts, count=self.count * parts, cuts=tuple(cuts.tolist()))

    def edges(self) -> list[float]:
        cuts = self.cuts or (self.origin + k * self.width for k in range(1, self.count))
        return [self.start, *cuts, self.stop]

    def cell(self, time: pl.Expr) -> pl.Expr:
        if self.count == 1:
            return pl.lit(0, pl.Int32)
        if self.cuts:
            return (
                pl.lit(pl.Series(self.cuts)).search_sorted(time + NUDGE * self.width, "right").cast(pl.Int32)
            )
        return ((time - self.origin) / self.width + NUDGE).clip(0, self.count - 1).cast(pl.Int32)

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
