"""Events gathered into a row per customer, and a row per spell of duty."""

import polars as pl

from analysis.log.expressions import DEPARTURES, is_event
from analysis.log.schema import Event

OUTCOMES = pl.Enum(["served", "abandoned", "blocked", "unfinished"])
_WHO = ["replication", "customer"]


def lives(events: pl.DataFrame) -> pl.DataFrame:
    """A row per arrival, in order. The `*_row` columns point back into `events`."""
    rows = events.lazy().with_row_index("row")
    arrived = rows.filter(is_event(Event.ARRIVED)).select(
        *_WHO, "customer_class", arrival="time", arrival_seq="seq", arrival_row="row"
    )
    started = rows.filter(is_event(Event.SERVICE_STARTED)).select(
        *_WHO, "pool", "server", service_start="time", start_seq="seq", start_row="row"
    )
    left = rows.filter(is_event(*DEPARTURES)).select(*_WHO, departure="time", departure_row="row")
    start, departure = pl.col("service_start"), pl.col("departure")
    outcome = (
        pl.when(start.is_not_null())
        .then(pl.lit("served", OUTCOMES))
        .when(departure.is_not_null())
        .then(pl.lit("abandoned", OUTCOMES))
        .otherwise(pl.lit("unfinished", OUTCOMES))
    )
    return (
        arrived.join(started, on=_WHO, how="left", maintain_order="left")
        .join(left, on=_WHO, how="left", maintain_order="left")
        .with_columns(
            outcome=outcome,
            wait=pl.coalesce(start, departure) - pl.col("arrival"),
            handle_time=departure - start,
            # A customer who finds an idle server starts in the very next event.
            delayed=pl.col("start_seq").ne_missing(pl.col("arrival_seq") + 1),
        )
        .collect(engine="in-memory")
    )


def shifts(events: pl.DataFrame) -> pl.DataFrame:
    """A row per `server_on`, with the time of the `server_off` that follows it, if any."""
    duty = events.filter(is_event(Event.SERVER_ON, Event.SERVER_OFF)).sort("replication", "server", "seq")
    same_server = pl.all_horizontal(pl.col(key) == pl.col(key).shift(-1) for key in ("replication", "server"))
    return (
        duty.with_columns(off=pl.when(same_server).then(pl.col("time").shift(-1)))
        .filter(is_event(Event.SERVER_ON))
        .select("replication", "server", "pool", "off", on="time", on_seq="seq")
    )
