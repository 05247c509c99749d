"""Who is on duty, checked against the plan."""

import math

import polars as pl

from analysis.auditing.closing import check_closing, finishing
from analysis.auditing.findings import EVERY, Findings
from analysis.auditing.index import Index
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk
from analysis.log.expressions import in_force, is_event
from analysis.log.schema import Count, Event


class DutyCheck:
    def __init__(self, centre: Centre) -> None:
        self.centre = centre
        self.spells = _spell_table(centre)

    def check(self, index: Index, findings: Findings) -> None:
        events = index.events
        if self.centre.staff:
            events = _with_own_spell(events, self.spells)
            _check_spells(events, index.chunk, self.centre, findings)
            _check_attendance(index.chunk, self.spells, findings)
        else:
            _check_sizes(index, self.centre, findings)
        check_closing(
            events, index, self.centre, pl.col("spell_end") if self.centre.staff else None, findings
        )


def _check_sizes(index: Index, centre: Centre, findings: Findings) -> None:
    """A pool has its planned staff; any beyond that are finishing a call, and take no other.

    At the very moment of a change, calls end first, so either number may be the right one.
    """
    time, on_duty, planned, before = map(pl.col, ("time", "on_duty", "planned", "before"))
    leaves_early = is_event(Event.SERVER_OFF) & (time < centre.horizon)
    is_judged = pl.col("new") & (is_event(Event.ARRIVED, Event.SERVICE_STARTED) | leaves_early)
    for j, (name, pool) in enumerate(centre.pools.items()):
        off_plan = index.events.with_columns(
            on_duty=index.count(Count.ON_DUTY, j),
            idle=index.count(Count.IDLE, j),
            planned=in_force(pool.size, centre, time).cast(pl.Int32),
        ).filter(is_judged & (on_duty != planned))
        if off_plan.is_empty():
            continue
        off_plan = off_plan.with_columns(before=in_force(pool.size, centre, time, "left"), name=pl.lit(name))
        own = pl.col("pool").to_physical().eq_missing(j)
        wrong = pl.any_horizontal(
            is_event(Event.ARRIVED) & ((on_duty < planned) | ((on_duty > planned) & (pl.col("idle") > 0))),
            own
            & is_event(Event.SERVICE_STARTED)
            & (on_duty > pl.max_horizontal(planned, before))
            & ~finishing(centre, time),
            own & leaves_early & (on_duty < pl.min_horizontal(planned, before)),
        )
        findings.flag("duty", off_plan, wrong, "Pool {name} has {on_duty} servers on duty, not {planned}.")
    late = ~time.is_in(centre.interval_starts())
    findings.flag("duty", index.events[index.new_rows(Event.SERVER_ON)], late, "No interval starts then.")


def _spell_table(centre: Centre) -> pl.DataFrame:
    """A row for each spell of each server's own duty, in order of time."""
    rows = [
        (server, duty.pool, *spell) for server, duty in enumerate(centre.servers) for spell in duty.spells
    ]
    kinds = {"server": pl.Int32, "own_pool": pl.String, "spell_start": pl.Float64, "spell_end": pl.Float64}
    return pl.DataFrame(rows, pl.Schema(kinds), orient="row").sort("spell_start")


def _with_own_spell(events: pl.DataFrame, spells: pl.DataFrame) -> pl.DataFrame:
    """Each event beside its server's latest spell to have begun.

    Calls end before spells begin, so one who leaves at the very start of a spell is leaving the one before.
    """
    time = pl.col("time").fill_null(0.0)
    moment = pl.when(is_event(Event.SERVER_OFF)).then(time * (1 - 2**-52)).otherwise(time)
    by_time = events.with_columns(moment=moment).sort("moment")
    found = by_time.join_asof(
        spells, left_on="moment", right_on="spell_start", by="server", check_sortedness=False
    )
    return found.sort("row")


def _check_spells(events: pl.DataFrame, chunk: Chunk, centre: Centre, findings: Findings) -> None:
    """A server stays past the end of its duty only to finish a call or, at closing time, the queue."""
    time, end = pl.col("time"), pl.col("spell_end")
    same = pl.all_horizontal(pl.col(key) == pl.col(key).shift() for key in ("server", "time"))
    just_freed = (same & is_event(Event.SERVICE_ENDED, Event.WRAP_UP_ENDED).shift()).fill_null(False)
    # The release that comes just before a chunk's first event is in the chunk before.
    just_freed |= (pl.col("row") == chunk.repeated) & (time == chunk.since)
    own = events.with_columns(just_freed=just_freed).filter("new")
    comes, leaves = is_event(Event.SERVER_ON), is_event(Event.SERVER_OFF)
    stays = finishing(centre, time, since=end)
    for wrong, reason in (
        (comes & time.ne_missing(pl.col("spell_start")), "No spell of this server starts then."),
        (
            comes & (pl.col("pool").cast(pl.String) != pl.col("own_pool")),
            "The server is rostered in pool {own_pool}.",
        ),
        (is_event(Event.SERVICE_STARTED) & (time >= end) & ~stays, "The server's spell of duty is over."),
        (leaves & (time < end), "The server's spell of duty is not over."),
        (
            leaves & (time > end) & ~pl.col("just_freed") & ~stays,
            "The server stayed, idle, after its spell of duty.",
        ),
    ):
        findings.flag("duty", own, wrong, reason)


def _check_attendance(chunk: Chunk, spells: pl.DataFrame, findings: Findings) -> None:
    start = pl.col("spell_start")
    until = math.inf if chunk.final else chunk.events["time"].max()
    due = spells.filter(start >= chunk.since, start < until).join(
        chunk.events.select("replication").unique(), how="cross"
    )
    shifts = chunk.shifts.drop_nulls(["server", "on"]).sort("on", "on_seq")
    found = due.sort("spell_start").join_asof(
        shifts, left_on="spell_start", right_on="on", by=["replication", "server"], check_sortedness=False
    )
    absent = found.filter(pl.col("on").is_null() | (pl.col("off") <= start).fill_null(False))
    shown = absent.select("replication", "server", time=start, seq=pl.lit(None, pl.Int64))
    findings.flag("duty", shown, EVERY, "Server {server} does not come for its spell of duty.")
