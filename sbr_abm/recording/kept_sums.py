"""What is summed as replications run: their tallies, and how many customers had each wait."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analysis.figures import waits
from analysis.figures.tallies import Tallies

LEAST_POWER = -30
DECADES = 64
PLACES = 1 << 14
"""A wait's key holds its class, its power of ten and its digits, each in a place of its own."""
POWERS = np.arange(LEAST_POWER, LEAST_POWER + DECADES)
SCALES = 10.0 ** (waits.SIGNIFICANT_DIGITS - 1 - POWERS)
"""By decade: what makes a whole number of a wait's digits."""
MOST_UNSORTED = 1 << 21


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
            self._count()

    def take_in(self, other: "KeptSums") -> None:
        self.tallies |= other.tallies
        for part in other._parts:
            self._add_part(part)
        for keys in other._unsorted:
            self.add_waits(keys)

    def _add_part(self, part: pl.DataFrame) -> None:
        self._parts.append(part)
        if len(self._parts) > waits.MERGE_EVERY:
            self._parts = [waits.merged(self._parts)]

    def _count(self) -> None:
        keys = np.concatenate([np.empty(0, np.uint32), *self._unsorted])
        key = pl.col("value")
        keys.sort()
        runs = pl.Series(keys).rle().struct.unnest()
        self._unsorted, self._held = [], 0
        self._add_part(
            runs.select(
                customer_class=key // (DECADES * PLACES),
                wait=key % PLACES / pl.lit(pl.Series(SCALES)).gather(key // PLACES % DECADES),
                customers=pl.col("len").cast(pl.Int64),
            )
        )

    def delays(self) -> pl.DataFrame:
        """As `analysis.figures.stored_sums` takes them."""
        self._count()
        return waits.merged(self._parts)
