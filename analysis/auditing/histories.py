"""Each customer's and each server's events, checked against the event before them."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from analysis.auditing.findings import Findings
from analysis.auditing.index import NO_ROW, UNKNOWN, Index
from analysis.auditing.policies import by_skill
from analysis.log.centre import Centre
from analysis.log.expressions import is_event
from analysis.log.schema import Event

ARRIVED, STARTED, ENDED = Event.ARRIVED, Event.SERVICE_STARTED, Event.SERVICE_ENDED
ON, OFF = Event.SERVER_ON, Event.SERVER_OFF

CUSTOMER_STEPS: dict[Event, list[Event | None]] = {
    ARRIVED: [None],
    STARTED: [ARRIVED],
    Event.ABANDONED: [ARRIVED],
    Event.BLOCKED: [ARRIVED],
    Event.EXITED: [ARRIVED],
    ENDED: [STARTED],
}
"""What may come just before each event; None is nothing at all."""
SERVER_STEPS: dict[Event, list[Event | None]] = {
    ON: [None, OFF],
    STARTED: [ON, ENDED, Event.WRAP_UP_ENDED],
    ENDED: [STARTED],
    # A chunk may begin between a service and its wrap-up, and then shows only `server_on` before it.
    Event.WRAP_UP_STARTED: [ON, ENDED],
    Event.WRAP_UP_ENDED: [Event.WRAP_UP_STARTED],
    OFF: [ON, ENDED, Event.WRAP_UP_ENDED],
}


def _history(
    index: Index, who: str, steps: Mapping[Event, list[Event | None]], *compared: str
) -> pl.DataFrame:
    """Each event beside the same customer's or server's last one. Those of nobody are not `new`."""
    events, links = index.events, index.links(who, skip_unknown=True)
    before = pl.Series(links.before).cast(pl.UInt32, strict=False)  # NO_ROW becomes null.
    last_kinds = np.append(index.kinds, np.uint8(UNKNOWN)).take(links.before)
    allowed = np.ones((UNKNOWN + 1, UNKNOWN + 1), bool)
    for event, lasts in steps.items():
        allowed[event] = [last in lasts for last in (*Event, None)]
    out_of_step = ~allowed.take(index.kinds * np.uint8(UNKNOWN + 1) + last_kinds)
    named = pl.col(who).is_not_null() & pl.col("event").is_not_null()
    return events.with_columns(
        *events.select(pl.col("event", *compared).name.prefix("last_"))[before],
        new=pl.col("new") & named,
        out_of_step=pl.col("new") & named & pl.Series(out_of_step),
        is_last=named & pl.Series(links.after == NO_ROW),
    )


def _changed(column: str) -> pl.Expr:
    return pl.col("new") & (pl.col(column) != pl.col(f"last_{column}"))


def check_customers(index: Index, centre: Centre, findings: Findings) -> None:
    lives = _history(index, "customer", CUSTOMER_STEPS, "customer_class", "server")
    wrong, first = lives.filter("out_of_step"), pl.col("last_event").is_null()
    findings.flag("life", wrong, first, "The customer is not in the centre.")
    findings.flag("life", wrong, ~first, "It cannot follow the customer's {last_event}.")
    findings.flag(
        "life", lives, _changed("customer_class"), "The customer was of class {last_customer_class}."
    )
    findings.flag("life", lives, _changed("server"), "The service was begun by server {last_server}.")
    if patient := [name for name in centre.classes if not centre.can_abandon(name)]:
        gives_up = pl.col("new") & is_event(Event.ABANDONED) & pl.col("customer_class").is_in(patient)
        findings.flag("life", lives, gives_up, "Customers of class {customer_class} never abandon.")
    if index.chunk.final:
        unended = lives.filter(pl.col("is_last") & is_event(ARRIVED, STARTED))
        findings.flag("life", unended, is_event(STARTED), "The service never ends.")
        servable = [
            c
            for pool in centre.pools.values()
            for c in pool.serves
            if pool.size.values[-1] > pool.reserve.get(c, 0) and not centre.staff
        ]
        stranded = is_event(ARRIVED) & pl.col("customer_class").is_in(servable)
        findings.flag("life", unended, stranded, "The customer has no outcome, yet servers had the skill.")


def check_servers(index: Index, centre: Centre, findings: Findings) -> None:
    servers = _history(index, "server", SERVER_STEPS, "customer", "pool")
    wrong, last = servers.filter("out_of_step"), pl.col("last_event").to_physical()
    off_duty, holding = last.fill_null(OFF.value) == OFF.value, last.eq_missing(STARTED.value)
    findings.flag("duty", wrong, off_duty, "The server is not on duty.")
    findings.flag("duty", wrong, is_event(ON), "The server is on duty already.")
    if index.chunk.final:
        stays = pl.col("is_last") & ~is_event(OFF)
        findings.flag("duty", servers, stays, "It is the server's last event, so they never go off duty.")
    at_work = ~off_duty & ~is_event(ON)
    findings.flag("one-at-a-time", wrong, at_work & holding, "The server still has customer {last_customer}.")
    findings.flag("one-at-a-time", wrong, at_work & ~holding, "It cannot follow the server's {last_event}.")
    swapped = is_event(ENDED) & holding & _changed("customer")
    findings.flag("one-at-a-time", servers, swapped, "The server had customer {last_customer}.")
    findings.flag("skills", servers, _changed("pool"), "The server belongs to pool {last_pool}.")
    unskilled = by_skill(centre, [dict.fromkeys(pool.serves, 1) for pool in centre.pools.values()]) == 0
    starts = index.new_rows(STARTED)
    starts = starts.filter(servers.select("pool", "customer_class")[starts].select(unskilled).to_series())
    reason = "Pool {pool} does not serve class {customer_class}."
    findings.flag("skills", servers[starts], pl.col("new"), reason)


class Numbering:
    """Checks that run on from one chunk to the next."""

    def __init__(self) -> None:
        self.last_seq = self.last_arrival = -1

    def check(self, index: Index, centre: Centre, findings: Findings) -> None:
        chunk, time = index.chunk, pl.col("time")
        new = index.events[chunk.repeated :]

        def before(events: pl.DataFrame, column: str, carried: float, at_start: float) -> pl.Series:
            values = events[column].shift(fill_value=carried)
            restarts = np.searchsorted(events["row"].to_numpy(), index.first_rows.astype(np.uint32))
            restarts = restarts[(restarts > 0) & (restarts < events.height)]
            return values.scatter(restarts, at_start) if restarts.size else values

        skips = pl.col("seq").ne_missing(before(new, "seq", self.last_seq, -1) + 1)
        findings.flag("sequence", new, skips, "An event before it is missing, repeated or out of place.")
        goes_back = ~((time >= before(new, "time", chunk.since, 0.0)) & time.is_finite()).fill_null(False)
        findings.flag("sequence", new, goes_back, "Its time is not at or after that of the event before.")
        of_customer, of_server = is_event(*CUSTOMER_STEPS), is_event(*SERVER_STEPS)
        needs = {
            "customer": of_customer,
            "customer_class": of_customer,
            "server": of_server & (pl.col("server").is_not_null() | ~(of_customer & centre.imported)),
            "pool": of_server,
        }
        findings.flag("sequence", new, pl.col("event").is_null(), "Its kind is unknown.")
        for column, needed in needs.items():
            findings.flag(
                "sequence",
                new,
                pl.col(column).is_null() == needed,
                f"Its {column} is missing or unknown, or does not belong.",
            )
        arrivals = index.events.select("row", "customer")[index.new_rows(ARRIVED)]
        out_of_turn = arrivals.filter(
            pl.col("customer") != before(arrivals, "customer", self.last_arrival, -1) + 1
        )
        reason = "Customers are numbered in turn, and this one is not next."
        findings.flag("life", index.events[out_of_turn["row"]], pl.lit(True), reason)
        late = is_event(ARRIVED) & (time >= centre.horizon)
        findings.flag("life", new, late, "The customer arrives after the horizon.")
        if chunk.final:
            self.last_seq = self.last_arrival = -1
        elif not new.is_empty():
            self.last_seq = new["seq"][-1] or 0
            self.last_arrival = self.last_arrival if arrivals.is_empty() else arrivals["customer"][-1] or 0
