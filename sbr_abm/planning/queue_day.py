"""The fewest servers in each interval for a class with a pool to itself, following its queue through time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import count, pairwise

import numpy as np

from analysis.log.centre import tabulated
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.intervals import PlanningDay
from sbr_abm.planning.offered_load import STEPS
from sbr_abm.planning.queue_chain import STEP_WORK, Chain, QueueState, Rates, TooMuchWorkError
from sbr_abm.planning.shares import has_wait_target, least
from sbr_abm.planning.tolerances import EPSILON

MOST_WORK = 6e9
"""For one queue, in states updated: some 20 seconds."""
TRIALS = 3
"""About so many sizes are tried in each interval."""
LEAST_STEPS = 300
"""Those that one trial takes, however few the calls."""
SPEED_RANGE = (0.01, 10.0)
"""Calls in progress end at between these multiples of their usual rate. Beyond them is only rounding."""
GONE = 1e-4
"""Customers are followed until fewer than this still wait."""


@dataclass(frozen=True)
class Passage:
    """One interval with one size."""

    start: QueueState
    end: QueueState
    found: list[tuple[float, float, QueueState]]
    """For each part of the interval: its middle, its share of the calls, and the state that they find."""


class QueueDay:
    def __init__(self, day: PlanningDay, i: int, j: int, sizes: Floats) -> None:
        """Class `i` and pool `j`. The `sizes` are a first guess, and final where the class has no calls."""
        self.day = day
        self.scenario = day.scenario
        self.chain = Chain(MOST_WORK)
        self.rates = day.rates[:, i]
        self.loads = day.loads[:, i]
        self.j = j
        self.targets = day.average.classes[i]
        self.sizes = [int(size) for size in sizes]
        patience = tabulated([list(day.centre.classes.values())[i].patience], len(sizes))[:, 0]
        self.giving_up = np.divide(1, patience, out=np.zeros(len(sizes)), where=patience > 0)
        self.speeds = day.courses[i].speeds(*SPEED_RANGE)
        self.passages: dict[int, Passage] = {}
        self.missed: set[int] = set()
        """The intervals in which `max_size` is too few."""

    def plan(self) -> list[int]:
        """Raises TooMuchWorkError for a queue too large or too long to follow."""
        steps = (2 * self.rates * self.day.lengths + LEAST_STEPS) * (self.rates > 0)
        if TRIALS * steps @ (2 * self.loads + STEP_WORK) > MOST_WORK:
            raise TooMuchWorkError
        k = 0
        floors = [0] * len(self.sizes)
        while k < len(self.sizes):
            assumed = self.sizes[k]
            self._choose(k, floors[k])
            # Earlier intervals counted on this one's first guess to serve their last callers.
            earlier = self._reaching(k) if self.sizes[k] < assumed else ()
            if (short := next((e for e in earlier if not self._meets(e)), None)) is None:
                k += 1
            else:
                k = short
                floors[short] = self.sizes[short] + 1
        return self.sizes

    def _reaching(self, k: int) -> list[int]:
        """The earlier intervals whose callers may still be waiting in this one."""
        wait = max(self.targets.answer_within or 0, self.targets.max_mean_wait or 0)
        first = max(0, k - 1 - int(wait / self.day.lengths[0]))
        return [e for e in range(first, k) if self.rates[e] and e not in self.missed]

    def _choose(self, k: int, floor: int) -> None:
        start = self.passages[k - 1].end if k else QueueState.empty()
        if not self.rates[k]:
            self.passages[k] = self._passage(k, start)
            return
        pool = self.day.network(k).pools[self.j]
        cap = self.scenario.max_occupancy
        stable = 1 if self.giving_up[k] else int(self.loads[k]) + 1
        within_cap = math.ceil(self.loads[k] / cap - EPSILON) if cap else 0
        fewest = max(floor, pool.fewest, stable, within_cap)
        fewest = int(min(fewest, pool.most))
        tried = {}

        @cache
        def meets(size: int) -> bool:
            self.sizes[k] = size
            tried[size] = self.passages[k] = self._passage(k, start)
            return self._meets(k)

        def suffices(size: int) -> bool:
            return size >= fewest and (size > pool.most or meets(size))

        guess = max(self.sizes[k], fewest)
        if suffices(guess):
            size = guess + 1 - least(lambda fewer: not suffices(guess - fewer))
        else:
            size = least(suffices, guess)
        size = int(min(size, pool.most))
        self.missed = self.missed - {k} if meets(size) else self.missed | {k}
        self.sizes[k] = size
        self.passages[k] = tried[size]

    def _is_dropped(self, k: int) -> bool:
        return self.scenario.at_close == "drop" and (k >= len(self.sizes) or bool(self.day.closed[k]))

    def _servers(self, k: int) -> int:
        """The last size holds after the horizon, and after closing time if the queue is to be finished."""
        k = min(k, len(self.sizes) - 1)
        while k and self.day.closed[k] and self.scenario.at_close == "finish":
            k -= 1
        return self.sizes[k]

    def _rates(self, k: int, time: float, arrival: float = 0.0) -> Rates:
        """At this time from the start of interval `k`."""
        if k >= len(self.sizes):
            k = len(self.sizes) - 1
            time = math.inf
        step = int(min(time / self.day.lengths[k] * STEPS, STEPS - 1))
        return Rates(arrival, self.speeds[k, step], self.giving_up[k])

    def _passage(self, k: int, start: QueueState) -> Passage:
        length = self.day.lengths[k]
        state = start
        found = []
        if self._is_dropped(k):
            state = QueueState(state.busy, 0 * state.waiting, state.chance)
        # Those who come this close to the end depend on the next interval's staff too.
        last = min(self.targets.answer_within or 0, length) / length
        edges = np.unique(np.round([*np.linspace(0, 1, STEPS + 1), 1 - last], 6)) * length
        servers = self._servers(k)
        for begin, end in pairwise(edges):
            middle = (begin + end) / 2
            state, mean = self.chain.advance(
                state, servers, self._rates(k, middle, self.rates[k]), end - begin
            )
            found.append((middle, (end - begin) / length, mean))
        return Passage(start, state, found)

    def _ahead(self, k: int, time: float) -> Iterator[tuple[int, Rates, float]]:
        """The servers, rates and length of each stretch from this time, until nobody more can be served."""
        for later in count(k):
            beyond = later >= len(self.sizes)
            if self._is_dropped(later) or (beyond and not self._servers(later) and not self.giving_up[-1]):
                return
            length = self.day.lengths[0 if beyond else later]
            for end in np.arange(1, STEPS + 1) * length / STEPS:
                if end > time:
                    yield self._servers(later), self._rates(later, (time + end) / 2), end - time
                    time = end
            time = 0.0

    def _wait_left(self, k: int, state: QueueState) -> float:
        """The total still to be waited by those in the queue at the start of interval `k`."""
        total = 0.0
        for servers, rates, length in self._ahead(k, 0.0):
            if (state := state.where(state.waiting > 0)).mean_queue < GONE:
                break
            state, mean = self.chain.advance(state, servers, rates, length)
            total += mean.mean_queue * length
        return total

    def mean_wait(self, k: int) -> float:
        """By Little's law, less the waits of earlier callers, and with what its own have still to wait."""
        passage = self.passages[k]
        length = self.day.lengths[k]
        within = length * sum(share * state.mean_queue for _, share, state in passage.found)
        carried = self._wait_left(k + 1, passage.end) - self._wait_left(k, passage.start)
        return float((within + carried) / (self.rates[k] * length))

    def _within(self, k: int, limit: float) -> tuple[float, float]:
        """The shares of the interval's callers who are answered, and who give up, within this time."""
        unanswered = gave_up = 0.0
        for time, share, found in self.passages[k].found:
            # The state now counts only those ahead of one caller, who is served once a server is spare.
            state = found.where(found.busy >= self.sizes[k])
            left = limit
            for servers, rates, length in self._ahead(k, time):
                if left <= 0 or state.mass < GONE:
                    break
                span = min(length, left)
                loss = self.giving_up[k]
                state, mean = self.chain.advance(state, servers, rates, span, loss)
                gave_up += share * loss * span * mean.where(mean.busy >= servers).mass
                state = state.where(state.busy >= servers)
                left = left - span
            unanswered += share * state.mass
        return 1 - unanswered - gave_up, gave_up

    def service_level(self, k: int) -> float:
        rule = self.scenario.service_level_rule
        short = self.scenario.short_abandon
        answered, early = self._within(k, self.targets.answer_within or 0)
        if rule == "offered" or not self.giving_up[k]:
            return answered
        if rule == "answered":
            early = self.giving_up[k] * self.mean_wait(k)
        elif short is not None:
            early = self._within(k, short)[1]
        return answered + early if rule == "credit-early" else answered / max(1 - early, GONE)

    def _meets(self, k: int) -> bool:
        c = self.targets
        longest = (c.max_mean_wait if has_wait_target(c) else self.scenario.max_mean_wait) or math.inf
        if c.max_abandoned and self.giving_up[k]:
            longest = min(longest, c.max_abandoned / self.giving_up[k])
        if c.service_level and self.service_level(k) < c.service_level:
            return False
        return longest == math.inf or self.mean_wait(k) <= longest
