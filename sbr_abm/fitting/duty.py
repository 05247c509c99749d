"""Each agent's spells of duty: from their logins or, with none on record, from their calls."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from analysis.figures.tallies import Floats
from analysis.log.duty import Span, interval_spans, joined, level_spans, without
from analysis.log.inferred_duty import LIKELY_BREAK, LONGEST_BREAK, OFF_DUTY
from sbr_abm.fitting.gaps import Gaps
from sbr_abm.fitting.observing import Observed
from sbr_abm.fitting.waiting import SeenQueues

JUST_AFTER = 0.001
"""Servers come on duty before the calls of that moment arrive. The call that began a spell must be there."""
BRIEFEST = 1.0
"""Seconds. A call of no length still shows that its agent was there."""


@dataclass
class SeenServer:
    pool: str
    agent: str | None
    spells: list[Span]


def has_logins(seen: Observed) -> bool:
    staffed = set(seen.duty["pool"].cast(pl.String))
    return bool(staffed) and all(seen.centre.pools[name].no_occupancy is None for name in staffed)


def _as_servers(seen: Observed, spells: pl.DataFrame) -> list[SeenServer]:
    spells = spells.with_columns(end=pl.max_horizontal("end", pl.col("begin") + BRIEFEST)).sort(
        "server", "begin"
    )
    return [
        SeenServer(pool, seen.centre.agents.get(server), joined(own.select("begin", "end").rows()))
        for (server, pool), own in spells.partition_by("server", "pool", as_dict=True).items()
    ]


def _between_breaks(calls: pl.DataFrame) -> pl.DataFrame:
    """Spells from each agent's calls, in order. A call with `resumes` begins a new one."""
    return calls.group_by("server", "pool", pl.col("resumes").cum_sum()).agg(pl.min("begin"), pl.max("end"))


def _from_calls_alone(seen: Observed) -> pl.DataFrame:
    """No wait is looked at, so every long gap has to be taken for a break."""
    gap = pl.col("service_start") - pl.col("free_since")
    calls = seen.served.drop_nulls("server").sort("server", "service_start")
    resumes = (gap > pl.when("is_known_gap").then(LIKELY_BREAK).otherwise(OFF_DUTY)).fill_null(True)
    return _between_breaks(
        calls.with_columns(resumes=resumes, begin=pl.col("service_start") + JUST_AFTER, end="free")
    )


def _from_calls_and_waits(gaps: Gaps) -> pl.DataFrame:
    """A gap is a break if the agent was more likely than not unavailable for long."""
    rows = gaps.rows
    start = pl.col("service_start")
    away = pl.Series(gaps.unavailable.median_between(rows["least"].to_numpy(), rows["most"].to_numpy()))
    idle = gaps.telling.select(
        (pl.col("most") - pl.col("least")).filter(pl.col("most") > pl.col("least")).median()
    ).item()
    is_new = pl.col("most") > OFF_DUTY
    return _between_breaks(
        rows.with_columns(
            resumes=is_new | (pl.col("is_known_gap") & (away > LIKELY_BREAK)),
            begin=pl.when(is_new)
            .then(pl.max_horizontal("wanted", start - (idle or 0.0)))
            .otherwise(start - pl.col("most") + away),
            # One who leaves a queue behind had decided to during the call, as a simulated server does.
            end=pl.when("was_wanted").then((start + pl.col("free")) / 2).otherwise("free"),
        ).with_columns(begin=pl.when("resumes").then("begin").otherwise(start))
    )


def _in_progress(calls: pl.DataFrame) -> tuple[Floats, Floats]:
    """Each moment at which the number of these calls changes, and the number from each to the next."""
    starts = np.sort(calls["service_start"].to_numpy())
    ends = np.sort(np.maximum(calls["free"].to_numpy(), calls["service_start"].to_numpy() + BRIEFEST))
    edges = np.unique([*starts, *ends])
    return edges, (np.searchsorted(starts, edges, "right") - np.searchsorted(ends, edges, "right"))[
        :-1
    ].astype(float)


def _bridged(spells: list[Span], gap: float) -> list[Span]:
    """With those that are at most `gap` apart made one."""
    return [(start, end - gap) for start, end in joined((start, end + gap) for start, end in spells)]


def _unnamed(seen: Observed) -> Iterator[SeenServer]:
    """Servers for the calls that name no agent.

    Among named agents such calls are exceptions, so each server takes one class, and only at those times.
    """
    calls = seen.served.filter(pl.col("server").is_null()).sort("pool", "customer_class")
    if seen.centre.agents:
        for (pool, name), own in calls.partition_by("pool", "customer_class", as_dict=True).items():
            for spells in level_spans(*_in_progress(own)):
                yield SeenServer(unnamed_pool(pool, name), None, _bridged(spells, LIKELY_BREAK))
        return
    for (pool,), own in calls.partition_by("pool", as_dict=True).items():
        edges, counts = _in_progress(own)
        most = np.zeros(seen.grid.count)
        np.maximum.at(most, np.searchsorted(seen.grid.edges()[1:-1], edges[:-1], "right"), counts)
        yield from (
            SeenServer(pool, None, spells) for spells in level_spans(np.array(seen.grid.edges()), most)
        )


def unnamed_pool(pool: str, customer_class: str) -> str:
    return f"{customer_class[:45]}, by {pool[:45]}"


def _fill_holes(servers: list[SeenServer], seen: Observed, waiting: SeenQueues | None) -> None:
    """Calls show no agent before a day's first, nor after its last. Simulated calls may come then too."""
    opening = interval_spans(seen.grid.edges(), seen.tallies["arrivals"].sum(axis=1) > 0)
    closings = {end for _, end in opening}
    for name in seen.centre.classes:
        skilled = [each for each in servers if each.agent and each.pool in seen.centre.pools_serving(name)]
        owners = defaultdict(list)
        for server in skilled:
            for edge in (edge for spell in server.spells for edge in spell):
                owners[edge].append(server)
        for start, end in without(opening, (spell for each in skilled for spell in each.spells)):
            is_quiet = waiting is not None and waiting.last_wanted(None, np.array([end]))[0] <= start
            near = owners[start] or owners[end]
            if near and end - start <= 2 * seen.grid.width and (is_quiet or end in closings):
                near[0].spells = joined([*near[0].spells, (start, end)])


def servers_of(seen: Observed, waiting: SeenQueues | None, gaps: Gaps | None) -> list[SeenServer]:
    """Without `waiting` and `gaps`, nothing but the agents' own times is used."""
    if has_logins(seen):
        return [*_as_servers(seen, seen.duty), *_unnamed(seen)]
    named = _as_servers(seen, _from_calls_alone(seen) if gaps is None else _from_calls_and_waits(gaps))
    _fill_holes(named, seen, waiting)
    return [*named, *_unnamed(seen)]


def share_away(servers: list[SeenServer]) -> float | None:
    """Of the named agents' time at work, that which they spent on breaks."""
    named = [each.spells for each in servers if each.agent]
    spells = [spell for own in named for spell in own]
    total = sum(end - start for own in named for start, end in _bridged(own, LONGEST_BREAK))
    return 1 - sum(end - start for start, end in spells) / total if total else None
