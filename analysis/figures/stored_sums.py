"""The sums of a run that keeps no log, as Parquet."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from analysis.figures.grid import Grid
from analysis.figures.tallies import Tallies
from analysis.log.folder import RunFolder


def as_frame(by_replication: Mapping[int, Tallies]) -> pl.DataFrame:
    """A row for each replication and cell. A sum by class or pool is an array in the scenario's order."""
    tallies = Tallies.stacked(list(by_replication.values()))
    cells = tallies.sums["arrivals"].shape[1]
    places = {
        "replication": np.repeat(list(by_replication), cells),
        "cell": np.tile(np.arange(cells), len(by_replication)),
    }
    return pl.DataFrame(places | {name: np.ascontiguousarray(tallies[name]) for name in tallies.sums})


def read_summaries(run: RunFolder, grid: Grid) -> Tallies:
    replications = run.replications()
    tallies = Tallies.zeros(run.centre, len(replications), grid.count)
    for file in run.manifest.summaries:
        rows = pl.read_parquet(run.content(file))
        place = np.searchsorted(replications, rows["replication"]), rows["cell"].to_numpy() % grid.count
        if "overtime" not in rows.columns:
            # The first release did not sum it, and so it is unknown.
            tallies.sums["overtime"][place] = np.nan
        for name in tallies.sums.keys() & rows.columns:
            np.add.at(tallies.sums[name], place, rows[name].to_numpy())
    return tallies
