"""The servers' Gantt chart for an opened run: any stretch of time, and a few servers at a time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from analysis.common.units import format_time
from analysis.figures.server_spans import OFF_DUTY, UNKNOWN, has_breaks, server_spans
from analysis.log.chunks import Chunk, chunks_from
from analysis.log.inferred_duty import LONGEST_BREAK
from analysis.pages.opened_run import OpenedRun
from analysis.pages.report_servers import STEADY_CALLS

ZOOMS = (STEADY_CALLS, 8, 120)
"""Mean calls, end to end, across the chart: the usual view, a closer one and a wider one."""
MOST_CALLS = 10_000
"""On a page of the chart. More take seconds to draw, so a long stretch gets fewer rows."""
FEWEST_ROWS = 5
MOST_ROWS = 25


class Stretch(NamedTuple):
    name: str
    start: float
    stop: float


class ServerPage(NamedTuple):
    spans: pl.DataFrame
    start: float
    stop: float
    """With `start`, the stretch less any time at its ends when none of these servers was there."""
    on_duty: int
    """On this page or any other."""


def _day(run: OpenedRun, time: float) -> Iterator[Stretch]:
    """The open hours of that day, where the load varies and it has not too many calls to draw."""
    centre = run.centre
    clock = run.clock
    if not centre.varies:
        return
    day = clock.day(time)
    used = run.intervals.filter(
        pl.col("customer_class").is_null(), pl.col("arrivals") + pl.col("servers") > 0
    )
    own = [span for span in used.select("start", "end").rows() if clock.day(span[0]) == day]
    if own and own[-1][1] - own[0][0] <= MOST_CALLS / FEWEST_ROWS * run.mean_call:
        # The last calls of a run, and any overtime, come after its horizon.
        overtime = STEADY_CALLS * run.mean_call if own[-1][1] >= centre.horizon else 0
        yield Stretch(f"all of {clock.day_name(clock.day(time))}", own[0][0], own[-1][1] + overtime)


def stretches(run: OpenedRun, time: float) -> list[Stretch]:
    """The views of a moment from which to choose, the best first. There are none if no call took any time."""
    if not run.mean_call:
        return []
    found = list(_day(run, time))
    for length in dict.fromkeys(run.clock.round_length(calls * run.mean_call) for calls in ZOOMS):
        start = max(0.0, time - length / 4)
        found.append(Stretch(format_time(length, run.clock.unit), start, start + length))
    return found


def rows_for(run: OpenedRun, stretch: Stretch) -> int:
    return min(MOST_ROWS, max(FEWEST_ROWS, int(MOST_CALLS * run.mean_call / (stretch.stop - stretch.start))))


def _chunks(run: OpenedRun, replication: int, start: float, stop: float) -> Iterator[Chunk]:
    for chunk in chunks_from(run.folder, replication, run.index.bookmark(replication, start)):
        yield chunk
        if chunk.final or chunk.events["time"][-1] > stop:
            return


def server_page(
    run: OpenedRun, replication: int, stretch: Stretch, *, first: int | None = None, skip: int = 0, limit: int
) -> ServerPage:
    """The pools take turns, so that a page has some of each. One server may be asked to come `first`."""
    _, start, stop = stretch
    on_duty = run.folder.types.to_frame().select("pool", "server")
    for chunk in _chunks(run, replication, start, stop):
        # A spell still open at the chunk's end counts only if the chunk reaches the stretch.
        ends = pl.col("off").fill_null(math.inf if chunk.final else chunk.events["time"][-1])
        here = chunk.shifts.filter(pl.col("on") < stop, ends > start).select(on_duty.columns)
        on_duty = pl.concat([on_duty, here]).drop_nulls().unique()
    server = pl.col("server")
    in_turn = on_duty.sort(server.ne_missing(first), server.rank().over("pool"), "pool")["server"]
    shown = in_turn[skip : skip + limit].implode()
    # A break is known by the duty on both sides of it.
    margin = LONGEST_BREAK / run.clock.unit_seconds if has_breaks(run.centre) else 0
    events = pl.concat(
        chunk.events[chunk.repeated if position else 0 :].filter(server.is_in(shown))
        for position, chunk in enumerate(_chunks(run, replication, start - margin, stop + margin))
    )
    spans = server_spans(Chunk(events), run.centre, start, stop)
    present = spans.filter(~pl.col("activity").is_in([OFF_DUTY, UNKNOWN]))
    if not present.is_empty():
        start, stop = present.select(pl.min("begin"), pl.max("end")).row(0)
    return ServerPage(spans.sort(server.ne_missing(first), "server", "begin"), start, stop, len(on_duty))
