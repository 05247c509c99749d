"""What is summed as replications run: their tallies, and how many customers had each wait."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analysis.figures.tallies import Tallies
from analysis.figures.waits import SIGNIFICANT_DIGITS

LEAST_POWER, DECADES, PLACES = -30, 64, 1 << 14
"""A wait's key holds its class, its power of ten and its digits, each in a place of its own."""
POWERS = np.arange(LEAST_POWER, LEAST_POWER + DECADES)
SCALES = 10.0 ** (SIGNIFICANT_DIGITS - 1 - POWERS)
"""By decade: what makes a whole number of a wait's digits."""
MOST_UNSORTED, MOST_PARTS = 1 << 21, 16


class KeptSums:
    """The keys of waits are kept as they come, and counted only when there are many."""

    def __init__(self) -> None:
        self.tallies: dict[int, Tallies] = {}
        self._unsorted: list[NDArray[np.uint32]] = []
        self._held = 0
        self._parts: list[pl.DataFrame] = []

    def add_waits(self, keys: NDArray[np.uint32]) -> None:
        self._unsorted.append(keys)
        self._held += len(keys)
        if self._held > MOST_UNSORTED:
            self._count(MOST_PARTS)

    def take_in(self, other: "KeptSums") -> None:
        self.tallies |= other.tallies
        self._parts += other._parts
        for keys in other._unsorted:
            self.add_waits(keys)
        if len(self._parts) > MOST_PARTS:
            self._count(MOST_PARTS)

    def _count(self, most_parts: int) -> None:
        keys = np.concatenate([np.empty(0, np.uint32), *self._unsorted])
        distinct, customers = np.unique(keys, return_counts=True)
        self._parts.append(pl.DataFrame({"key": distinct, "customers": customers}))
        self._unsorted, self._held = [], 0
        if len(self._parts) > most_parts:
            self._parts = [pl.concat(self._parts).group_by("key").agg(pl.sum("customers")).sort("key")]

    def delays(self) -> pl.DataFrame:
        """As `analysis.figures.stored_sums` takes them."""
        self._count(most_parts=1)
        key = pl.col("key")
        return self._parts[0].select(
            customer_class=key // (DECADES * PLACES),
            wait=key % PLACES / pl.lit(pl.Series(SCALES)).gather(key // PLACES % DECADES),
            customers="customers",
        )
