"""`customers`: a row for every customer."""

import polars as pl

from analysis.figures import terms
from analysis.log.centre import Centre
from analysis.log.chunks import chunks
from analysis.log.folder import RunFolder, RunPath


def customer_rows(lives: pl.LazyFrame, centre: Centre) -> pl.LazyFrame:
    return lives.select(
        "replication",
        "customer",
        "customer_class",
        "arrival",
        "outcome",
        "wait",
        "delayed",
        "pool",
        "server",
        "service_start",
        "handle_time",
        "departure",
        answered_in_time=terms.answered_in_time(centre),
        counted=terms.is_counted(centre),
    )


def customers(run: RunPath, *, replication: int | None = None) -> pl.DataFrame:
    """Every customer in order of arrival, the warm-up's too: `counted` tells them apart."""
    folder = RunFolder(run)
    parts = [
        customer_rows(chunk.customers.lazy(), folder.centre).collect()
        for chunk in chunks(folder, folder.replications(replication))
    ]
    return pl.concat(parts).sort("replication", "customer")
