"""Who waited and who was free, as surely as a log can say. Records are rounded, and leave things out."""

from dataclasses import dataclass

import polars as pl

from analysis.auditing.findings import Allowances
from analysis.auditing.spans import Spans
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk
from analysis.log.expressions import change
from analysis.log.inferred_duty import FEWEST_FOR_A_BOUND, POSSIBLE_BREAK, longest_gap, longest_ringing
from analysis.log.schema import Count

EXACT = 1e-7
"""Times this close are one moment, whatever the floats say."""
TICKS = (60.0, 1.0, 0.1, 0.01, 0.001)
"""The seconds to which records may be rounded."""
ROUNDED_TIMES = 2
"""A moment is a sum of rounded times, so two moments may be out of order by about so many ticks."""
ASSUMED = 10.0
"""Seconds for which ringing or a gap is taken to last, if too few cases show it."""
_KEPT = ("replication", "customer", "customer_class", "outcome", "server", "pool", "arrival", "wait")
_TIMES = ("service_start", "departure", "handle_time")


@dataclass(frozen=True)
class Timeline:
    """One replication."""

    calls: pl.DataFrame
    """Those whose wait is known, in order of arrival. `left` is when it ended."""
    free: pl.DataFrame
    """A server on duty and on no call, `since` and `until`. If not `sure`, they may have been away."""
    allowances: Allowances
    pause: float
    """Without logins, an agent may be away for the usual gap at any time, and not only after a call."""

    @property
    def rounding(self) -> float:
        return self.allowances.rounding + EXACT

    @property
    def doubt(self) -> float:
        """How long before an answer the switch may have made its choice."""
        return self.allowances.ringing + self.rounding

    def surely_waiting(self, calls: pl.DataFrame) -> Spans:
        return Spans(calls, pl.col("arrival") + self.doubt, pl.col("left") - self.doubt)

    def maybe_waiting(self, calls: pl.DataFrame) -> Spans:
        return Spans(calls, pl.col("arrival") - self.rounding, pl.col("left") + self.doubt)

    def surely_idle(self, free: pl.DataFrame) -> Spans:
        ready = pl.col("since") + self.allowances.gap + self.rounding
        return Spans(free.filter("sure"), ready, pl.col("until") - self.doubt)

    def maybe_idle(self, free: pl.DataFrame) -> Spans:
        return Spans(free, pl.col("since") - self.rounding, pl.col("until") + self.doubt)


def pools_with_logins(centre: Centre) -> list[str]:
    return [name for name, pool in centre.pools.items() if not pool.no_occupancy]


def _tick(times: pl.Series) -> float:
    """A few times may all be whole minutes by chance."""
    ticks = TICKS if len(times) >= FEWEST_FOR_A_BOUND else TICKS[1:]
    return next((t for t in ticks if ((times - (times / t).round() * t).abs() < EXACT).all()), 0.0)


def _measured(calls: pl.DataFrame, free: pl.DataFrame) -> Allowances:
    """The gap shows when an agent's next caller was already waiting, and ringing when the agent was."""
    taken = free.filter("known", "after_call").join(calls, left_on="next", right_on="customer")
    taken = taken.filter(pl.col("until") == pl.col("service_start"))
    queued = taken.filter(pl.col("arrival") < pl.col("since"))
    gap = longest_gap(queued["until"] - queued["since"])
    ringing = longest_ringing(taken.filter(pl.col("arrival") > pl.col("since") + (gap or 0.0)))
    rings = ASSUMED if ringing is None else ringing
    return Allowances(
        rounding=ROUNDED_TIMES * max(_tick(calls["arrival"]), _tick(calls["wait"].filter(calls["wait"] > 0))),
        ringing=rings if gap is None else min(rings, gap),
        gap=max(ASSUMED, rings) if gap is None else gap,
        assumed=[name for name, length in (("ringing", ringing), ("gap", gap)) if length is None],
    )


def _free_spells(turns: pl.DataFrame, calls: pl.DataFrame) -> pl.DataFrame:
    """Beside a call whose times the records lack, a spell is not `known`."""
    untimed = calls.filter(pl.col("wait").is_null() | pl.col("handle_time").is_null())["customer"].implode()
    spells = turns.with_columns(
        free=pl.col("change").cum_sum().over("server"),
        until=pl.col("time").shift(-1).over("server").fill_null(pl.col("time").max()),
        last=pl.col("customer").forward_fill().over("server"),
        next=pl.col("customer").shift(-1).over("server"),
    )
    return spells.filter(pl.col("free") > 0).select(
        "server",
        "pool",
        "until",
        "next",
        since="time",
        after_call=pl.col("event") != "server_on",
        known=~pl.any_horizontal(pl.col("last", "next").is_in(untimed).fill_null(False)),
    )


class Timelines:
    """Gathers chunks until their replications end."""

    def __init__(self, centre: Centre) -> None:
        self.centre = centre
        self.calls: list[pl.DataFrame] = []
        self.turns: list[pl.DataFrame] = []

    def add(self, chunk: Chunk) -> list[Timeline]:
        source = "source_id" if "source_id" in chunk.customers.columns else pl.lit(None, pl.String)
        calls = chunk.customers.select(*_KEPT, *_TIMES, source_id=source)
        if not self.centre.has_unknowns:
            end = pl.lit(chunk.events["replication"]).search_sorted(pl.col("replication"), "right") - 1
            never_left = pl.lit(chunk.events["time"]).gather(end) - pl.col("arrival")
            calls = calls.with_columns(pl.col("wait").fill_null(never_left))
        new = chunk.events[chunk.repeated :].drop_nulls("server")
        self.calls.append(calls)
        self.turns.append(
            new.select(
                "replication", "server", "pool", "time", "event", "customer", change=change(Count.IDLE)
            )
        )
        if not chunk.final:
            return []
        calls = pl.concat(self.calls)
        turns = pl.concat(self.turns)
        self.calls = []
        self.turns = []
        return [
            self._timeline(own, turns.filter(replication=k)) for (k,), own in calls.group_by("replication")
        ]

    def _timeline(self, calls: pl.DataFrame, turns: pl.DataFrame) -> Timeline:
        free = _free_spells(turns, calls)
        left = pl.coalesce("service_start", pl.col("arrival") + pl.col("wait"))
        calls = calls.drop_nulls("wait").sort("customer").with_columns(left=left)
        allowances = _measured(calls, free) if self.centre.has_unknowns else Allowances()
        short = pl.col("until") - pl.col("since") <= allowances.gap + POSSIBLE_BREAK
        logged = free["pool"].is_in(pools_with_logins(self.centre))
        free = free.with_columns(sure=pl.col("known") & (short | logged))
        return Timeline(calls, free, allowances, 0.0 if logged.all() else allowances.gap)
