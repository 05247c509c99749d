"""What becomes of those who still wait at closing time, checked against `at_close`."""

import math

import polars as pl

from analysis.auditing.findings import EVERY, Findings
from analysis.auditing.index import Index
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk
from analysis.log.expressions import is_event
from analysis.log.schema import Count, Event


def _closure(centre: Centre, time: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """The start and end of the first closure that has not ended before each time."""
    starts, ends = (
        pl.lit(pl.Series(each, dtype=pl.Float64)) for each in zip(*centre.closures(), strict=True)
    )
    number = ends.search_sorted(time.fill_nan(None).fill_null(0.0), "left")
    return starts.gather(number), ends.gather(number)


def finishing(centre: Centre, time: pl.Expr, since: pl.Expr | None = None) -> pl.Expr:
    """Whether a server may stay for the queue. One with its own duty must have been on it until `since`."""
    if centre.at_close != "finish":
        return pl.lit(False)
    start, _ = _closure(centre, time)
    return (start <= time) & (True if since is None else start <= since)


def check_closing(
    events: pl.DataFrame, index: Index, centre: Centre, spell_ends: pl.Expr | None, findings: Findings
) -> None:
    """Where servers have their own duty, `spell_ends` gives the end of that spell for each event."""
    time = pl.col("time")
    start, end = _closure(centre, time)
    dropped = (time == start) & (centre.at_close == "drop")
    reason = 'Customers are sent away only at closing time, and only if at_close is "drop".'
    findings.flag("closing", events[index.new_rows(Event.EXITED)], ~dropped, reason)
    if centre.at_close == "wait":
        return
    first_closing = centre.closures()[0][0]
    arrivals = events.filter(pl.col("new") & is_event(Event.ARRIVED) & (time >= first_closing))
    late = (start <= time) & (time < end)
    findings.flag("closing", arrivals, late, "The customer arrives while the centre is closed.")
    if centre.at_close == "drop":
        _check_all_left(events, index.chunk, centre, findings)
    else:
        must_stay = finishing(centre, time, spell_ends) & (time < end)
        _check_servers_stay(
            events[index.new_rows(Event.SERVER_OFF)].filter(must_stay), index, centre, findings
        )


def _check_all_left(events: pl.DataFrame, chunk: Chunk, centre: Centre, findings: Findings) -> None:
    # One who arrives at the very moment of opening has the next closure ahead.
    start, _ = _closure(centre, pl.col("arrival") * (1 + 2**-52) + math.ulp(0.0))
    stayed = chunk.customers.filter(pl.coalesce("service_start", "departure", math.inf) > start)
    findings.flag(
        "closing", events[stayed["arrival_row"]], EVERY, "The customer still waits after closing time."
    )


def _check_servers_stay(leaving: pl.DataFrame, index: Index, centre: Centre, findings: Findings) -> None:
    for i, name in enumerate(centre.classes):
        early = leaving.filter(index.count(Count.QUEUE, i).gather(leaving["row"]) > 0)
        if early.is_empty():
            continue
        reserves = {each: centre.pools[each].reserve.get(name, 0) for each in centre.pools_serving(name)}
        reserve = pl.col("pool").cast(pl.String).replace_strict(reserves, default=None, return_dtype=pl.Int64)
        could_serve = reserve <= pl.Series(index.chunk.counts.own(Count.ON_DUTY, early["row"]))
        reason = "The server leaves at closing time, though a customer of class {waiting} still waits."
        findings.flag("closing", early, could_serve, reason, waiting=pl.lit(name))
