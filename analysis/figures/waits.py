"""Empirical waiting-time distributions, in memory that does not grow with the run."""

import numpy as np
import polars as pl

from analysis.figures.terms import is_counted
from analysis.log.centre import Centre

SIGNIFICANT_DIGITS = 4
QUANTILES = {"p50": 0.5, "p80": 0.8, "p90": 0.9, "p95": 0.95, "p99": 0.99, "max": 1.0}
_KEYS = ("customer_class", "wait")


def wait_counts(customers: pl.LazyFrame, centre: Centre) -> pl.DataFrame:
    """How many customers had each wait. The unfinished have an infinite one, except in records."""
    counted = customers.filter(is_counted(centre)).select(_KEYS)
    known = counted.drop_nulls("wait") if centre.imported else counted
    found = known.with_columns(pl.col("wait").fill_null(np.inf)).collect(engine="in-memory")
    counts = [found.clear().with_columns(customers=pl.lit(0, pl.Int64))]
    for own in found.partition_by("customer_class"):
        # Sorting brings equal waits together, in a fraction of the time that grouping by them takes.
        in_order = pl.Series(np.sort(own["wait"].to_numpy())).round_sig_figs(SIGNIFICANT_DIGITS)
        runs, name = in_order.rle().struct.unnest(), pl.lit(own["customer_class"]).first()
        counts.append(runs.select(name, wait="value", customers=pl.col("len").cast(pl.Int64)))
    return pl.concat(counts)


def merged(counts: list[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(counts).group_by(_KEYS).agg(pl.col("customers").sum())


def distribution(counts: pl.DataFrame) -> pl.DataFrame:
    """Add `ecdf`, the share who waited at most this long, and `tail`, the rest: the paper's eq. 1."""
    so_far, total = pl.col("customers").cum_sum(), pl.col("customers").sum()
    return (
        counts.sort(_KEYS)
        .with_columns(
            ecdf=(so_far / total).over("customer_class"),
            tail=((total - so_far) / total).over("customer_class"),
        )
        .filter(pl.col("wait").is_finite())
    )


def quantiles(waits: pl.DataFrame, centre: Centre) -> dict[str, dict[str, float | None]]:
    """For each class, the shortest wait that at least each share of its customers did not exceed."""
    found = waits.group_by("customer_class").agg(
        pl.col("wait").filter(pl.col("ecdf") >= share - 1e-12).min().alias(label)
        for label, share in QUANTILES.items()
    )
    rows = found.rows_by_key("customer_class", named=True, unique=True)
    return {name: rows.get(name, dict.fromkeys(QUANTILES)) for name in centre.classes}
