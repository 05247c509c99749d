"""What several rules ask of a chunk, each worked out once: running counts, and whose event follows which."""

from functools import cached_property, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analysis.log.chunks import Chunk
from analysis.log.schema import FREES_SERVER, Count, Event

Rows = NDArray[np.intp]
UNKNOWN = len(Event)
"""Stands for the kind of an event that has none."""
NO_ROW = -1
ROW_BITS = 31
"""A number and a row are sorted as one integer, which is much quicker than a stable sort of the numbers."""


class Turns(NamedTuple):
    """The events of each customer, or of each server, one after the other."""

    rows: Rows
    goes_on: NDArray[np.bool_]
    """Whether each is of the same customer or server as the one before it."""

    @property
    def last_rows(self) -> Rows:
        return self.rows[np.flatnonzero(~self.goes_on) - 1]


def positions(names: pl.Series) -> NDArray[Any]:
    """Of each kind, class or pool among the known ones. A null comes after them all."""
    assert isinstance(names.dtype, pl.Enum)
    return names.to_physical().fill_null(len(names.dtype.categories)).to_numpy()


class Index:
    def __init__(self, chunk: Chunk) -> None:
        self.chunk = chunk
        self.kinds = positions(chunk.events["event"])
        self.events = chunk.events.with_row_index("row").with_columns(new=pl.col("row") >= chunk.repeated)
        self._replications = chunk.events["replication"].to_numpy()
        self.first_rows = np.flatnonzero(self._replications[1:] != self._replications[:-1]) + 1
        """Of each replication but the first."""
        self._counts: dict[tuple[Count, int], pl.Series] = {}
        self._turns: dict[tuple[str, bool], Turns] = {}
        self._columns: dict[str, tuple[NDArray[Any], NDArray[np.bool_]]] = {}

    def column(self, name: str) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """Its numbers, or the positions of its names, and which of them are not null."""
        if name not in self._columns:
            values = self.events[name]
            self._columns[name] = (
                values.to_physical().fill_null(0).to_numpy(),
                values.is_not_null().to_numpy(),
            )
        return self._columns[name]

    def _is(self, *kinds: Event) -> NDArray[np.bool_]:
        return np.asarray(reduce(np.logical_or, (self.kinds == kind.value for kind in kinds)))

    def has(self, *kinds: Event) -> bool:
        return bool(self._is(*kinds).any())

    def new_rows(self, *kinds: Event) -> pl.Series:
        """Those of these kinds that no earlier chunk has shown."""
        repeated = self.chunk.repeated
        return pl.Series("row", (np.flatnonzero(self._is(*kinds)[repeated:]) + repeated).astype(np.uint32))

    def count(self, count: Count, position: int) -> pl.Series:
        """After each event, in the class or pool at `position`. Null if its kind is unknown."""
        if (count, position) not in self._counts:
            self._counts[count, position] = self._where_known(self.chunk.counts.of(count, position))
        return self._counts[count, position]

    @cached_property
    def excess(self) -> pl.Series:
        """After each event, the waiting less the idle."""
        return self._where_known(self.chunk.counts.total(Count.QUEUE) - self.chunk.counts.total(Count.IDLE))

    def _where_known(self, values: NDArray[np.int32]) -> pl.Series:
        found = pl.Series(values)
        return found.scatter(np.flatnonzero(self.kinds == UNKNOWN), None) if self._has_unknown else found

    @property
    def _has_unknown(self) -> bool:
        return self.events["event"].has_nulls()

    def turns(self, who: str, *, skip_unknown: bool = False) -> Turns:
        """`who` is "customer" or "server". Events of no known kind may be left out."""
        key = who, skip_unknown and self._has_unknown
        if key not in self._turns:
            self._turns[key] = self._sorted_by(*key)
        return self._turns[key]

    def _sorted_by(self, who: str, skip_unknown: bool) -> Turns:
        numbers, named = self.column(who)
        # Numbers that do not fit beside a row are replaced by their ranks.
        if numbers.min(initial=0) < 0 or int(numbers.max(initial=0)) >> ROW_BITS:
            numbers = np.unique(numbers, return_inverse=True)[1]
        rows = np.flatnonzero(named & (self.kinds != UNKNOWN) if skip_unknown else named)
        keys = numbers.take(rows).astype(np.int64, copy=False)
        keys <<= ROW_BITS
        keys |= rows
        goes_on = np.zeros(len(rows), bool)
        for first, end in pairwise([0, *np.searchsorted(rows, self.first_rows), len(rows)]):
            own = keys[first:end]
            own.sort()
            goes_on[first + 1 : end] = np.diff(own >> ROW_BITS) == 0
        keys &= (1 << ROW_BITS) - 1
        return Turns(keys, goes_on)

    def _or_end(self, exits: NDArray[Any], rows: NDArray[Any]) -> pl.Series:
        """Where one of `rows` has no exit, the row after the last of its replication stands for it."""
        stay = np.flatnonzero(exits == NO_ROW)
        ends = np.append(self.first_rows, len(self.kinds))
        found = exits.astype(np.uint32)
        found[stay] = ends[np.searchsorted(self.first_rows, rows[stay], "right")]
        return pl.Series(found)

    @cached_property
    def queue_exits(self) -> pl.DataFrame:
        """The lives, with the row at which each left the queue, or else the end of its replication."""
        lives = self.chunk.lives
        exits = lives.select(pl.coalesce(pl.col("start_row", "departure_row").cast(pl.Int32), NO_ROW))
        return lives.with_columns(
            exit_row=self._or_end(exits.to_series().to_numpy(), lives["arrival_row"].to_numpy())
        )

    @cached_property
    def idle_spells(self) -> pl.DataFrame:
        """A row for each time that a server is freed, in that order, with the row of its next event.

        One who takes a waiting customer at once has not `waited`.
        """
        rows = np.flatnonzero(self._is(*FREES_SERVER) & self.column("server")[1])
        turns = self.turns("server")
        following = np.empty(len(self.kinds), np.int32)
        following[turns.rows[:-1]] = turns.rows[1:]
        following[turns.last_rows] = NO_ROW
        exits, times = following[rows], self.events["time"]
        at_once = (exits == rows + 1) & (times.diff(-1) == 0).fill_null(False).to_numpy().take(rows)
        spells = self.events["replication", "pool", "server", "seq"][rows]
        spells = spells.with_columns(exit_row=self._or_end(exits, rows), waited=~at_once)
        # They are in order but for the repeated ones, and this sort is quick on what is nearly sorted.
        seq = spells["seq"].fill_null(np.iinfo(np.int64).min).to_numpy()
        return spells[np.lexsort((seq, self._replications[rows]))]
