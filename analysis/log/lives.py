"""Events gathered into a row per customer, and a row per spell of duty or wrap-up."""

import polars as pl

from analysis.log.expressions import DEPARTURES, is_event
from analysis.log.schema import FIRST_ATTEMPT, RECORD_COLUMNS, Event

OUTCOMES = pl.Enum(["served", "abandoned", "blocked", "exited", "unfinished"])
EXTRAS = (FIRST_ATTEMPT, *RECORD_COLUMNS)
_WHO = ["replication", "customer"]


def lives(events: pl.DataFrame) -> pl.DataFrame:
    """A row per arrival, in order. The `*_row` columns point back into `events`."""
    rows, extras = events.lazy().with_row_index("row"), [name for name in EXTRAS if name in events.columns]
    arrived = rows.filter(is_event(Event.ARRIVED)).select(
        *_WHO, "customer_class", *extras, arrival="time", arrival_seq="seq", arrival_row="row"
    )
    started = rows.filter(is_event(Event.SERVICE_STARTED)).select(
        *_WHO, "pool", "server", service_start="time", start_seq="seq", start_row="row"
    )
    left = rows.filter(is_event(*DEPARTURES)).select(*_WHO, "event", departure="time", departure_row="row")
    start, departure = pl.col("service_start"), pl.col("departure")
    by_departure = pl.Series([kind.name.lower() if kind in DEPARTURES else None for kind in Event]).cast(
        OUTCOMES, strict=False
    )
    outcome = (
        pl.when(start.is_not_null())
        .then(pl.lit("served", OUTCOMES))
        .otherwise(
            pl.lit(by_departure)
            .gather(pl.col("event").to_physical())
            .fill_null(pl.lit("unfinished", OUTCOMES))
        )
    )
    found = (
        arrived.join(started, on=_WHO, how="left", maintain_order="left")
        .join(left, on=_WHO, how="left", maintain_order="left")
        .with_columns(
            outcome=outcome,
            wait=pl.coalesce(start, departure) - pl.col("arrival"),
            handle_time=departure - start,
            # A customer who finds an idle server starts at once, in the very next event.
            delayed=pl.col("start_seq").ne_missing(pl.col("arrival_seq") + 1) | (start > pl.col("arrival")),
        )
        .drop("event")
    )
    if FIRST_ATTEMPT not in extras:
        found = found.with_columns(first_attempt=pl.lit(None, pl.Int64))
    return (_less_the_unknown(found) if "unknown" in extras else found).collect(engine="in-memory")


def _less_the_unknown(found: pl.LazyFrame) -> pl.LazyFrame:
    """A record that lacks a time still has its events, with no time between them."""

    def lacks(what: str) -> pl.Expr:
        return pl.col("unknown").str.contains(what, literal=True).fill_null(False)

    return found.with_columns(
        pl.when(~lacks("wait") & ~lacks("outcome")).then("wait"),
        pl.when(~lacks("handle_time")).then("handle_time"),
        outcome=pl.when(lacks("outcome")).then(pl.lit("unfinished", OUTCOMES)).otherwise("outcome"),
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
