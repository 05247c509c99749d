"""Spare capacity and queue ratios: one mechanism for all of the paper's formulations.

At a given β, each target caps the share of the queue that its class can bear. β* is the smallest β whose
caps hold the whole queue and that meets any overall target. This is eqs. 9 and 13, 17–18, 21–22 or 26–28
when the targets are all of one kind.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from sbr_abm.planning.erlang_formulas import Floats, erlang_c
from sbr_abm.planning.heavy_traffic import TotalQueue, delay_probability
from sbr_abm.planning.tolerances import EPSILON, TINY
from sbr_abm.scenario.model import CustomerClass

BOUNDLESS = 1e12
USUAL_CAP = 16.0
"""A service level's cap is seldom above so many times its lower bound, so the search looks there first."""
HALVINGS = 70
"""Targets that hold with next to no staff hold all the way to the floor, so the search must end."""
TOLERANCE = 1e-14
"""Of β in units of √μ, and of a cap's logarithm: the ratios are then right to a plan's twelve decimals."""
PATIENCE_TOLERANCE = 1e-12
"""Of the mean patience rate, as a share of the highest, for the same reason."""
MOST_ITERATIONS = 500
"""A margin that jumps leaves Brent's method only halving, which takes more than SciPy's usual 100."""


def has_wait_target(c: CustomerClass) -> bool:
    return bool(c.service_level or c.max_mean_wait or (c.max_abandoned and c.patience))


def _service_level_cap(c: CustomerClass, queue: TotalQueue) -> float:
    """The share at which 1 − service_level of the class wait too long or give up before that."""
    allowed = 1 - (c.service_level or 0)
    time = min(c.answer_within or 0, c.patience or math.inf)
    if queue.delay <= allowed:
        return math.inf
    if time == 0 or allowed == 0:
        return 0.0
    rate = c.arrival_rate
    giving_up = c.patience_rate / c.arrival_rate
    mean = queue.mean_queue

    def surplus_misses(log_share: float) -> float:
        share = math.exp(log_share)
        late, beyond = queue.beyond(rate * time / share)
        return late + giving_up * share * (mean - beyond) - allowed

    # By Markov's inequality, the target is met with room to spare at a mean wait of allowed × time / 2.
    low = math.log(rate * time * allowed / mean / 2)
    for high in (low + math.log(USUAL_CAP), math.log(BOUNDLESS)):
        if surplus_misses(high) > 0:
            return math.exp(scipy.optimize.brentq(surplus_misses, low, high, xtol=TOLERANCE))
    return math.inf


def share_cap(c: CustomerClass, queue: TotalQueue) -> float:
    """The largest share of the queue with which the class meets its targets, by Little's law."""
    waits = [c.max_mean_wait, c.max_abandoned and c.patience and c.max_abandoned * c.patience]
    caps = [c.arrival_rate * wait / queue.mean_queue for wait in waits if wait and queue.mean_queue > 0]
    return min([*caps, _service_level_cap(c, queue) if c.service_level else math.inf])


def least(suffices: Callable[[int], bool], low: int = 0) -> int:
    """The smallest whole number above `low` that suffices, where every larger one does too."""
    step = 1
    while not suffices(low + step):
        low += step
        step *= 2
    return low + 1 + bisect_left(range(low + 1, low + step), True, key=suffices)


def _least_with_margin(
    margin: Callable[[float], float], floor: float, guess: float, step: float, tolerance: float
) -> float:
    """The smallest value above `floor` at which a rising margin is not negative, even if it jumps there."""
    enough = []

    @cache
    def noted(value: float) -> float:
        if (found := margin(value)) >= 0:
            enough.append(value)
        return found

    low = high = guess
    while noted(high) < 0:
        low = high
        high += step
        step *= 2
    for _ in range(HALVINGS):
        if noted(low) < 0:
            scipy.optimize.brentq(noted, low, high, xtol=tolerance, maxiter=MOST_ITERATIONS)
            break
        nearer = max(low - step, (low + floor) / 2)
        if not floor < nearer < low:
            break
        high = low
        low = nearer
        step *= 2
    return min(enough)


@dataclass(frozen=True)
class Solution:
    queue: TotalQueue
    ratios: Floats


