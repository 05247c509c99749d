"""Events gathered into a row per customer, and a row per spell of duty or wrap-up."""

import polars as pl

from analysis.log.expressions import DEPARTURES, is_event
from analysis.log.schema import FIRST_ATTEMPT, Event

OUTCOMES = pl.Enum(["served", "abandoned", "blocked", "unfinished"])
EXTRAS = {FIRST_ATTEMPT: pl.Int64}
"""Columns that only some logs have, on their arrivals."""
_WHO = ["replication", "customer"]


def lives(events: pl.DataFrame) -> pl.DataFrame:
    """A row per arrival, in order. The `*_row` columns point back into `events`."""
    rows = events.lazy().with_row_index("row")
    extras = [
        pl.col(name) if name in events.columns else pl.lit(None, kind).alias(name)
        for name, kind in EXTRAS.items()
    ]
    arrived = rows.filter(is_event(Event.ARRIVED)).select(
        *_WHO, "customer_class", *extras, arrival="time", arrival_seq="seq", arrival_row="row"
    )
    started = rows.filter(is_event(Event.SERVICE_STARTED)).select(
        *_WHO, "pool", "server", service_start="time", start_seq="seq", start_row="row"
    )
    left = rows.filter(is_event(*DEPARTURES)).select(
        *_WHO, departure="time", departure_row="row", blocked=is_event(Event.BLOCKED)
    )
    start, departure = pl.col("service_start"), pl.col("departure")
    outcome = (
        pl.when(start.is_not_null())
        .then(pl.lit("served", OUTCOMES))
        .when("blocked")
        .then(pl.lit("blocked", OUTCOMES))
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


def spells(events: pl.DataFrame, begins: Event, ends: Event) -> pl.DataFrame:
    """A row for each event of a server that `begins` something, with the time that it `ends`, if it does."""
    duty = events.filter(is_event(begins, ends)).sort("replication", "server", "seq")
    same_server = pl.all_horizontal(pl.col(key) == pl.col(key).shift(-1) for key in ("replication", "server"))
    return (
        duty.with_columns(off=pl.when(same_server).then(pl.col("time").shift(-1)))
        .filter(is_event(begins))
        .select("replication", "server", "pool", "off", on="time", on_seq="seq")
    )
