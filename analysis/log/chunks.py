"""A log of any length, read as a series of small logs that each stand alone.

A chunk is one file, or several short replications together. Ahead of its own events it repeats the
earlier events of every customer still present and every server still on duty, so counting from the top
of a chunk gives the true state, and memory does not depend on the length of the run. Where it repeats
more than a file holds, it takes several files, or else the time would grow with the square of the queue.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analysis.common.progress import Progress
from analysis.log.counts import RunningCounts
from analysis.log.expressions import is_event
from analysis.log.folder import RunFolder
from analysis.log.lives import NO_CUSTOMER, customer_slots, lives, rows_of, spells
from analysis.log.manifest import LogFile
from analysis.log.schema import DEPARTURES, FREES_SERVER, Event

SHORT_REPLICATION = 200_000
"""Those with fewer events are read several at a time, as each chunk has a cost of its own."""
CHUNK_ROWS = 250_000
MOST_REPEATED = 2
"""Repeated rows for each new one. Fewer would save time behind a long queue, and take more memory."""


@dataclass(frozen=True)
class Bookmark:
    """What it takes to start reading a replication at one of its chunks."""

    file: int = 0
    """The position of the chunk's first file among the replication's."""
    since: float = 0.0
    carried: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The events that the chunk repeats."""


BEGINNING = Bookmark()


@dataclass
class Chunk:
    events: pl.DataFrame
    repeated: int = 0
    """How many leading rows an earlier chunk has already shown."""
    since: float = 0.0
    """The time of the earlier chunk's last event."""
    final: bool = True
    """Whether its replications end here."""
    file: int = 0
    """The position of its first file among its replication's."""

    @property
    def bookmark(self) -> Bookmark:
        return Bookmark(self.file, self.since, self.events[: self.repeated])

    @cached_property
    def slots(self) -> NDArray[np.int64]:
        return customer_slots(self.events)

    @cached_property
    def lives(self) -> pl.DataFrame:
        """A row per customer; those still present have no `departure`."""
        return lives(self.events, self.slots)

    @cached_property
    def counts(self) -> RunningCounts:
        return RunningCounts(self.events)

    @cached_property
    def shifts(self) -> pl.DataFrame:
        return spells(self.events, Event.SERVER_ON, Event.SERVER_OFF)

    @cached_property
    def wrap_ups(self) -> pl.DataFrame:
        return spells(self.events, Event.WRAP_UP_STARTED, Event.WRAP_UP_ENDED)

    @cached_property
    def customers(self) -> pl.DataFrame:
        """The customers whose story ends here. Each customer of a run is in one chunk's."""
        return self.lives if self.final else self.lives.filter(pl.col("departure").is_not_null())

    @property
    def busy_spans(self) -> pl.LazyFrame:
        served = self.customers.lazy().drop_nulls("service_start")
        calls = served.select("replication", "pool", "server", begin="service_start", end="departure")
        return calls if self.wrap_ups.is_empty() else pl.concat([calls, self.spans(self.wrap_ups)])

    def spans(self, of: pl.DataFrame) -> pl.LazyFrame:
        """The shifts or wrap-ups that end here."""
        ended = of.lazy().filter(pl.col("off").is_not_null() | self.final)
        return ended.select("replication", "pool", "server", begin="on", end="off")

    @property
    def is_new(self) -> pl.Expr:
        return pl.int_range(pl.len()) >= self.repeated

    def still_open(self) -> pl.DataFrame:
        """The events of the customers still present, and of the spells of duty or wrap-up not yet ended."""
        present = np.ones(self.slots.max(initial=0) + 1, np.bool_)
        present[self.slots[rows_of(self.events, *DEPARTURES)]] = present[NO_CUSTOMER] = False
        on_duty = pl.concat([self.shifts, self.wrap_ups]).filter(pl.col("off").is_null())["on_seq"]
        begins = rows_of(self.events, Event.SERVER_ON, Event.WRAP_UP_STARTED)
        is_kept = present[self.slots]
        is_kept[begins] |= self.events["seq"][begins].is_in(on_duty.implode()).fill_null(False).to_numpy()
        kept = self.events[np.flatnonzero(is_kept)]
        # A `server_on` takes the number of that server's last release, and so keeps the order of the idle.
        releases = self.events.select(pl.col("server", "seq").filter(is_event(*FREES_SERVER)))
        freed = releases.group_by("server").agg(freed=pl.max("seq"))
        seq = pl.when(is_event(Event.SERVER_ON)).then(pl.coalesce("freed", "seq")).otherwise("seq")
        kept = kept.join(freed, "server", "left", maintain_order="left")
        return kept.with_columns(seq=seq).drop("freed")

    def until(self, time: float) -> "Chunk":
        """The chunk cut off after its last event at or before `time`."""
        return Chunk(self.events.filter(pl.col("time") <= time), self.repeated, self.since, final=False)


def chunks(run: RunFolder, replications: Sequence[int], progress: Progress | None = None) -> Iterator[Chunk]:
    done = 0
    total = sum(file.rows for replication in replications for file in run.files[replication])
    for chunk in _chunks(run, replications):
        yield chunk
        done += chunk.events.height - chunk.repeated
        if progress:
            progress(done / max(total, 1))


def _chunks(run: RunFolder, replications: Iterable[int]) -> Iterator[Chunk]:
    short: list[LogFile] = []
    rows = 0
    for replication in replications:
        files = run.files[replication]
        is_short = len(files) == 1 and files[0].rows < SHORT_REPLICATION
        if short and (not is_short or rows >= CHUNK_ROWS):
            yield Chunk(run.read(short))
            short, rows = [], 0
        if is_short:
            short += files
            rows += files[0].rows
        else:
            yield from chunks_from(run, replication)
    if short:
        yield Chunk(run.read(short))


def chunks_from(run: RunFolder, replication: int, bookmark: Bookmark = BEGINNING) -> Iterator[Chunk]:
    """The chunks of one replication, from the bookmarked one on."""
    files, since = run.files[replication], bookmark.since
    carried = bookmark.carried if bookmark.file else run.types.to_frame()
    unread: list[LogFile] = []
    for position, file in enumerate(files[bookmark.file :], bookmark.file):
        unread.append(file)
        if file is not files[-1] and MOST_REPEATED * sum(each.rows for each in unread) < carried.height:
            continue
        first = position + 1 - len(unread)
        events = pl.concat([carried, run.read(unread)], rechunk=True)
        unread = []
        chunk = Chunk(events, carried.height, since, final=file is files[-1], file=first)
        yield chunk
        if not chunk.final and not events.is_empty():
            carried = chunk.still_open()
            since = events["time"][-1]
