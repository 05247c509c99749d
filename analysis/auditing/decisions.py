"""Who was matched with whom, checked against the state just before."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from analysis.auditing.findings import Findings
from analysis.auditing.index import Index, positions
from analysis.auditing.policies import at_delays_end, demanded, pool_offers, queue_offers
from analysis.log.centre import Centre
from analysis.log.expressions import is_event, lookup
from analysis.log.schema import FREES_SERVER, Count, Event

STARTS = is_event(Event.SERVICE_STARTED)


def answers(who: str, *triggers: Event) -> pl.Expr:
    """Whether an event is a start that comes right after its own customer's or server's trigger."""
    follows = is_event(*triggers).shift() & (pl.col(who) == pl.col(who).shift())
    return (STARTS & follows & ~pl.col("offered")).fill_null(False)


class Matching:
    """Each arrival and release beside the event after it, which may be in the next chunk."""

    def __init__(self) -> None:
        self.pending: pl.DataFrame | None = None

    def check(self, index: Index, centre: Centre, findings: Findings) -> None:
        events, chunk = index.events, index.chunk
        room = lookup("customer_class", [c.max_queue for c in centre.classes.values()])
        limited = any(c.max_queue is not None for c in centre.classes.values())
        full = pl.lit(False)
        if limited:
            full = (pl.lit(pl.Series(chunk.counts.own(Count.QUEUE, events["row"]))) > room).fill_null(False)
        new = events.with_columns(due=pl.lit(None, pl.Int32), full=full, offered=False)[chunk.repeated :]
        due, offered = new["due"], new["offered"]
        if any(pool.delay for pool in centre.pools.values()):
            taken = chunk.lives.filter(at_delays_end(centre), pl.col("start_row") >= max(chunk.repeated, 1))
            rows = taken["start_row"].unique().sort()
            offered.scatter(rows - chunk.repeated, True)
            starts = events[rows].with_columns(due=demanded(pool_offers(index, centre, rows - 1, rows)))
            self._check_choice(starts, pl.lit(True), "pool", centre, findings)
        for kinds, offers in (((Event.ARRIVED,), pool_offers), (FREES_SERVER, queue_offers)):
            rows = index.new_rows(*kinds)
            due.scatter(rows - chunk.repeated, demanded(offers(index, centre, rows, rows)))
        new = new.with_columns(due, offered)
        if self.pending is not None:
            new = pl.concat([self.pending, new], rechunk=True)
        self.pending = None if chunk.final else new.tail(1).with_columns(new=False)
        new = new.with_columns(
            on_arrival=answers("customer", Event.ARRIVED), on_release=answers("server", *FREES_SERVER)
        )
        if limited or index.has(Event.BLOCKED, Event.WRAP_UP_STARTED):
            self._check_sequels(new, findings)
        self._check_idling(new, chunk.final, centre, findings)
        answered = new.with_columns(pl.col("due").shift())
        self._check_choice(answered, pl.col("on_arrival"), "pool", centre, findings)
        self._check_choice(answered, pl.col("on_release"), "customer_class", centre, findings)

    @staticmethod
    def _check_sequels(new: pl.DataFrame, findings: Findings) -> None:
        """Blocking and wrap-up each come right after their cause."""

        def follows(cause: pl.Expr, who: str) -> pl.Expr:
            same = pl.all_horizontal(pl.col(key) == pl.col(key).shift() for key in (who, "time"))
            return (cause.shift() & same).fill_null(False)

        no_room = is_event(Event.ARRIVED) & pl.col("full") & pl.col("due").is_null()
        blocked = is_event(Event.BLOCKED)
        reason = "The customer did not arrive to a full queue."
        findings.flag("life", new, pl.col("new") & blocked & ~follows(no_room, "customer"), reason)
        findings.flag(
            "life", new, no_room & ~blocked.shift(-1), "The queue is full, yet the customer joins it."
        )
        stray = is_event(Event.WRAP_UP_STARTED) & ~follows(is_event(Event.SERVICE_ENDED), "server")
        findings.flag("one-at-a-time", new, pl.col("new") & stray, "It does not come at the end of a call.")

    @staticmethod
    def _check_idling(new: pl.DataFrame, final: bool, centre: Centre, findings: Findings) -> None:
        def unanswered(answer: pl.Expr) -> pl.Expr:
            return pl.col("due").is_not_null() & ~answer.shift(-1, fill_value=not final)

        waits = is_event(Event.ARRIVED) & unanswered(pl.col("on_arrival"))
        reason = "The customer is not served, though pool {wanted} has an idle server."
        findings.flag("no-idling", new, waits, reason, wanted=_wanted(centre.pools))
        leaves = is_event(Event.SERVER_OFF, Event.WRAP_UP_STARTED) & (
            pl.col("server") == pl.col("server").shift()
        )
        idles = is_event(*FREES_SERVER) & unanswered(pl.col("on_release") | leaves)
        reason = "The server stays idle, though a customer of class {wanted} is waiting."
        findings.flag("no-idling", new, idles, reason, wanted=_wanted(centre.classes))
        prompt = (pl.col("on_arrival") | pl.col("on_release")) & (pl.col("time") == pl.col("time").shift())
        reason = (
            "It comes neither at the customer's arrival, nor at the server's release, nor at a delay's end."
        )
        findings.flag("no-idling", new, pl.col("new") & STARTS & ~prompt & ~pl.col("offered"), reason)

    @staticmethod
    def _check_choice(
        events: pl.DataFrame, chosen: pl.Expr, column: str, centre: Centre, findings: Findings
    ) -> None:
        names, reason = {
            "pool": (list(centre.pools), "sends this customer to pool {wanted}, not {pool}."),
            "customer_class": (list(centre.classes), "takes class {wanted} here, not {customer_class}."),
        }[column]
        wrong = chosen & (pl.col(column).to_physical() != pl.col("due"))
        policy = pl.lit(centre.routing.policy)
        findings.flag(
            "routing", events, wrong, "Policy {policy} " + reason, wanted=_wanted(names), policy=policy
        )


def _wanted(names: Iterable[str]) -> pl.Expr:
    return pl.lit(pl.Series(list(names))).gather(pl.col("due"))


def _check_order(
    rule: str, index: Index, line: pl.DataFrame, group: str, who: str, reason: str, findings: Findings
) -> None:
    """`line` is in order of joining. Flag each start that `passed` an earlier member who is still in it."""
    exits = line["exit_row"].to_numpy()
    groups = positions(line[group])
    is_start = np.append(index.kinds == Event.SERVICE_STARTED.value, False)[exits]
    jumps = np.zeros(len(exits), bool)
    for position in np.flatnonzero(np.bincount(groups)):
        members = np.flatnonzero(groups == position)
        own = exits[members]
        jumps[members] = np.maximum.accumulate(own) > own
    if (jumps := jumps & is_start).any():
        holder = pl.when(pl.col("exit_row") == pl.col("exit_row").cum_max()).then(who).forward_fill()
        jumpers = line.select("exit_row", passed=holder.over("replication", group)).filter(jumps).drop_nulls()
        findings.flag(
            rule, index.events[jumpers["exit_row"]].with_columns(jumpers["passed"]), pl.col("new"), reason
        )


def check_class_order(index: Index, findings: Findings) -> None:
    reason = "Customer {passed} of the same class came first, and still waits."
    _check_order("class-order", index, index.queue_exits, "customer_class", "customer", reason, findings)


def check_idle_order(index: Index, findings: Findings) -> None:
    """A server who takes a waiting customer at once was never in the line."""
    reason = "Server {passed} of the same pool has been idle for longer."
    _check_order(
        "longest-idle", index, index.idle_spells.filter("waited"), "pool", "server", reason, findings
    )
