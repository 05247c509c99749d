"""Several rows of one call as one visit to a queue."""

import polars as pl

from analysis.log.lives import OUTCOMES
from sbr_abm.importing.records import set_aside

LONGEST_GAP = 60
"""Seconds. A row that begins so long after the earlier ones ended is a new call that reuses their id."""
BY_STRENGTH = ("served", "exited", "abandoned", "blocked", "unfinished")
"""A call has the first of these that any of its rows has."""


def _numbered(rows: pl.DataFrame) -> pl.DataFrame:
    """In order, with each row's `visit`, and whether it is `queued`: its call has joined a queue."""
    rows = rows.with_columns(left=pl.col("arrival") + pl.col("wait"), joins=pl.col("joins").cast(pl.Boolean))
    rows = rows.sort("call", "arrival", pl.col("joins").not_(), "source_line")
    end = pl.coalesce(pl.col("left") + pl.col("handle_time").fill_null(0), "arrival")
    is_new = (pl.col("arrival") > end.cum_max().shift().over("call") + LONGEST_GAP).fill_null(True)
    rows = rows.with_columns(
        visit=(is_new | pl.col("call").is_null() | pl.col("joins").fill_null(False)).cum_sum()
    )
    return rows.with_columns(queued=pl.col("joins").first().over("visit").fill_null(True))


def joined(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The calls, and the rows that are part of none.

    A call arrives with its first row. It ends with the first that was answered, or else the last to end.
    """
    rows = _numbered(rows)
    served = pl.col("outcome") == "served"
    reason = (
        pl.when(~pl.col("queued"))
        .then(pl.lit("it is a leg outside any queue, such as a menu"))
        .when(served & (served.cum_sum().over("visit") > 1))
        .then(pl.lit("it is a later leg of a call that was already answered"))
    )
    rows = rows.with_columns(reason=reason)
    aside = set_aside(rows.drop_nulls("reason"), pl.col("reason"))
    rows = rows.filter(pl.col("reason").is_null())
    strength = pl.col("outcome").cast(pl.Enum(BY_STRENGTH)).to_physical()
    deciding = rows.sort("visit", strength, -pl.col("left"), nulls_last=True).unique(
        "visit", keep="first", maintain_order=True
    )
    firsts = rows.group_by("visit", maintain_order=True).agg(
        pl.first("arrival", "source_line", "source_id", "fingerprint"),
        pl.col("customer_class", "caller").drop_nulls().first(),
        last_left=pl.col("left").filter(pl.col("outcome") == "abandoned").max(),
    )
    left = pl.when(outcome="exited").then(pl.coalesce("last_left", "left")).otherwise("left")
    calls = deciding.with_columns(firsts).with_columns(wait=(left - pl.col("arrival")).round(6))
    return calls.sort("source_line").cast({"outcome": OUTCOMES}), aside
