"""Delays and reserves: nobody is served before they allow it, nor kept waiting once they do."""

import polars as pl

from analysis.auditing.findings import Findings
from analysis.auditing.index import Index
from analysis.auditing.policies import by_skill, delay_of, head_arrivals
from analysis.log.centre import Centre
from analysis.log.expressions import is_event
from analysis.log.schema import Count, Event


def check_reserves(index: Index, centre: Centre, findings: Findings) -> None:
    if any(reserves := [pool.reserve for pool in centre.pools.values()]):
        rows = index.new_rows(Event.SERVICE_STARTED)
        kept = index.events[rows].with_columns(
            idle=index.chunk.counts.own(Count.IDLE, rows), reserve=by_skill(centre, reserves).cast(pl.Int64)
        )
        wrong = pl.col("idle") < pl.col("reserve")
        reason = "Pool {pool} takes class {customer_class} only if {reserve} others stay idle, and {idle} do."
        findings.flag("reserve", kept, wrong & (pl.col("reserve") > 0), reason)


def check_delays(index: Index, centre: Centre, findings: Findings) -> None:
    if not any(pool.delay for pool in centre.pools.values()):
        return
    events, chunk = index.events, index.chunk
    early = chunk.lives.filter(pl.col("service_start") < pl.col("arrival") + delay_of(centre))
    reason = "The customer has not waited for the delay of pool {pool}."
    findings.flag("delay", events[early["start_row"]], pl.col("new"), reason)

    # The state is at rest when the clock moves on, and before each arrival, which comes last in its moment.
    time = pl.col("time")
    at_rest = (time > time.shift().clip(lower_bound=chunk.since)) | is_event(Event.ARRIVED)
    later = events.filter("new", at_rest, pl.col("replication").diff() == 0)
    rows = later["row"] - 1

    for i, name in enumerate(centre.classes):
        delaying = [(j, each) for j, each in enumerate(centre.pools.items()) if each[1].delay.get(name)]
        if delaying:
            waiting = index.count(Count.QUEUE, i).gather(rows) > 0
            arrival = pl.lit(head_arrivals(index, name, rows))
        for j, (pool_name, pool) in delaying:
            is_free = index.count(Count.IDLE, j).gather(rows) > pool.reserve.get(name, 0)
            ends = arrival + pool.delay[name]
            is_past = (ends < time) | ((ends == time) & is_event(Event.ARRIVED))
            findings.flag(
                "no-idling",
                later.with_columns(waiting=pl.lit(name), idle=pl.lit(pool_name)),
                is_past & waiting & is_free,
                "Before it, a customer of class {waiting} outlasted the delay of idle pool {idle}.",
            )
