"""What each server was doing, from moment to moment."""

import math

import polars as pl

from analysis.common.units import SECONDS
from analysis.figures.terms import ROUNDING
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk
from analysis.log.expressions import is_event
from analysis.log.inferred_duty import LONGEST_BREAK
from analysis.log.schema import Event

CALL = "call"
WRAP_UP = "wrap-up"
IDLE = "idle"
BREAK = "break"
OFF_DUTY = "off duty"
UNKNOWN = "not known"
ACTIVITIES = pl.Enum([CALL, WRAP_UP, IDLE, BREAK, OFF_DUTY, UNKNOWN])
_WHO = ["replication", "pool", "server"]
_BEGIN, _END = pl.col("begin"), pl.col("end")


def duty_is_known(centre: Centre) -> pl.Expr:
    """Without logins, the spells of duty in a log are only the importer's guess."""
    known = [name for name, pool in centre.pools.items() if not pool.no_occupancy]
    return pl.col("pool").is_in(known) & pl.col("server").is_not_null()


def has_breaks(centre: Centre) -> bool:
    """Where pools have only sizes, a server that leaves and one that comes are not the same person."""
    return bool(centre.staff) or not centre.is_modelled


def covered_until() -> pl.Expr:
    """The latest end of the same server's earlier spans, in a table sorted by `begin`."""
    return _END.cum_max().shift().over(_WHO)


def _gaps(spans: pl.LazyFrame) -> pl.LazyFrame:
    return spans.sort("begin", "end").select(*_WHO, begin=covered_until(), end=_BEGIN).filter(_END > _BEGIN)


def breaks(duty: pl.LazyFrame, centre: Centre) -> pl.LazyFrame:
    """The short times off between one server's spells of duty."""
    longest = LONGEST_BREAK / SECONDS[centre.time_unit] * ROUNDING
    return _gaps(duty).filter(longest >= _END - _BEGIN, has_breaks(centre))


def _outside(spans: pl.LazyFrame, everyone: pl.LazyFrame) -> pl.LazyFrame:
    """For each of these servers, all the time that none of its spans covers."""
    ends = [everyone.with_columns(begin=time, end=time) for time in (-math.inf, math.inf)]
    return _gaps(pl.concat([spans.select(*_WHO, "begin", "end"), *ends]))


def _calls(events: pl.LazyFrame) -> pl.LazyFrame:
    started = events.filter(is_event(Event.SERVICE_STARTED)).drop_nulls("server")
    ended = events.filter(is_event(Event.SERVICE_ENDED)).select("replication", "customer", end="time")
    return started.join(ended, ["replication", "customer"], "left").select(
        *_WHO, "customer", "customer_class", begin="time", end=_END.fill_null(math.inf)
    )


def server_spans(chunk: Chunk, centre: Centre, start: float, stop: float) -> pl.DataFrame:
    """A row for each `activity` of each server between two times that the chunk covers, cut to them.

    The chunk may be a `Window`'s, and need hold only the events of the servers that are wanted. A server's
    spans fill the time, and overlap only where its recorded calls do. A call has its `customer` and
    `customer_class`. A break shows as off duty unless the chunk has the duty on both sides of it. Servers
    with no duty in that time are left out, and so are calls with no agent.
    """
    duty, wrap_ups = (
        spells.lazy().select(*_WHO, begin="on", end=pl.col("off").fill_null(math.inf))
        for spells in (chunk.shifts, chunk.wrap_ups)
    )
    calls = _calls(chunk.events.lazy())
    inside = (start < _END) & (stop > _BEGIN)
    known = duty_is_known(centre)
    everyone = duty.filter(inside).select(_WHO).unique()
    busy = pl.concat([calls, wrap_ups], how="diagonal")
    pauses = breaks(duty, centre)
    absent = _outside(duty, everyone)
    parts = {
        CALL: calls,
        WRAP_UP: wrap_ups,
        IDLE: _outside(pl.concat([busy, absent], how="diagonal"), everyone).filter(known),
        BREAK: pauses.filter(known),
        OFF_DUTY: absent.join(pauses, [*_WHO, "begin"], "anti").filter(known),
        UNKNOWN: _outside(busy, everyone).filter(~known),
    }
    named = (spans.with_columns(activity=pl.lit(name, ACTIVITIES)) for name, spans in parts.items())
    return (
        pl.concat(named, how="diagonal")
        .filter(inside)
        .join(everyone, _WHO, "semi")
        .select(*_WHO, "activity", pl.col("begin", "end").clip(start, stop), "customer", "customer_class")
        .sort(*_WHO, "begin", "end")
        .collect(engine="in-memory")
    )
