"""Empirical waiting-time distributions, in memory that does not grow with the run."""

import numpy as np
import polars as pl

from analysis.figures.terms import is_counted
from analysis.log.centre import Centre

SIGNIFICANT_DIGITS = 4
QUANTILES = {"p50": 0.5, "p80": 0.8, "p90": 0.9, "p95": 0.95, "p99": 0.99, "max": 1.0}
MERGE_EVERY = 16
"""Merging counts when there are so many parts keeps memory flat."""
_KEYS = ("customer_class", "wait")


def wait_counts(customers: pl.LazyFrame, centre: Centre) -> pl.DataFrame:
    """How many customers had each wait. The unfinished have an infinite one, except in records."""
    counted = customers.filter(is_counted(centre)).select(_KEYS)
    known = counted.drop_nulls("wait") if centre.has_unknowns else counted
    found = known.with_columns(pl.col("wait").fill_null(np.inf)).collect(engine="in-memory")
    counts = [found.clear().with_columns(customers=pl.lit(0, pl.Int64))]
    for own in found.partition_by("customer_class"):
        # Sorting brings equal waits together, in a fraction of the time that grouping by them takes.
        in_order = pl.Series(np.sort(own["wait"].to_numpy())).round_sig_figs(SIGNIFICANT_DIGITS)
        runs = in_order.rle().struct.unnest()
        name = pl.lit(own["customer_class"]).first()
        counts.append(runs.select(name, wait="value", customers=pl.col("len").cast(pl.Int64)))
    return pl.concat(counts)


def merged(counts: list[pl.DataFrame]) -> pl.DataFrame:
    """With one row for each class and wait, in order."""
    whole = pl.concat(counts)
    found = []
    for own in whole.partition_by("customer_class"):
        # The parts are each in order already, and a stable sort only has to merge them.
        order = np.argsort(own["wait"].to_numpy(), kind="stable")
        firsts = np.flatnonzero(np.append(True, np.diff(own["wait"].to_numpy()[order].view(np.int64))))
        customers = np.add.reduceat(own["customers"].to_numpy()[order], firsts)
        found.append(own[order[firsts]].with_columns(customers=customers))
    return pl.concat([whole.clear(), *found]).sort("customer_class", maintain_order=True)


def distribution(counts: list[pl.DataFrame]) -> pl.DataFrame:
    """Add `ecdf`, the share who waited at most this long, and `tail`, the rest: the paper's eq. 1."""
    so_far = pl.col("customers").cum_sum()
    total = pl.col("customers").sum()
    whole = merged(counts)
    return pl.concat(
        own.with_columns(ecdf=so_far / total, tail=(total - so_far) / total)
        for own in whole.partition_by("customer_class") or [whole]
    ).filter(pl.col("wait").is_finite())


def quantiles(waits: pl.DataFrame, centre: Centre) -> dict[str, dict[str, float | None]]:
    """For each class, the shortest wait that at least each share of its customers did not exceed."""
    found: dict[str, dict[str, float | None]] = {name: dict.fromkeys(QUANTILES) for name in centre.classes}
    for own in waits.partition_by("customer_class"):
        rows = own["ecdf"].search_sorted(pl.Series(QUANTILES.values()) - 1e-12, "left")
        shortest = own["wait"].extend_constant(None, 1).gather(rows)
        found[own["customer_class"][0]] = dict(zip(QUANTILES, shortest, strict=True))
    return found
