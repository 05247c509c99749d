"""Overtime: the time that servers spend on calls and wrap-up while the centre is closed."""

import numpy as np
import polars as pl

from analysis.figures.estimates import UNDEFINED, Floats, ratio
from analysis.figures.results import Estimate
from analysis.figures.tallies import Tallies
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk


def has_hours(centre: Centre) -> bool:
    """A steady centre never closes, and records do not say when theirs did."""
    return bool(centre.interval or centre.staff) and centre.is_modelled


def closed_edges(centre: Centre) -> Floats:
    """The start and end of each closure after the warm-up, in turn. The last is infinite."""
    return np.maximum(np.ravel(centre.closures()), centre.warmup) if has_hours(centre) else np.array([np.inf])


def overtime_sums(chunk: Chunk, centre: Centre) -> pl.LazyFrame:
    """A replication's overtime may lie past its last cell, so all of it is kept in the first."""
    edges = np.append(0.0, closed_edges(centre)[:-1])
    is_closed = np.arange(len(edges)) % 2
    before = np.append(0.0, np.cumsum(np.diff(edges) * is_closed[:-1]))

    def closed_until(time: pl.Expr) -> pl.Expr:
        last = pl.lit(pl.Series(edges)).search_sorted(time, "right") - 1
        since, closed, total = (pl.lit(pl.Series(each)).gather(last) for each in (edges, is_closed, before))
        return total + closed * (time - since)

    return (
        chunk.busy_spans.drop_nulls("end")
        .with_columns(cell=pl.lit(0), overtime=closed_until(pl.col("end")) - closed_until(pl.col("begin")))
        .group_by("replication", "cell", "pool")
        .agg(pl.sum("overtime"))
    )


def overtime(tallies: Tallies, centre: Centre, pools: slice = slice(None)) -> Estimate:
    """Of these pools together, in one replication."""
    totals = tallies.sums["overtime"][:, :, pools].sum(axis=(1, 2))
    return (
        ratio(totals, np.ones(len(totals))) if has_hours(centre) and np.isfinite(totals).all() else UNDEFINED
    )
