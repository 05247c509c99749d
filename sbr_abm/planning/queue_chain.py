"""One queue as a Markov chain, followed through time by its forward equations."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from sbr_abm.planning.erlang_formulas import Floats

Counts = NDArray[np.int64]
RARE = 1e-6
"""States whose chances sum to less than this are left out."""
FULL = 1e-4
"""The queue is given more room until it is full with less than this chance."""
LEAST_ROOM = 4
"""Places in the queue at first, beyond those that the calls' spread asks for."""
GROWTH = 3
"""The first room is for so many standard deviations of the calls, and each next is so many times larger."""
DEVIATIONS = 6
"""The number of steps is Poisson. So far above its mean, the chance of more is far below `RARE`."""
STEP_WORK = 3000
"""A step of the chain takes as long to begin as it takes to update so many states."""


class TooMuchWorkError(Exception):
    """The chain has more states and steps than it is allowed."""


@dataclass(frozen=True)
class QueueState:
    """The chance of each number of busy servers and of waiting customers."""

    busy: Counts
    waiting: Counts
    chance: Floats

    @classmethod
    def empty(cls) -> Self:
        return cls(np.zeros(1, np.int64), np.zeros(1, np.int64), np.ones(1))

    @property
    def mass(self) -> float:
        return float(self.chance.sum())

    @property
    def mean_queue(self) -> float:
        return float(self.chance @ self.waiting)

    def where(self, kept: NDArray[np.bool_]) -> "QueueState":
        return QueueState(self.busy[kept], self.waiting[kept], self.chance[kept])

    def with_staff(self, servers: int) -> "QueueState":
        """New servers take calls at once. After a cut, more are busy than `servers` until their calls end."""
        present = self.busy + self.waiting
        busy = np.maximum(self.busy, np.minimum(present, servers))
        return QueueState(busy, present - busy, self.chance)


@dataclass(frozen=True)
class Rates:
    arrival: float
    service: float
    """Of one busy server."""
    abandonment: float
    """Of one waiting customer."""


class Chain:
    """Counts its work, in states updated, so that it gives up at the same point on every machine."""

    def __init__(self, most_work: float) -> None:
        self.work_left = most_work

    def advance(
        self, state: QueueState, servers: int, rates: Rates, time: float, loss: float = 0.0
    ) -> tuple[QueueState, QueueState]:
        """The state after this time, and its mean over the time. All chances also decay at rate `loss`."""
        state = state.with_staff(servers)
        if not rates.arrival and not loss and not (state.busy + state.waiting).any():
            return state, state
        longest = int(state.waiting.max(initial=0))
        more = (
            LEAST_ROOM + int(GROWTH * math.sqrt(min(rates.arrival * time, servers))) if rates.arrival else 0
        )
        while True:
            end, mean = self._solved(state, servers, longest + more, rates, time, loss)
            if not more or end.chance[end.waiting == longest + more].sum() < FULL:
                least = RARE / len(end.chance)
                return end.where(end.chance > least), mean.where(mean.chance > least)
            more *= GROWTH

    def _solved(
        self, state: QueueState, servers: int, room: int, rates: Rates, time: float, loss: float
    ) -> tuple[QueueState, QueueState]:
        """By uniformisation. The states with an idle server come first, then a row for each number busy."""
        width = room + 1
        most_busy = max(servers, int(state.busy.max(initial=0)))
        count = servers + (most_busy - servers + 1) * width
        pace = rates.arrival + most_busy * rates.service + room * rates.abandonment + loss + 1 / time
        expected = pace * time
        steps = int(expected + DEVIATIONS * math.sqrt(expected)) + DEVIATIONS
        self.work_left -= steps * (count + STEP_WORK)
        if self.work_left < 0:
            raise TooMuchWorkError
        rows, waiting = np.divmod(np.maximum(np.arange(count) - servers, 0), width)
        busy = np.minimum(np.arange(count), servers) + rows
        up = (waiting < room) * rates.arrival / pace
        leaves = (rows > 0) * busy * rates.service / pace
        down = ((rows == 0) * busy * rates.service + waiting * rates.abandonment) / pace
        stays = 1 - up - down - leaves - loss / pace
        up = up[:-1]
        down = down[1:]
        leaves = leaves[width:]

        places = np.minimum(state.busy, servers) + np.maximum(state.busy - servers, 0) * width + state.waiting
        now = np.bincount(places, state.chance, count).astype(float)
        taken = np.arange(steps)
        at_end = np.exp(taken * math.log(expected) - expected - gammaln(taken + 1))
        on_average = (1 - at_end.cumsum()) / expected
        end = np.zeros(count)
        mean = np.zeros(count)
        for end_weight, mean_weight in zip(at_end.tolist(), on_average.tolist(), strict=True):
            if end_weight > RARE**2:
                end += end_weight * now
            mean += mean_weight * now
            then = stays * now
            then[1:] += up * now[:-1]
            then[:-1] += down * now[1:]
            if most_busy > servers:
                then[:-width] += leaves * now[width:]
            now = then
        return QueueState(busy, waiting, end), QueueState(busy, waiting, mean)
