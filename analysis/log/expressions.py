"""Polars expressions over the event columns."""

from collections.abc import Sequence
from typing import Literal

import polars as pl

from analysis.common.by_interval import ByInterval
from analysis.log.centre import Centre
from analysis.log.schema import Count, Event


def is_event(*kinds: Event) -> pl.Expr:
    return pl.any_horizontal(pl.col("event").to_physical() == kind.value for kind in kinds)


def change(count: Count) -> pl.Expr:
    """What each event adds to a count."""
    step = lookup("event", count.steps, pl.Int32)
    # A record may not say who served a call, and then nobody is known to have been taken.
    return step * pl.col("server").is_not_null() if count is Count.IDLE else step


def lookup(column: str, values: Sequence[object], kind: type[pl.DataType] = pl.Float64) -> pl.Expr:
    """For each row, the value at the position of its class or pool."""
    return pl.lit(pl.Series(values, dtype=kind)).gather(pl.col(column).to_physical())


def in_force(
    value: ByInterval, centre: Centre, time: pl.Expr, side: Literal["left", "right"] = "right"
) -> pl.Expr:
    """What a setting is at each time or, from the left, just before it."""
    if not value.is_list:
        return pl.lit(float(value.values[0]))
    starts = centre.interval_starts()
    interval = pl.lit(pl.Series(starts[1:], dtype=pl.Float64)).search_sorted(time, side)
    return pl.lit(pl.Series(value.over(len(starts)), dtype=pl.Float64)).gather(interval)
