"""`state`: who was waiting, and who was serving whom."""

from collections.abc import Iterator

import polars as pl
from pydantic import Field

from analysis.common.record import Record
from analysis.common.result import Result, flat
from analysis.common.table import Table
from analysis.common.units import TimeUnit
from analysis.log.clock import Clock
from analysis.log.expressions import change
from analysis.log.folder import RunFolder, RunPath
from analysis.log.schema import Count
from analysis.log.window import open_at


class Waiting(Record):
    customer: int
    customer_class: str = Field(serialization_alias="class")
    arrival: float
    waited: float


class Serving(Record):
    server: int | None
    pool: str
    customer: int
    customer_class: str = Field(serialization_alias="class")
    since: float


class State(Result):
    time: float
    clock: str
    time_unit: TimeUnit
    replication: int
    queues: dict[str, int]
    busy: dict[str, int]
    wrapping_up: dict[str, int]
    """Of the busy."""
    idle: dict[str, int]
    waiting: list[Waiting]
    serving: list[Serving]

    def _headline(self) -> str:
        waiting, busy, idle = (sum(each.values()) for each in (self.queues, self.busy, self.idle))
        return f"At {self.clock}: {waiting:,} waiting, {busy:,} busy and {idle:,} idle"

    def _parts(self) -> Iterator[Table | str]:
        from analysis.explaining.tables import count_tables

        yield from count_tables(self)

    def to_frame(self) -> pl.DataFrame:
        """A row for each customer present. Those who wait have no pool."""
        whole = dict.fromkeys(("customer", "server"), pl.Int64)
        words = dict.fromkeys(("customer_class", "pool"), pl.String)
        times = dict.fromkeys(("arrival", "waited", "since"), pl.Float64)
        return pl.DataFrame(list(map(flat, [*self.waiting, *self.serving])), whole | words | times)


def state(run: RunPath, at: float | str, *, replication: int | None = None) -> State:
    """The centre once every event at or before `at` has happened, in the first replication by default."""
    folder = RunFolder(run)
    centre = folder.centre
    clock = Clock(folder.centre)
    time = clock.read("at", at)
    replication = folder.one_replication(replication)
    chunk = open_at(folder, replication, time)
    waiting = chunk.lives.filter(pl.col("service_start").is_null()).with_columns(
        waited=time - pl.col("arrival")
    )
    serving = (
        chunk.lives.drop_nulls("service_start").rename({"service_start": "since"}).sort("pool", "server")
    )

    def by_pool(count: Count) -> dict[str, int]:
        totals = dict(chunk.events.group_by("pool").agg(total=change(count).sum()).rows())
        return {pool: totals.get(pool, 0) for pool in centre.pools}

    free = chunk.events.with_columns(free=change(Count.IDLE)).group_by("pool", "server").agg(pl.sum("free"))
    free = free.filter(pl.col("free") > 0)
    return State(
        time=time,
        clock=clock.show(time),
        time_unit=centre.time_unit,
        replication=replication,
        queues=dict.fromkeys(centre.classes, 0) | dict(waiting["customer_class"].value_counts().rows()),
        busy=by_pool(Count.BUSY),
        wrapping_up=by_pool(Count.WRAP_UP),
        idle=dict.fromkeys(centre.pools, 0) | dict(free["pool"].value_counts().rows()),
        waiting=[Waiting(**row) for row in waiting.rows(named=True)],
        serving=[Serving(**row) for row in serving.rows(named=True)],
    )
