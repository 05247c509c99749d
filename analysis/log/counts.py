"""Running counts: the customers waiting, and the servers idle, busy or on duty, after each event."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from analysis.log.expressions import change
from analysis.log.lives import replication_rows
from analysis.log.schema import Count

Counted = NDArray[np.int32]


class RunningCounts:
    """Each replication starts from 0. An event of no known kind, class or pool adds nothing."""

    def __init__(self, events: pl.DataFrame) -> None:
        self._events = events
        self._replications = replication_rows(events)
        self._changes: dict[Count, tuple[Counted, NDArray[np.int16]]] = {}

    def _changes_and_owners(self, count: Count) -> tuple[Counted, NDArray[np.int16]]:
        if count not in self._changes:
            owner = pl.col(count.column).to_physical().cast(pl.Int16).fill_null(-1)
            steps, owners = self._events.select(step=change(count).fill_null(0), owner=owner)
            self._changes[count] = steps.to_numpy(), owners.to_numpy()
        return self._changes[count]

    def total(self, count: Count) -> Counted:
        return self._accumulated(self._changes_and_owners(count)[0].copy())

    def of(self, count: Count, position: int) -> Counted:
        """In the class or pool at `position`."""
        steps, owners = self._changes_and_owners(count)
        return self._accumulated(steps * (owners == position))

    def serving(self, class_position: int, pool_position: int) -> Counted:
        """The servers of one pool who are on a call of one class."""
        steps, pools = self._changes_and_owners(Count.ON_A_CALL)
        classes = self._changes_and_owners(Count.QUEUE)[1]
        return self._accumulated(steps * ((pools == pool_position) & (classes == class_position)))

    def own(self, count: Count, rows: pl.Series) -> Counted:
        """After each of these events, in that event's own class or pool."""
        places = rows.to_numpy()
        owners = self._changes_and_owners(count)[1][places]
        found = np.zeros(len(places), np.int32)
        for position in np.flatnonzero(np.bincount(owners + 1)[1:]):
            found += self.of(count, int(position)).take(places) * (owners == position)
        return found

    def _accumulated(self, steps: Counted) -> Counted:
        """In numpy, which adds up ten times as fast as polars."""
        for rows in self._replications:
            np.cumsum(steps[rows], dtype=np.int32, out=steps[rows])
        return steps
