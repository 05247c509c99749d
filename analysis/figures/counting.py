"""Tallies from a chunk of the log."""

from collections.abc import Iterator

import polars as pl

from analysis.figures import terms
from analysis.figures.collapse import gap_sums, little_sums
from analysis.figures.grid import Grid
from analysis.figures.overtime import has_hours, overtime_sums
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk
from analysis.log.lives import OUTCOMES

_PLACE = ("replication", "cell")


def _marks(centre: Centre) -> dict[str, pl.Expr]:
    """What may be true of a customer in this centre, by the name of the sum that counts it."""
    marks = {"delayed": pl.col("delayed")}
    if any(limit is not None for limit in terms.answer_limits(centre)):
        marks["in_time"] = terms.answered_in_time(centre)
    if any(limit is not None for limit in terms.early_limits(centre)):
        marks["left_early"] = terms.left_early(centre)
    if centre.answer_within is not None:
        marks["in_time_overall"] = terms.answered_in_time(terms.overall(centre))
        marks["left_early_overall"] = terms.left_early(terms.overall(centre))
    for name in ("served", "abandoned") if centre.has_unknowns else ():
        marks[f"{name}_untimed"] = (pl.col("outcome") == name) & pl.col("wait").is_null()
    return marks


def outcome_sums(customers: pl.LazyFrame, centre: Centre, grid: Grid) -> Iterator[pl.LazyFrame]:
    """Customers who are alike are counted together first, which leaves few rows for each sum."""
    marks = _marks(centre)
    outcome = pl.col("outcome")
    count = pl.col("arrivals")
    alike = (
        customers.filter(terms.is_counted(centre))
        .with_columns(**marks, cell=grid.cell(pl.col("arrival")))
        .group_by(*_PLACE, "customer_class", "pool", "outcome", *marks)
        .agg(pl.sum("wait"), arrivals=pl.len(), redials=pl.count("first_attempt"))
        .collect(engine="in-memory")
        .lazy()
    )
    yield alike.select(
        *_PLACE,
        "customer_class",
        "arrivals",
        "redials",
        "wait",
        **{name: count * pl.col(name).fill_null(False) for name in marks},
        **{name: count * (outcome == name) for name in OUTCOMES.categories},
        served_wait=pl.when(outcome == "served").then("wait").otherwise(0.0),
    )
    yield alike.drop_nulls("pool").select(*_PLACE, "customer_class", "pool", served_by=count)


def time_sums(spans: pl.LazyFrame, grid: Grid, key: str, name: str) -> pl.LazyFrame:
    return grid.cut(spans).group_by(*_PLACE, key).agg(pl.col("duration").sum().alias(name))


def chunk_sums(chunk: Chunk, centre: Centre, grid: Grid, path: bool = True) -> Iterator[pl.LazyFrame]:
    """Sums by replication and cell, ready for `Tallies.add`. Without `path`, only what verdicts need."""
    customers = chunk.customers.lazy()
    yield from outcome_sums(customers, centre, grid)
    if path or centre.has_unknowns:
        yield time_sums(chunk.busy_spans, grid, "pool", "busy_time")
    if not path:
        return
    waiting = customers.filter("delayed").select(
        "replication", "customer_class", begin="arrival", end=pl.coalesce("service_start", "departure")
    )
    yield time_sums(waiting, grid, "customer_class", "queue_time")
    for name, spells in {"duty_time": chunk.shifts, "wrap_up_time": chunk.wrap_ups}.items():
        if not (ended := chunk.spans(spells).collect(engine="in-memory")).is_empty():
            yield time_sums(ended.lazy(), grid, "pool", name)
    if has_hours(centre):
        yield overtime_sums(chunk, centre)
    yield from gap_sums(chunk, centre, grid)
    yield from little_sums(chunk, centre, grid)
