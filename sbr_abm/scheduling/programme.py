"""An integer programme that is built a block at a time, and solved a day at a time."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.solver import Unsolved, milp

Columns = NDArray[np.intp]
Term = tuple[Any, Columns]
"""A matrix, and the variables that it multiplies."""
Mask = NDArray[np.bool_]
LINKS = 3
"""From a count to the servers on duty, to the moves that those make, to the misses that these cause."""


class Effort(NamedTuple):
    nodes: int
    gap: float


THOROUGH, QUICK = Effort(nodes=200, gap=1e-4), Effort(nodes=1, gap=0.004)
"""A plain cover is soon solved exactly. With rows for targets, branching takes long and gains little."""


@dataclass(frozen=True)
class Part:
    prices: Floats
    rows: LinearConstraint
    most: Floats

    def _solved(self, is_whole: Mask, bounds: Bounds, effort: Effort) -> Floats:
        found = milp(
            self.prices, **effort._asdict(), constraints=self.rows, integrality=is_whole, bounds=bounds
        )
        if found is None:
            raise Unsolved(timed_out=False)
        return found.values.clip(min=0)

    def best(self, is_whole: Mask) -> Floats:
        return self._solved(is_whole, Bounds(0, self.most), THOROUGH)

    def nearby(self, is_whole: Mask) -> Floats:
        """With each shift's count within one of the best fraction: nearly as good, and far quicker."""
        relaxed, is_shift = self.best(np.zeros_like(is_whole)).round(5), is_whole & (self.prices > 0)
        least, most = (
            (np.ceil(relaxed) - 1).clip(min=0) * is_shift,
            np.where(is_shift, np.floor(relaxed) + 1, self.most),
        )
        with suppress(Unsolved):
            return self._solved(is_whole, Bounds(least, most), QUICK)
        return self.best(is_whole)


class Programme:
    """Every variable is 0 or more."""

    def __init__(self) -> None:
        self.prices, self.most = np.empty(0), np.empty(0)
        self._rows: list[tuple[Columns, Columns, Floats]] = []
        self._low, self._high = np.empty(0), np.empty(0)

    def variables(self, prices: ArrayLike, most: ArrayLike = np.inf) -> Columns:
        """One for each price, in the same shape."""
        prices, first = np.asarray(prices, dtype=float), len(self.prices)
        self.prices = np.append(self.prices, prices)
        self.most = np.append(self.most, np.broadcast_to(np.asarray(most, dtype=float), prices.shape))
        return np.arange(first, len(self.prices)).reshape(prices.shape)

    def require(self, *terms: Term, low: ArrayLike = -np.inf, high: ArrayLike = np.inf) -> None:
        for matrix, columns in terms:
            part = sparse.coo_array(matrix)
            self._rows.append((part.row + len(self._low), columns.ravel()[part.col], part.data))
        self._low = np.append(self._low, np.broadcast_to(np.ravel(low), part.shape[0]))
        self._high = np.append(self._high, np.broadcast_to(np.ravel(high), part.shape[0]))

    def prefer(self, *terms: Term, at_least: ArrayLike, price: ArrayLike) -> Columns:
        """Rows that may fall short, at a price for each unit. Return the variables that say by how much."""
        count = terms[0][0].shape[0]
        short = self.variables(np.broadcast_to(np.ravel(price), count))
        self.require(*terms, (sparse.eye_array(count), short), low=at_least)
        return short

    def _matrix(self) -> sparse.csc_array:
        rows, columns, values = map(np.concatenate, zip(*self._rows, strict=True))
        matrix = sparse.csc_array((values, (rows, columns)), (len(self._low), len(self.prices)))
        matrix.eliminate_zeros()
        return matrix

    def _part(self, values: Floats, free: Columns) -> Part:
        """The programme in these variables, with the others at their values."""
        matrix, fixed = self._matrix(), values.copy()
        fixed[free] = 0
        own, taken = matrix[:, free].tocsr(), matrix @ fixed
        rows = np.flatnonzero(np.diff(own.indptr))
        within = LinearConstraint(own[rows].tocsc(), (self._low - taken)[rows], (self._high - taken)[rows])
        return Part(self.prices[free], within, self.most[free])

    def relaxed(self, fixed: Columns | None = None, at: Floats | None = None) -> Floats:
        """The best values, with fractions allowed. Any `fixed` variables are kept `at` these values."""
        free, values = np.arange(len(self.prices)), np.zeros(len(self.prices))
        if fixed is not None:
            values[fixed], free = at, np.setdiff1d(free, fixed)
        values[free] = self._part(values, free).best(is_whole=np.zeros(len(free), bool))
        return values

    def _near(self, free: Columns, to: Columns) -> Columns:
        """Those of the free variables that a short chain of rows links to these."""
        links, reached = abs(self._matrix()[:, free]), np.isin(free, to)
        for _ in range(LINKS):
            reached = links.T @ (links @ reached) > 0
        return free[reached | np.isin(free, to)]

    def rounded(
        self, values: Floats, days: Iterable[Columns], held: Columns, method: Callable[[Part, Mask], Floats]
    ) -> Floats:
        """Make each day's variables whole in turn. The other `held` variables stay as they are meanwhile."""
        others, values = np.setdiff1d(np.arange(len(values)), held), values.copy()
        for own in days:
            free = self._near(np.union1d(others, own), own)
            values[free] = method(self._part(values, free), np.isin(free, own))
            values[own] = values[own].round()
        return values
