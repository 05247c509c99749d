"""A stretch of one replication, as a log that stands alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from analysis.common.errors import InputError
from analysis.log.chunks import BEGINNING, Bookmark, Chunk, chunks_from
from analysis.log.clock import Clock
from analysis.log.expressions import change
from analysis.log.folder import RunFolder
from analysis.log.schema import Count


def _reaching(stream: Iterator[Chunk], time: float) -> Chunk:
    """The first chunk that goes on past `time`, or else the last."""
    return next(chunk for chunk in stream if chunk.final or chunk.events["time"][-1] > time)


def open_at(run: RunFolder, replication: int, time: float) -> Chunk:
    """The events of those present and on duty once everything up to `time` has happened."""
    return Chunk(_reaching(chunks_from(run, replication), time).until(time).still_open(), final=False)


@dataclass(frozen=True)
class Window:
    chunk: Chunk
    """Its repeated events give the state at the start, and its new ones run to the stop."""
    lives: pl.DataFrame
    """Of everyone in the chunk, followed to the end."""


def _refuse_excess(run: RunFolder, events: pl.DataFrame, start: float, most_events: int) -> None:
    """The state at the start and the events after it each have the limit, as their remedies differ."""
    opening = events.filter(pl.col("time") <= start)
    if opening.height > most_events:
        waiting, on_duty = (
            opening.select(change(count).sum()).item() for count in (Count.QUEUE, Count.ON_DUTY)
        )
        raise InputError(
            f"{run.path}: the centre is too full to replay at {Clock(run.centre).show(start)}, with "
            f"{waiting:,} waiting and {on_duty:,} on duty. A page holds about {most_events:,} in all. "
            "Set --from to a time with fewer, or use `sbr state`."
        )
    if events.height - opening.height > most_events:
        raise InputError(
            f"{run.path}: that window is past the limit of {most_events:,} events. "
            "Bring --from and --to closer."
        )


def window(
    run: RunFolder,
    replication: int,
    start: float,
    stop: float,
    most_events: int,
    bookmark: Bookmark = BEGINNING,
) -> Window:
    """Reading begins at `bookmark`, which must come before `start`."""
    stream = chunks_from(run, replication, bookmark)
    chunk = _reaching(stream, just_before := math.nextafter(start, -math.inf))
    opening = chunk.until(just_before).still_open()
    parts = [opening]
    inside = pl.col("time").is_between(start, stop)
    while True:
        parts.append(chunk.events[chunk.repeated :].filter(inside))
        _refuse_excess(run, pl.concat(parts), start, most_events)
        if chunk.final or chunk.events["time"][-1] > stop:
            break
        chunk = next(stream)
    shown = Chunk(pl.concat(parts, rechunk=True), opening.height, start, final=False)
    later = (pl.col("time") > stop) & pl.col("customer").is_in(shown.lives["customer"].implode())
    while True:
        parts.append(chunk.events[chunk.repeated :].filter(later))
        followed = Chunk(pl.concat(parts, rechunk=True)).lives
        if chunk.final or not followed["departure"].has_nulls():
            return Window(shown, followed)
        chunk = next(stream)
