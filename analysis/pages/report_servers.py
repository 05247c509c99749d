"""The stretch of time and the servers that a report's Gantt chart shows."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from analysis.figures.server_spans import BREAK, CALL, IDLE, OFF_DUTY, UNKNOWN, WRAP_UP, server_spans
from analysis.figures.tallies import Tallies
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk, chunks
from analysis.log.clock import Clock
from analysis.log.folder import RunFolder

MOST_SERVERS = 30  # As many rows as fit on a screen.
MOST_BARS = 3000  # Each adds about 100 bytes to the page.
STEADY_CALLS = 30  # Mean calls, end to end, across the chart: enough for a steady pattern.
DAY_CALLS = 500  # The most that can be seen across it.
SPREAD = (math.sqrt(5) - 1) / 2
"""The fractions of its multiples put servers in an order whose first few lie evenly among them all."""


@dataclass(frozen=True)
class ServerSample:
    spans: pl.DataFrame
    start: float
    stop: float
    on_duty: int
    """The servers with some duty in that time, of whom `spans` may have only some."""
    busiest_day: str | None
    """The name of the day shown, in a run of several."""

    @property
    def shown(self) -> int:
        return self.spans["server"].n_unique()


def _around(middle: float, length: float, start: float, stop: float) -> tuple[float, float]:
    first = max(start, min(middle - length / 2, stop - length))
    return first, min(stop, first + length)


def _stretch(centre: Centre, edges: list[float], tallies: Tallies) -> tuple[float, float]:
    """The middle of a steady run. Otherwise the busiest day, or as much around its peak as can be seen."""
    clock = Clock(centre)
    arrivals = tallies["arrivals"].sum(axis=1)
    call = float(tallies["busy_time"].sum() / max(1, tallies["served"].sum()))
    start, stop = centre.warmup, centre.horizon
    if not centre.varies:
        return _around((start + stop) / 2, clock.round_length(STEADY_CALLS * call), start, stop)
    if centre.has_days:
        days = np.array([clock.day(edge) for edge in edges[:-1]])
        own = np.flatnonzero(days == np.bincount(days, arrivals).argmax())
        start, stop = edges[own[0]], edges[own[-1] + 1]
        arrivals = np.where(days == days[own[0]], arrivals, 0)
    if DAY_CALLS * call < stop - start or stop < centre.horizon:
        return _around(edges[arrivals.argmax()], DAY_CALLS * call, start, stop)
    return start, start + DAY_CALLS * call  # The last calls, and any overtime, come after the horizon.


def _in_turn(servers: pl.DataFrame) -> pl.DataFrame:
    """One of each pool, then a second of each, and so on. One more server moves no other forward."""
    turn = (pl.col("server") * SPREAD % 1).rank("ordinal").over("pool")
    return servers.sort(turn, "pool")


def _events(run: RunFolder, start: float, stop: float) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The servers on duty in this time, in turn, and the events of the first of them."""
    kept = run.types.to_frame()
    servers = kept.select("pool", "server")
    reached = False
    for chunk in chunks(run, run.replications()[:1]):
        if not chunk.final and chunk.events["time"][-1] < start:
            continue
        on_duty = chunk.shifts.filter(pl.col("on") < stop, pl.col("off").fill_null(math.inf) > start)
        servers = _in_turn(pl.concat([servers, on_duty.select(servers.columns)]).unique())
        chosen = pl.col("server").is_in(servers["server"].head(MOST_SERVERS).implode())
        fresh = chunk.events[chunk.repeated :] if reached else chunk.events
        kept = pl.concat([kept.filter(chosen), fresh.filter(chosen)])
        reached = True
        if chunk.final or chunk.events["time"][-1] > stop:
            break
    return servers, kept


def server_sample(
    run: RunFolder, centre: Centre, edges: list[float], tallies: Tallies
) -> ServerSample | None:
    """Of the first replication. None if no named server spent any time on a call."""
    if not tallies["busy_time"].any():
        return None
    start, stop = _stretch(centre, edges, tallies)
    servers, events = _events(run, start, stop)
    spans = server_spans(Chunk(events), centre, start, stop)
    activity = pl.col("activity")
    bars = spans.group_by("server").agg(bars=activity.is_in([CALL, WRAP_UP, IDLE, BREAK]).sum())
    fitting = servers.join(bars, "server", maintain_order="left").filter(
        (pl.col("bars").cum_sum() <= MOST_BARS) | (pl.int_range(pl.len()) == 0)
    )
    spans = spans.join(fitting, "server", "semi", maintain_order="left")
    present = spans.filter(~activity.is_in([OFF_DUTY, UNKNOWN]))
    if present.is_empty():
        return None
    # Past the horizon, idle servers stay on duty only until the last call is over.
    end = pl.when(activity == IDLE).then(pl.col("end").clip(upper_bound=centre.horizon)).otherwise("end")
    first, last = present.select(pl.min("begin"), end.max()).row(0)
    spans = spans.with_columns(pl.col("begin", "end").clip(first, last)).filter(
        pl.col("end") > pl.col("begin")
    )
    came = pl.col("begin").filter(~activity.is_in([OFF_DUTY, UNKNOWN])).min().over("server")
    by_pool = ["pool"] if centre.is_modelled else []
    clock = Clock(centre)
    return ServerSample(
        spans=spans.sort(*by_pool, came, "server", "begin"),
        start=first,
        stop=last,
        on_duty=servers.height,
        busiest_day=clock.day_name(clock.day(start)) if centre.has_days else None,
    )
