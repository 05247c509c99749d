"""What a call lost by not being answered when it was due."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from analysis.auditing.spans import Spans
from analysis.auditing.timeline import EXACT, Timeline


def left_waiting(timeline: Timeline, line: Spans, idle: Spans, delay: float, reserve: int) -> pl.DataFrame:
    """The calls of one class that were first in `line` while a server of one pool was idle for them."""
    offered = pl.max_horizontal("begin", pl.col("arrival") + timeline.pause + timeline.rounding) + delay
    turn = pl.max_horizontal(offered, pl.col("end").cum_max().shift())
    heads = line.rows.with_columns(turn=turn)
    spare = idle.more_than(reserve)
    turns = heads["turn"].to_numpy()
    due = np.maximum(turns, spare.first(turns, "begin"))
    found = heads.with_columns(time=due, server=idle.first(due, "server")).filter(
        due < heads["end"].to_numpy()
    )
    return found.select("customer", "time", pl.col("server").cast(timeline.calls["server"].dtype))


def with_harm(
    cases: pl.DataFrame, calls: pl.DataFrame, thresholds: Mapping[str, float | None]
) -> pl.DataFrame:
    """Each case has a `customer`, and the `time` at which they were due."""
    own = ("replication", "customer", "customer_class", "source_id", "outcome", "arrival", "wait", "left")
    threshold = EXACT + pl.col("customer_class").cast(pl.String).replace_strict(
        dict(thresholds), default=None, return_dtype=pl.Float64
    )
    lost = pl.col("left") - pl.col("time")
    late = (pl.col("wait") > threshold) | (pl.col("outcome") != "served")
    return cases.join(calls.select(own), "customer", maintain_order="left").with_columns(
        lost=lost,
        gave_up=pl.col("outcome") == "abandoned",
        missed_threshold=((pl.col("time") - pl.col("arrival") <= threshold) & late).fill_null(False),
    )


def worst_first(cases: pl.DataFrame) -> pl.DataFrame:
    """One case for each call: its worst."""
    gravity = pl.when("gave_up").then(0).when("missed_threshold").then(1).otherwise(2)
    ranked = cases.sort(gravity, -pl.col("lost"), "replication", "customer", maintain_order=True)
    return ranked.unique(["replication", "customer"], keep="first", maintain_order=True)