class Targets:
    """What the classes of one connected centre ask for. Each has calls."""

    def __init__(
        self, classes: Sequence[CustomerClass], max_mean_wait: float | None, ratios: Floats | None = None
    ) -> None:
        self.classes = classes
        self.max_mean_wait = max_mean_wait
        self.given = ratios
        self.rates = np.array([c.arrival_rate for c in classes])
        self.patience_rates = np.array([c.patience_rate for c in classes])
        self.targeted = np.array([has_wait_target(c) for c in classes])
        self.with_targets = [c for c in classes if has_wait_target(c)]
        self.rate = float(self.rates.sum())
        self.targeted_calls = 1.0 if self.targeted.all() else self.rates[self.targeted].sum() / self.rate

    def __bool__(self) -> bool:
        return bool(self.max_mean_wait or self.targeted.any())

    def _caps(self, queue: TotalQueue) -> list[float]:
        return [share_cap(c, queue) for c in self.with_targets]

    def margin(self, queue: TotalQueue) -> float:
        """How well the tightest target is met, from −1 to 1. It is missed below 0."""
        room = [math.inf]
        if self.max_mean_wait and queue.mean_queue > 0:
            room.append(self.rate * self.max_mean_wait / queue.mean_queue)
        if self.given is not None:
            given = self.given[self.targeted].tolist()
            room += [cap / ratio for cap, ratio in zip(self._caps(queue), given, strict=True) if ratio]
        elif not self.max_mean_wait or self.targeted.all():
            # With no other bound on their wait, classes with no target bear only their share of the calls.
            room.append(sum(self._caps(queue)) / self.targeted_calls)
        return 1 - 2 / (1 + min(room))

    def ratios(self, queue: TotalQueue) -> Floats:
        """Each class with a target takes its cap, and the best-effort classes take the rest."""
        if self.given is not None:
            return self.given
        ratios: Floats = self.rates / self.rate
        if not self.targeted.any():
            return ratios
        caps = np.array(self._caps(queue))
        if (slack := np.isinf(caps)).any():
            times = np.array([c.answer_within or 0.0 for c in self.classes])
            weights = (self.rates * (times if times.any() else 1))[self.targeted]
            largest = caps[~slack].max(initial=1.0)
            caps = np.where(slack, weights / max(weights.max(), TINY) * largest, caps)
        if caps.sum() >= 1 or self.targeted.all():
            caps = caps / caps.sum() * self.targeted_calls if caps.any() else ratios[self.targeted]
        ratios[self.targeted] = caps
        if not self.targeted.all():
            ratios[~self.targeted] *= (1 - caps.sum()) / ratios[~self.targeted].sum()
        return ratios

    def _consistent(self, solve: Callable[[float], TotalQueue]) -> Solution:
        """The ratios set the queue's mean patience rate (eq. 27), which in turn bears on the ratios."""

        @cache
        def solution(patience_rate: float) -> Solution:
            queue = solve(patience_rate)
            return Solution(queue, self.ratios(queue))

        def error(patience_rate: float) -> float:
            return float(solution(patience_rate).ratios @ self.patience_rates) - patience_rate

        low = float(self.patience_rates.min())
        high = float(self.patience_rates.max())
        if low == high or error(low) <= 0:
            return solution(low)
        if error(high) >= 0:
            return solution(high)
        return solution(scipy.optimize.brentq(error, low, high, xtol=PATIENCE_TOLERANCE * high))

    def asymptotic(self, service_rate: float) -> Solution:
        """β* and p* from the limiting formulas."""
        unit = math.sqrt(service_rate)
        found: dict[float, float] = {}

        def solve(theta: float) -> TotalQueue:
            def at(beta: float) -> TotalQueue:
                return TotalQueue.limiting(self.rate, beta, theta, service_rate)

            no_staff = -math.sqrt(self.rate) if theta else 0.0
            # β* changes little with θ, so each search starts from the nearest one before it.
            guess = unit
            step = unit
            if theta and found:
                near = min(found, key=lambda other: abs(other - theta))
                guess = found[near]
                step = unit * abs(near - theta) / max(near, theta)
            found[theta] = _least_with_margin(
                lambda beta: self.margin(at(beta)), no_staff, guess, step, TOLERANCE * unit
            )
            return at(found[theta])

        return self._consistent(solve)

    def at_beta(self, beta: float, service_rate: float) -> Solution:
        """The ratios that suit the targets best with this much spare capacity, even if it is too little."""
        return self._consistent(lambda theta: TotalQueue.limiting(self.rate, beta, theta, service_rate))

    def single_class(self, service_rate: float) -> Solution:
        """The same for a whole number of like servers, with Erlang C where it applies: eqs. 35–36."""
        load = self.rate / service_rate

        def solve(theta: float) -> TotalQueue:
            def at(servers: int) -> TotalQueue:
                beta = (servers - load) * service_rate / math.sqrt(self.rate)
                delay = delay_probability(beta, service_rate, theta) if theta else erlang_c(servers, load)
                return TotalQueue(self.rate, beta, theta, delay)

            too_few = 0 if theta else math.floor(load + EPSILON)
            return at(least(lambda servers: self.margin(at(servers)) >= 0, too_few))

        return self._consistent(solve)
