"""Polars expressions over the event columns."""

from collections.abc import Sequence

import polars as pl

from analysis.log.schema import Event

JOINS_QUEUE = (Event.ARRIVED,)
LEAVES_QUEUE = (Event.SERVICE_STARTED, Event.ABANDONED)
DEPARTURES = (Event.SERVICE_ENDED, Event.ABANDONED)
FREES_SERVER = (Event.SERVER_ON, Event.SERVICE_ENDED)
TAKES_SERVER = (Event.SERVER_OFF, Event.SERVICE_STARTED)


def is_event(*kinds: Event) -> pl.Expr:
    return pl.any_horizontal(pl.col("event").to_physical() == kind.value for kind in kinds)


def _change(up: tuple[Event, ...], down: tuple[Event, ...]) -> pl.Expr:
    steps = pl.Series([(kind in up) - (kind in down) for kind in Event], dtype=pl.Int32)
    return pl.lit(steps).gather(pl.col("event").to_physical())


def queue_change() -> pl.Expr:
    """What an event adds to its class's queue. A customer served at once passes through in no time."""
    return _change(JOINS_QUEUE, LEAVES_QUEUE)


def idle_change() -> pl.Expr:
    return _change(FREES_SERVER, TAKES_SERVER)


def busy_change() -> pl.Expr:
    return _change((Event.SERVICE_STARTED,), (Event.SERVICE_ENDED,))


def duty_change() -> pl.Expr:
    return _change((Event.SERVER_ON,), (Event.SERVER_OFF,))


def lookup(column: str, values: Sequence[object], kind: type[pl.DataType] = pl.Float64) -> pl.Expr:
    """For each row, the value at the position of its class or pool."""
    return pl.lit(pl.Series(values, dtype=kind)).gather(pl.col(column).to_physical())


def within(column: str, index: int, change: pl.Expr) -> pl.Expr:
    """The change where the event belongs to the class or pool at `index`, and 0 elsewhere."""
    return change * pl.col(column).to_physical().eq_missing(index).cast(pl.Int32)
