"""Stretches of time, such as waits or idle spells, and which of them hold a moment."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Spans:
    """Rows in order of `begin`. Each holds the moments strictly between its `begin` and its `end`."""

    def __init__(self, rows: pl.DataFrame, begin: pl.Expr, end: pl.Expr) -> None:
        rows = rows.with_columns(begin=begin, end=end).filter(pl.col("begin") < pl.col("end"))
        self.rows = rows.sort("begin", maintain_order=True)
        self._begins = self.rows["begin"].to_numpy()
        ends = self.rows["end"].to_numpy()
        self._ends = np.sort(ends)
        self._latest = np.maximum.accumulate(ends)

    def count(self, times: Floats) -> NDArray[np.int64]:
        return np.searchsorted(self._begins, times, "left") - np.searchsorted(self._ends, times, "right")

    def first(self, times: Floats, column: str) -> NDArray[Any]:
        """Of the earliest row that has not ended by each time, though it may not have begun. Else NaN."""
        values = np.append(self.rows[column].cast(pl.Float64).to_numpy(), np.nan)
        return np.asarray(values[np.searchsorted(self._latest, times, "right")])

    def more_than(self, count: int) -> "Spans":
        """The times that more than `count` rows hold: the k-th to end has ended before the next is needed."""
        begins = self._begins[count:]
        rows = pl.DataFrame({"begin": begins, "end": self._ends[: len(begins)]})
        return Spans(rows, pl.col("begin"), pl.col("end"))
