"""Events gathered into a row per customer, and a row per spell of duty or wrap-up."""

from functools import reduce
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analysis.log.expressions import is_event
from analysis.log.schema import DEPARTURES, FIRST_ATTEMPT, RECORD_COLUMNS, Event

OUTCOMES = pl.Enum(["served", "abandoned", "blocked", "exited", "unfinished"])
EXTRAS = (FIRST_ATTEMPT, *RECORD_COLUMNS)
NO_CUSTOMER = 0
_OUTCOME_OF_EVENT = pl.Series([kind.name.lower() if kind in DEPARTURES else None for kind in Event]).cast(
    OUTCOMES, strict=False
)


def rows_of(events: pl.DataFrame, *kinds: Event) -> NDArray[np.intp]:
    numbers = events["event"].to_physical().to_numpy()
    return np.flatnonzero(reduce(np.logical_or, (numbers == kind.value for kind in kinds)))


def replication_rows(events: pl.DataFrame) -> list[slice]:
    """The rows of each replication in turn."""
    if not events.is_empty() and events["replication"][0] == events["replication"][-1]:
        return [slice(0, events.height)]
    ends = events["replication"].rle().struct.field("len").cum_sum()
    return [slice(first, end) for first, end in pairwise([0, *ends])]


def customer_slots(events: pl.DataFrame) -> NDArray[np.int64]:
    """For each row, a small number that only the rows of the same customer share, or else `NO_CUSTOMER`.

    Customers are numbered in order, so counting back from a replication's latest gives nearly all of them
    a slot among its rows. The rest, who came long before or have a damaged number, get the slots after those.
    """
    named = events["customer"].is_not_null().to_numpy()
    slots = events["customer"].fill_null(0).to_numpy(writable=True)
    is_far = named.copy()
    for rows in replication_rows(events):
        own = slots[rows]
        own += rows.stop - own.max(initial=0)
        is_far[rows] &= (own <= rows.start) | (own > rows.stop)
    if (far := np.flatnonzero(is_far)).size:
        ranks = events.select(pl.struct(pl.col("replication", "customer").gather(far)).rank("dense"))
        slots[far] = events.height + ranks.to_series().to_numpy()
    slots[~named] = NO_CUSTOMER
    return slots


def lives(events: pl.DataFrame, slots: NDArray[np.int64]) -> pl.DataFrame:
    """A row per arrival, in order. The `*_row` columns point back into `events`.

    Where a damaged log starts or ends a visit twice, the first time counts.
    """
    arrivals = rows_of(events, Event.ARRIVED)
    own_slots = slots[arrivals]
    size = slots.max(initial=0) + 1
    no_row = events.height

    def own_row(*kinds: Event) -> pl.Series:
        rows = rows_of(events, *kinds)
        by_slot = np.full(size, no_row, np.uint32)
        np.minimum.at(by_slot, slots[rows], rows.astype(np.uint32))
        by_slot[NO_CUSTOMER] = no_row
        found = pl.Series(by_slot[own_slots])
        return found.set(found == no_row, None)

    def taken(rows: pl.Series, name: str, *same: str, **renamed: str) -> list[pl.Series]:
        return [*events.select(*same, **renamed)[rows], rows.alias(name)]

    extras = [name for name in EXTRAS if name in events.columns]
    arrived = pl.Series(arrivals, dtype=pl.UInt32)
    who = ("replication", "customer", "customer_class", *extras)
    started, left = own_row(Event.SERVICE_STARTED), own_row(*DEPARTURES)
    gathered = pl.LazyFrame(
        taken(arrived, "arrival_row", *who, arrival="time", arrival_seq="seq")
        + taken(started, "start_row", "pool", "server", service_start="time", start_seq="seq")
        + taken(left, "departure_row", "event", departure="time")
    )
    start, departure = pl.col("service_start"), pl.col("departure")
    unserved = (
        pl.lit(_OUTCOME_OF_EVENT)
        .gather(pl.col("event").to_physical())
        .fill_null(pl.lit("unfinished", OUTCOMES))
    )
    found = gathered.with_columns(
        outcome=pl.when(start.is_not_null()).then(pl.lit("served", OUTCOMES)).otherwise(unserved),
        wait=pl.coalesce(start, departure) - pl.col("arrival"),
        handle_time=departure - start,
        # A customer who finds an idle server starts at once, in the very next event.
        delayed=pl.col("start_seq").ne_missing(pl.col("arrival_seq") + 1) | (start > pl.col("arrival")),
    ).drop("event")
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
    duty = events[rows_of(events, begins, ends)].lazy().sort("replication", "server", "seq")
    same_server = pl.all_horizontal(pl.col(key) == pl.col(key).shift(-1) for key in ("replication", "server"))
    return (
        duty.with_columns(off=pl.when(same_server).then(pl.col("time").shift(-1)))
        .filter(is_event(begins))
        .select("replication", "server", "pool", "off", on="time", on_seq="seq")
        .collect(engine="in-memory")
    )
