"""Each server's load."""

import polars as pl

from analysis.figures.grid import Grid
from analysis.figures.terms import is_counted
from analysis.log.centre import Centre
from analysis.log.chunks import Chunk

SUMS = ("customers", "busy_time", "duty_time")


class ServerLoad:
    """Totals over replications, by pool and server."""

    def __init__(self, centre: Centre) -> None:
        self.centre, self.grid = centre, Grid.even(centre, 1)
        self.parts: list[pl.LazyFrame] = []

    def add(self, chunk: Chunk) -> None:
        served = chunk.customers.lazy().drop_nulls("server")
        parts = [
            served.filter(is_counted(self.centre)).select("pool", "server", customers=pl.lit(1, pl.Int64)),
            self.grid.cut(chunk.busy_spans).select("pool", "server", busy_time="duration"),
            self.grid.cut(chunk.spans(chunk.shifts)).select("pool", "server", duty_time="duration"),
        ]
        total = pl.concat([*self.parts, *parts], how="diagonal").group_by("pool", "server").agg(pl.sum(*SUMS))
        self.parts = [total.collect().lazy()]

    def table(self) -> pl.DataFrame:
        known = [name for name, pool in self.centre.pools.items() if not pool.no_occupancy]
        occupancy = pl.when(pl.col("duty_time") > 0, pl.col("pool").is_in(known)).then(
            pl.col("busy_time") / pl.col("duty_time")
        )
        loads = self.parts[0].drop_nulls(["pool", "server"]).with_columns(occupancy=occupancy)
        return loads.sort("pool", "server").collect()
