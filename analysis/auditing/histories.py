"""Each customer's and each server's events, checked against the event before them."""

from collections.abc import Mapping

import polars as pl

from analysis.auditing.findings import Findings
from analysis.auditing.policies import by_skill
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk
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


def numbered(chunk: Chunk) -> pl.DataFrame:
    return chunk.events.with_row_index("row").with_columns(new=chunk.is_new)


def history(events: pl.DataFrame, who: str) -> pl.DataFrame:
    """The events of each customer or server in turn, beside the one before and the row of the next."""
    ordered = events.drop_nulls([who, "event"]).sort("replication", who, maintain_order=True)
    same = (pl.col(who) == pl.col(who).shift()) & (pl.col("replication") == pl.col("replication").shift())
    before = pl.col("event", "customer", "server", "customer_class", "pool").shift()
    return ordered.with_columns(
        pl.when(same).then(before).name.prefix("last_"),
        next_row=pl.when(same.shift(-1)).then(pl.col("row").shift(-1)),
    )


def _out_of_step(steps: Mapping[Event, list[Event | None]]) -> pl.Expr:
    nothing = len(Event)
    wrong = [
        event in steps and (None if last == nothing else last) not in steps[event]
        for event in Event
        for last in range(nothing + 1)
    ]
    code, last = (pl.col(name).to_physical().cast(pl.Int32) for name in ("event", "last_event"))
    return pl.col("new") & pl.lit(pl.Series(wrong)).gather(code * (nothing + 1) + last.fill_null(nothing))


def _changed(column: str) -> pl.Expr:
    return pl.col("new") & (pl.col(column) != pl.col(f"last_{column}"))


def check_customers(events: pl.DataFrame, chunk: Chunk, centre: Centre, findings: Findings) -> None:
    lives = history(events, "customer")
    wrong, first = _out_of_step(CUSTOMER_STEPS), pl.col("last_event").is_null()
    findings.flag("life", lives, wrong & first, "The customer is not in the centre.")
    findings.flag("life", lives, wrong & ~first, "It cannot follow the customer's {last_event}.")
    findings.flag(
        "life", lives, _changed("customer_class"), "The customer was of class {last_customer_class}."
    )
    findings.flag("life", lives, _changed("server"), "The service was begun by server {last_server}.")
    patient = [name for name in centre.classes if not centre.can_abandon(name)]
    gives_up = pl.col("new") & is_event(Event.ABANDONED) & pl.col("customer_class").is_in(patient)
    findings.flag("life", lives, gives_up, "Customers of class {customer_class} never abandon.")
    if chunk.final:
        last = pl.col("next_row").is_null()
        findings.flag("life", lives, last & is_event(STARTED), "The service never ends.")
        servable = [
            c
            for pool in centre.pools.values()
            for c in pool.serves
            if pool.size.values[-1] > pool.reserve.get(c, 0) and not centre.staff
        ]
        stranded = last & is_event(ARRIVED) & pl.col("customer_class").is_in(servable)
        findings.flag("life", lives, stranded, "The customer has no outcome, yet servers had the skill.")


def check_servers(servers: pl.DataFrame, chunk: Chunk, centre: Centre, findings: Findings) -> None:
    wrong, last = _out_of_step(SERVER_STEPS), pl.col("last_event").to_physical()
    off_duty, holding = last.fill_null(OFF.value) == OFF.value, last.eq_missing(STARTED.value)
    findings.flag("duty", servers, wrong & off_duty, "The server is not on duty.")
    findings.flag("duty", servers, wrong & is_event(ON), "The server is on duty already.")
    if chunk.final:
        stays = pl.col("next_row").is_null() & ~is_event(OFF)
        findings.flag("duty", servers, stays, "It is the server's last event, so they never go off duty.")
    at_work = wrong & ~off_duty & ~is_event(ON)
    findings.flag(
        "one-at-a-time", servers, at_work & holding, "The server still has customer {last_customer}."
    )
    findings.flag("one-at-a-time", servers, at_work & ~holding, "It cannot follow the server's {last_event}.")
    swapped = is_event(ENDED) & holding & _changed("customer")
    findings.flag("one-at-a-time", servers, swapped, "The server had customer {last_customer}.")
    findings.flag("skills", servers, _changed("pool"), "The server belongs to pool {last_pool}.")
    skills = by_skill(centre, [dict.fromkeys(pool.serves, 1) for pool in centre.pools.values()])
    unskilled = pl.col("new") & is_event(STARTED) & (skills == 0)
    findings.flag("skills", servers, unskilled, "Pool {pool} does not serve class {customer_class}.")


class Numbering:
    """Checks that run on from one chunk to the next."""

    def __init__(self) -> None:
        self.last_seq = self.last_arrival = -1

    def check(self, events: pl.DataFrame, chunk: Chunk, centre: Centre, findings: Findings) -> None:
        new = events[chunk.repeated :]
        time = pl.col("time")

        def before(column: str, carried: float, at_start: float) -> pl.Expr:
            restarts = pl.col("replication") != pl.col("replication").shift()
            return pl.when(restarts).then(at_start).otherwise(pl.col(column).shift(fill_value=carried))

        skips = pl.col("seq").ne_missing(before("seq", self.last_seq, -1) + 1)
        findings.flag("sequence", new, skips, "An event before it is missing, repeated or out of place.")
        goes_back = ~((time >= before("time", chunk.since, 0.0)) & time.is_finite()).fill_null(False)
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
        arrivals = new.filter(is_event(ARRIVED))
        out_of_turn = pl.col("customer") != before("customer", self.last_arrival, -1) + 1
        findings.flag(
            "life", arrivals, out_of_turn, "Customers are numbered in turn, and this one is not next."
        )
        findings.flag("life", arrivals, time >= centre.horizon, "The customer arrives after the horizon.")
        if chunk.final:
            self.last_seq = self.last_arrival = -1
        elif not new.is_empty():
            self.last_seq = new["seq"][-1] or 0
            self.last_arrival = self.last_arrival if arrivals.is_empty() else arrivals["customer"][-1] or 0
