"""A linear or integer programme, built a block of variables and rows at a time."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # It loads `sparse` and `optimize` on first use, and many runs never need them.
from numpy.typing import ArrayLike, NDArray

from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.solver import Effort, Solved, milp

Columns = NDArray[np.intp]
Product = tuple[Any, Columns]
"""A matrix, and the variables that it multiplies."""


class Inequality(NamedTuple):
    """The weighted sum of these variables is from `low` to `high`."""

    columns: Columns | Sequence[int]
    weights: Floats
    low: float = -np.inf
    high: float = np.inf


def as_block(rows: Iterable[Inequality], width: int) -> tuple["scipy.sparse.csr_array", Floats, Floats]:
    """Their matrix, and the least and the most for each row."""
    columns, weights, low, high = zip(Inequality(np.empty(0, int), np.empty(0)), *rows, strict=True)
    entries = (np.concatenate(weights), np.concatenate(columns), np.cumsum(list(map(len, columns))))
    return scipy.sparse.csr_array(entries, (len(low) - 1, width)), np.array(low[1:]), np.array(high[1:])


def summing(groups: ArrayLike, weights: ArrayLike = 1.0, count: int = 0) -> "scipy.sparse.csr_array":
    """A matrix with a row for each group, `count` at least, that sums its variables with these weights."""
    rows = np.ravel(groups)
    entries = np.broadcast_to(np.ravel(weights), rows.shape), (rows, np.arange(len(rows)))
    return scipy.sparse.csr_array(entries, (rows.max(initial=count - 1) + 1, len(rows)))


class Programme:
    """It minimises the total price of its variables, each of which is from its `least` to its `most`."""

    def __init__(self) -> None:
        self.prices = np.empty(0)
        self.least = np.empty(0)
        self.most = np.empty(0)
        self._entries: list[tuple[Columns, Columns, Floats]] = []
        self.low = np.empty(0)
        self.high = np.empty(0)

    def variables(self, prices: ArrayLike, most: ArrayLike = np.inf) -> Columns:
        """One for each price, in the same shape, and each 0 or more."""
        prices = np.asarray(prices, dtype=float)
        first = len(self.prices)
        self.prices = np.append(self.prices, prices)
        self.least = np.append(self.least, np.zeros(prices.size))
        self.most = np.append(self.most, np.broadcast_to(np.asarray(most, dtype=float), prices.shape))
        return np.arange(first, len(self.prices)).reshape(prices.shape)

    def require(self, *products: Product, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> None:
        """Rows that keep the sum of these products from `low` to `high`."""
        for matrix, columns in products:
            part = scipy.sparse.coo_array(matrix)
            self._entries.append((part.row + len(self.low), columns.ravel()[part.col], part.data))
        self.low = np.append(self.low, np.broadcast_to(np.ravel(low), part.shape[0]))
        self.high = np.append(self.high, np.broadcast_to(np.ravel(high), part.shape[0]))

    def prefer(self, *products: Product, at_least: ArrayLike, price: ArrayLike) -> Columns:
        """Rows that may fall short, at a price for each unit. Return the variables that say by how much."""
        count = products[0][0].shape[0]
        short = self.variables(np.broadcast_to(np.ravel(price), count))
        self.require(*products, (scipy.sparse.eye_array(count), short), low=at_least)
        return short

    def matrix(self) -> "scipy.sparse.csc_array":
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = scipy.sparse.csc_array((values, (rows, columns)), (len(self.low), len(self.prices)))
        matrix.eliminate_zeros()
        return matrix

    def part(self, values: Floats, free: Columns) -> "Programme":
        """The programme in these variables, with the others at their values."""
        matrix = self.matrix()
        fixed = values.copy()
        part = Programme()
        fixed[free] = 0
        own = matrix[:, free].tocsr()
        taken = matrix @ fixed
        rows = np.flatnonzero(np.diff(own.indptr))
        columns = part.variables(self.prices[free], self.most[free])
        part.require((own[rows], columns), low=(self.low - taken)[rows], high=(self.high - taken)[rows])
        return part

    def solved(self, effort: Effort, whole: Columns | None = None) -> Solved | None:
        """The best solution that this effort finds with these variables whole. None if none exists."""
        if (self.least > self.most).any():
            return None
        return milp(
            self.prices,
            effort,
            constraints=scipy.optimize.LinearConstraint(self.matrix(), self.low, self.high),
            integrality=np.isin(np.arange(len(self.prices)), () if whole is None else whole),
            bounds=scipy.optimize.Bounds(self.least, self.most),
        )
