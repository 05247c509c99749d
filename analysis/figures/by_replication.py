"""Each replication's own figures, as a frame."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from analysis.figures.metrics import SHARES, Metrics
from analysis.figures.results import COUNTS, TIMES
from analysis.figures.tallies import Tallies
from analysis.log.centre import Centre


def replication_frame(
    tallies: Tallies, centre: Centre, numbers: Sequence[int], groups: Sequence[str | None]
) -> pl.DataFrame:
    """A row for each replication and group. A group is a class, or None for all customers."""
    whole = Metrics(tallies.summed(1), centre)
    parts = []
    for group in groups:
        metrics = whole.of(group)
        columns = [
            pl.Series("replication", numbers),
            pl.Series("customer_class", [group] * len(numbers), pl.String),
        ]
        columns += [pl.Series(count, metrics.sum(count).round(), pl.Int64) for count in COUNTS]
        for metric in (*SHARES, *TIMES):
            tops, bottoms = metrics.fraction(metric)
            is_known = (bottoms > 0) & (metrics.unsupported(metric) == 0)
            values = np.divide(tops, bottoms, out=np.full(len(numbers), np.nan), where=is_known)
            columns.append(pl.Series(metric, values, nan_to_null=True))
        parts.append(pl.DataFrame(columns))
    return pl.concat(parts).sort("replication", maintain_order=True)
