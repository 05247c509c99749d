"""Who bore the cost: those who waited longest, and those overtaken most."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analysis.auditing.findings import Burdened
from analysis.auditing.index import Index, positions
from analysis.figures.terms import is_counted
from analysis.log.centre import Centre

Integers = NDArray[np.int64]
SHOWN = 10


def count_above(values: Integers, begins: Integers, ends: Integers, bounds: Integers) -> Integers:
    """For each query, how many of values[begin:end] exceed its bound: a wavelet matrix, a bit at a time."""
    # Values that no query covers are dropped first, as they are often nearly all.
    size = len(values) + 1
    covered = (np.bincount(begins, minlength=size) - np.bincount(ends, minlength=size)).cumsum()[:-1] > 0
    kept_before = np.concatenate([[0], np.cumsum(covered)])
    values = values[covered]
    begins = kept_before[begins]
    ends = kept_before[ends]
    counts = np.zeros(len(bounds), dtype=np.int64)
    for bit in reversed(range(int(max(values.max(initial=0), bounds.max(initial=0))).bit_length())):
        high = (values >> bit) & 1 == 1
        ones = np.concatenate([[0], np.cumsum(high)])
        bound_is_high = (bounds >> bit) & 1 == 1
        ones_before, ones_through = ones[begins], ones[ends]
        counts += np.where(bound_is_high, 0, ones_through - ones_before)
        zeros = len(values) - ones[-1]
        begins = np.where(bound_is_high, zeros + ones_before, begins - ones_before)
        ends = np.where(bound_is_high, zeros + ones_through, ends - ones_through)
        values = np.concatenate([values[~high], values[high]])
    return counts


def overtaken(index: Index, centre: Centre, earlier: Integers, least: Integers) -> Integers:
    """For each life, `earlier` and how often here a server who could have served them took a later arrival.

    One whose total cannot reach `least` is left uncounted.
    """
    lives = index.queue_exits
    counts = earlier.copy()
    arrivals = lives["arrival_row"].to_numpy()
    exits = lives["exit_row"].to_numpy()
    starts_here = (lives["start_row"] >= index.chunk.repeated).fill_null(False).to_numpy()
    # Only a start that jumps somebody can count, and most do not.
    jumpers = np.flatnonzero(starts_here & (np.maximum.accumulate(exits) > exits))
    if not jumpers.size:
        return counts
    jumpers = jumpers[np.argsort(exits[jumpers], kind="stable")]
    classes = positions(lives["customer_class"])
    pools = positions(lives["pool"])[jumpers]
    delayed = lives["delayed"].fill_null(False).to_numpy()
    for i, name in enumerate(centre.classes):
        rivals = jumpers[np.array([*(name in pool.serves for pool in centre.pools.values()), False])[pools]]
        waiting = np.flatnonzero(delayed & (classes == i))
        begins, ends = (np.searchsorted(exits[rivals], rows[waiting]) for rows in (arrivals, exits))
        asked = np.flatnonzero((ends > begins) & (earlier[waiting] + ends - begins >= least[waiting]))
        if asked.size:
            counts[waiting[asked]] += count_above(rivals, begins[asked], ends[asked], waiting[asked])
    return counts


def _burden(key: str) -> pl.Expr:
    """A wait that never ended is the longest."""
    return pl.col(key).cast(pl.Float64).fill_null(float("inf"))


class WorstServed:
    def __init__(self) -> None:
        self.open = pl.DataFrame(schema={"customer": pl.Int64, "overtaken": pl.Int64})
        self.leaders: dict[str, pl.DataFrame] = {}
        self.least = {"wait": 0.0, "overtaken": 0.0}
        """What it takes to be among the leaders so far."""

    def add(self, index: Index, centre: Centre) -> None:
        lives = index.chunk.lives
        closed = lives["departure"].is_not_null() | index.chunk.final
        earlier = np.zeros(lives.height, np.int64)
        if not self.open.is_empty():
            old = (lives["customer"] <= self.open["customer"].max()).arg_true()
            known = lives["customer"].gather(old).replace_strict(*self.open, default=0)
            earlier[old.to_numpy()] = known.to_numpy()
        # Those who are still here, or may be shown for their wait, are counted however few overtook them.
        counted = ~closed | lives.select(_burden("wait") >= self.least["wait"]).to_series()
        least = np.where(counted.to_numpy(), 0, int(self.least["overtaken"]))
        lives = lives.with_columns(overtaken=overtaken(index, centre, earlier, least))
        still_here = lives.select("customer", "overtaken").filter(lives["delayed"] & ~closed)
        self.open = still_here.filter(pl.col("overtaken") > 0).drop_nulls().unique("customer")
        for key, least_shown in self.least.items():
            leads = lives.select((_burden(key) > 0) & (_burden(key) >= least_shown)).to_series() & closed
            if leads.any():
                self._rank(
                    key, lives.select("arrival", "delayed", *Burdened.model_fields).filter(leads), centre
                )

    def _rank(self, key: str, lives: pl.DataFrame, centre: Centre) -> None:
        is_known = pl.col("wait").is_not_null() | (not centre.has_unknowns)
        rows = lives.filter("delayed", is_counted(centre), is_known).select(*Burdened.model_fields)
        both = pl.concat([self.leaders.get(key, rows.clear()), rows])
        self.leaders[key] = leaders = both.sort(-_burden(key), "replication", "customer").head(SHOWN)
        if leaders.height == SHOWN:
            self.least[key] = leaders.select(_burden(key).last().fill_nan(0.0)).item()

    def top(self, key: str) -> list[Burdened]:
        rows = (
            self.leaders[key].drop_nulls(["customer", "customer_class"])
            if key in self.leaders
            else pl.DataFrame()
        )
        return [Burdened(**row) for row in rows.iter_rows(named=True)]
