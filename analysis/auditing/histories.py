"""Each customer's and each server's events, checked against the event before them."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analysis.auditing.findings import EVERY, Findings
from analysis.auditing.index import UNKNOWN, Index
from analysis.log.centre import Centre
from analysis.log.expressions import is_event
from analysis.log.schema import ABSENT, Event, Party, leading_to, transitions

ARRIVED = Event.ARRIVED
STARTED = Event.SERVICE_STARTED
ENDED = Event.SERVICE_ENDED
ON, OFF = Event.SERVER_ON, Event.SERVER_OFF


class History:
    """Picks out the events of customers, or of servers, that do not fit the same one's event before."""

    def __init__(self, index: Index, party: Party) -> None:
        self.index = index
        self.party = party
        self.turns = index.turns(party, skip_unknown=True)
        self.rows, self.goes_on = self.turns
        self.kinds = index.kinds.take(self.rows)
        self.last_kinds = np.where(self.goes_on, np.roll(self.kinds, 1), np.uint8(UNKNOWN))

    def _picked(self, chosen: NDArray[np.bool_]) -> pl.DataFrame:
        """The new ones among them, with the columns of the event before as `last_*`."""
        places = np.flatnonzero(chosen)
        events = self.index.events
        if not places.size:
            return pl.DataFrame()
        before = events[self.rows[places - 1]].select(
            pl.when(pl.Series(self.goes_on[places])).then(pl.all()).name.prefix("last_")
        )
        return events[self.rows[places]].hstack(before).filter("new")

    def out_of_step(self) -> pl.DataFrame:
        """Those that need another status than the event before has left."""
        wrong = np.zeros(len(self.rows), bool)
        for event, (needed, _) in transitions(self.party).items():
            stray = self.kinds == event.value
            for last in leading_to(self.party, needed):
                stray &= self.last_kinds != last.value
            if needed is ABSENT:
                stray &= self.goes_on
            wrong |= stray
        return self._picked(wrong)

    def changed(self, column: str, step: tuple[Event, Event] | None = None) -> pl.DataFrame:
        """Where both events have the column, and it differs. With a `step`, only between those two kinds."""
        values, known = (each.take(self.rows) for each in self.index.column(column))
        differs = self.goes_on & known & np.roll(known, 1) & (values != np.roll(values, 1))
        if step:
            differs &= (self.last_kinds == step[0].value) & (self.kinds == step[1].value)
        return self._picked(differs)

    def ending_in(self, *kinds: Event) -> pl.DataFrame:
        """Each one's last event, new or repeated, if it is of these kinds."""
        rows = self.turns.last_rows
        return self.index.events[rows[np.isin(self.index.kinds[rows], [kind.value for kind in kinds])]]


def check_customers(index: Index, centre: Centre, findings: Findings) -> None:
    lives = History(index, "customer")
    wrong = lives.out_of_step()
    first = pl.col("last_event").is_null()
    findings.flag("life", wrong, first, "The customer is not in the centre.")
    findings.flag("life", wrong, ~first, "It cannot follow the customer's {last_event}.")
    findings.flag(
        "life", lives.changed("customer_class"), EVERY, "The customer was of class {last_customer_class}."
    )
    findings.flag("life", lives.changed("server"), EVERY, "The service was begun by server {last_server}.")
    if index.chunk.final:
        unended = lives.ending_in(ARRIVED, STARTED)
        findings.flag("life", unended, is_event(STARTED), "The service never ends.")
        servable = [
            c
            for pool in centre.pools.values()
            for c in pool.serves
            if pool.size.values[-1] > pool.reserve.get(c, 0) and not centre.staff
        ]
        stranded = is_event(ARRIVED) & pl.col("customer_class").is_in(servable)
        findings.flag("life", unended, stranded, "The customer has no outcome, yet servers had the skill.")


def check_patience(index: Index, centre: Centre, findings: Findings) -> None:
    if patient := [name for name in centre.classes if not centre.gives_patience(name)]:
        gives_up = pl.col("new") & is_event(Event.ABANDONED) & pl.col("customer_class").is_in(patient)
        findings.flag("life", index.events, gives_up, "Customers of class {customer_class} never abandon.")


def check_servers(index: Index, centre: Centre, findings: Findings) -> None:
    servers = History(index, "server")
    wrong = servers.out_of_step()
    last = pl.col("last_event").to_physical()
    off_duty = last.fill_null(OFF.value) == OFF.value
    holding = last.eq_missing(STARTED.value)
    findings.flag("duty", wrong, off_duty, "The server is not on duty.")
    findings.flag("duty", wrong, is_event(ON), "The server is on duty already.")
    if index.chunk.final:
        stays = servers.ending_in(*(kind for kind in Event if kind != OFF))
        findings.flag("duty", stays, EVERY, "It is the server's last event, so they never go off duty.")
    at_work = ~off_duty & ~is_event(ON)
    findings.flag("one-at-a-time", wrong, at_work & holding, "The server still has customer {last_customer}.")
    findings.flag("one-at-a-time", wrong, at_work & ~holding, "It cannot follow the server's {last_event}.")
    swapped = servers.changed("customer", (STARTED, ENDED))
    findings.flag("one-at-a-time", swapped, EVERY, "The server had customer {last_customer}.")
    findings.flag("skills", servers.changed("pool"), EVERY, "The server belongs to pool {last_pool}.")
    pools, has_pool = index.column("pool")
    classes, has_class = index.column("customer_class")
    lacks = np.array([[name not in pool.serves for name in centre.classes] for pool in centre.pools.values()])
    starts = np.flatnonzero((index.kinds == STARTED.value) & has_pool & has_class & lacks.any())
    starts = starts[lacks[pools[starts], classes[starts]]]
    findings.flag(
        "skills", index.events[starts], pl.col("new"), "Pool {pool} does not serve class {customer_class}."
    )


class Numbering:
    """Checks that run on from one chunk to the next."""

    def __init__(self) -> None:
        self.last_seq = self.last_arrival = -1

    def check(self, index: Index, centre: Centre, findings: Findings) -> None:
        chunk = index.chunk
        time = pl.col("time")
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
        new = new.with_columns(
            of_customer=is_event(*transitions("customer")), of_server=is_event(*transitions("server"))
        )
        of_customer, of_server = pl.col("of_customer"), pl.col("of_server")
        needs = {
            "customer": of_customer,
            "customer_class": of_customer,
            "server": of_server & (pl.col("server").is_not_null() | ~(of_customer & centre.has_unknowns)),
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
        findings.flag("life", index.events[out_of_turn["row"]], EVERY, reason)
        late = is_event(ARRIVED) & (time >= centre.horizon)
        findings.flag("life", new, late, "The customer arrives after the horizon.")
        if chunk.final:
            self.last_seq = self.last_arrival = -1
        elif not new.is_empty():
            self.last_seq = new["seq"][-1] or 0
            self.last_arrival = self.last_arrival if arrivals.is_empty() else arrivals["customer"][-1] or 0
