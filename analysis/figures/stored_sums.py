"""The sums of a run that keeps no log, as Parquet.

`delays` count the `customers` who had each `wait`, by the position of their `customer_class`. They leave out
those who did not wait or never left, whom the tallies give.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl

from analysis.figures import waits
from analysis.figures.grid import Grid
from analysis.figures.tallies import Tallies
from analysis.log.centre import Centre
from analysis.log.folder import RunFolder


def as_frame(by_replication: Mapping[int, Tallies], delays: pl.DataFrame) -> pl.DataFrame:
    """A row for each replication and cell. A sum by class or pool is an array in the scenario's order."""
    tallies = Tallies.stacked(list(by_replication.values()))
    cells = tallies.sums["arrivals"].shape[1]
    places = {
        "replication": np.repeat(list(by_replication), cells),
        "cell": np.tile(np.arange(cells), len(by_replication)),
    }
    rows = pl.DataFrame(places | {name: np.ascontiguousarray(tallies[name]) for name in tallies.sums})
    # They are of all the replications together, so only the first row holds them.
    return rows.with_columns(delays=delays.to_struct().implode().extend_constant(None, rows.height - 1))


def read_summaries(run: RunFolder, grid: Grid) -> Tallies:
    replications = run.replications()
    tallies = Tallies.zeros(run.centre, len(replications), grid.count)
    for file in run.manifest.summaries:
        rows = pl.scan_parquet(run.content(file)).drop("delays", strict=False).collect()
        place = np.searchsorted(replications, rows["replication"]), rows["cell"].to_numpy() % grid.count
        if "overtime" not in rows.columns:
            # The first release did not sum it, and so it is unknown.
            tallies.sums["overtime"][place] = np.nan
        for name in tallies.sums.keys() & rows.columns:
            np.add.at(tallies.sums[name], place, rows[name].to_numpy())
    return tallies


def summed_distribution(delays: pl.DataFrame, tallies: Tallies, centre: Centre) -> pl.DataFrame:
    """What `waits.distribution` gives from a log."""
    names = pl.Series("customer_class", list(centre.classes), pl.Enum(list(centre.classes)))
    arrivals, unfinished = (tallies[name].sum(axis=0) for name in ("arrivals", "unfinished"))
    delayed = np.bincount(delays["customer_class"], delays["customers"], len(names))
    counts = [delays.with_columns(names.gather(delays["customer_class"]))]
    for wait, customers in ((0.0, arrivals - unfinished - delayed), (np.inf, unfinished)):
        rows = names.to_frame().with_columns(wait=wait, customers=customers.astype(np.int64))
        counts.append(rows.filter(pl.col("customers") > 0))
    return waits.distribution(counts)


def read_distribution(run: RunFolder, tallies: Tallies) -> pl.DataFrame | None:
    """None if the first release, which kept no waits, wrote any of the files."""
    found: list[pl.DataFrame] = []
    for file in run.manifest.summaries:
        rows = pl.scan_parquet(run.content(file))
        if "delays" not in rows.collect_schema():
            return None
        found.append(rows.select("delays").collect().item(0, 0).struct.unnest())
        found = [waits.merged(found)] if len(found) > waits.MERGE_EVERY else found
    return summed_distribution(pl.concat(found), tallies, run.centre) if found else None
