"""Empirical waiting-time distributions, in memory that does not grow with the run."""

import polars as pl

from analysis.figures.terms import is_counted
from analysis.log.centre import Centre

SIGNIFICANT_DIGITS = 4
QUANTILES = {"p50": 0.5, "p80": 0.8, "p90": 0.9, "p95": 0.95, "p99": 0.99, "max": 1.0}
_KEYS = ("customer_class", "wait")


def wait_counts(customers: pl.LazyFrame, centre: Centre) -> pl.LazyFrame:
    """How many customers had each wait. The unfinished have an infinite one, except in records."""
    wait = pl.col("wait").round_sig_figs(SIGNIFICANT_DIGITS).fill_null(float("inf"))
    counted = customers.filter(is_counted(centre))
    counted = (counted.drop_nulls("wait") if centre.imported else counted).with_columns(wait)
    return counted.group_by(_KEYS).agg(customers=pl.len().cast(pl.Int64))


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
