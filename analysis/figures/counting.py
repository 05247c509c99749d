"""Tallies from a chunk of the log."""

import polars as pl

from analysis.figures import terms
from analysis.figures.collapse import gap_sums, little_sums
from analysis.figures.grid import Grid
from analysis.figures.overtime import has_hours, overtime_sums
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk
from analysis.log.lives import OUTCOMES

_PLACE = ("replication", "cell")


def outcome_sums(customers: pl.LazyFrame, centre: Centre) -> pl.LazyFrame:
    outcome, wait = pl.col("outcome"), pl.col("wait")
    optional = {
        f"{name}_untimed": (outcome == name) & wait.is_null()
        for name in ("served", "abandoned")
        if centre.imported
    }
    if centre.answer_within is not None:
        optional["in_time_overall"] = terms.answered_in_time(terms.overall(centre))
        optional["left_early_overall"] = terms.left_early(terms.overall(centre))
    return (
        customers.with_columns(
            **optional,
            **{name: outcome == name for name in OUTCOMES.categories},
            in_time=terms.answered_in_time(centre),
            left_early=terms.left_early(centre),
            served_wait=pl.when(outcome == "served").then(wait),
        )
        .group_by(*_PLACE, "customer_class")
        .agg(
            pl.col(
                *OUTCOMES.categories, *optional, "delayed", "in_time", "left_early", "wait", "served_wait"
            ).sum(),
            arrivals=pl.len(),
            redials=pl.count("first_attempt"),
        )
    )


def time_sums(spans: pl.LazyFrame, grid: Grid, key: str, name: str) -> pl.LazyFrame:
    return grid.cut(spans).group_by(*_PLACE, key).agg(pl.col("duration").sum().alias(name))


def chunk_sums(chunk: Chunk, centre: Centre, grid: Grid, path: bool = True) -> list[pl.LazyFrame]:
    """Sums by replication and cell, ready for `Tallies.add`. Without `path`, only what verdicts need."""
    customers = chunk.customers.lazy()
    counted = customers.filter(terms.is_counted(centre)).with_columns(cell=grid.cell(pl.col("arrival")))
    waiting = customers.filter("delayed").select(
        "replication", "customer_class", begin="arrival", end=pl.coalesce("service_start", "departure")
    )
    outcomes = [
        outcome_sums(counted, centre),
        counted.drop_nulls("pool").group_by(*_PLACE, "customer_class", "pool").agg(served_by=pl.len()),
    ]
    busy = time_sums(chunk.busy_spans, grid, "pool", "busy_time")
    if not path:
        return [*outcomes, *[busy] * centre.imported]
    return [
        *outcomes,
        busy,
        time_sums(waiting, grid, "customer_class", "queue_time"),
        *([overtime_sums(chunk, centre)] if has_hours(centre) else []),
        time_sums(chunk.spans(chunk.shifts), grid, "pool", "duty_time"),
        *(
            [time_sums(chunk.spans(chunk.wrap_ups), grid, "pool", "wrap_up_time")]
            if chunk.wrap_ups.height
            else []
        ),
        gap_sums(chunk, centre, grid),
        little_sums(chunk, centre, grid),
    ]
