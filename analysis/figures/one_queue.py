"""How noisy the figures of one queue are, and how slowly it forgets its state.

The state is the number ahead who will be served, which makes a birth-and-death process whatever the callers'
patience. Its variances are known exactly: W. Whitt (1992), "Asymptotic formulas for Markov processes with
applications to simulation".
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from analysis.figures.estimates import Floats

NEGLIGIBLE = 25.0
"""States that are e²⁵ times as rare or as common as the likeliest queue add nothing to its variance."""
FIRST_QUEUE, LONGEST_QUEUE = 256, 65_536
"""The lengths tried. A centre that queues longer than the last misses its targets beyond doubt."""
LEAST_CV = 0.05
MOST_UNSETTLED = 0.75
"""Keeps an interval finite for a centre that never settles."""


class Callers(NamedTuple):
    rate: float
    patience: float
    """Infinite for those who never give up."""
    patience_cv: float
    balk: float
    redial: float

    def willing(self, waits: Floats) -> Floats:
        """The share who would wait so long. Any patience is taken as a gamma time with the same spread."""
        shape = max(self.patience_cv, LEAST_CV) ** -2
        return np.asarray((1 - self.balk) * gammaincc(shape, shape * waits / self.patience))


class States(NamedTuple):
    chances: Floats
    offered_waits: Floats
    """What an arrival would have to wait."""
    staying: Floats
    mean_waits: Floats
    joining: Floats
    """Those who stay, and those who will call again: their work is still to be done."""


class Noise(NamedTuple):
    amount: float
    """For each unit of time: the time waited or, for a share p, the arrivals times p(1 − p)."""
    cluster: float
    """The variance of the figure's total, over its amount."""


@dataclass(frozen=True)
class OneQueue:
    callers: tuple[Callers, ...]
    capacity: float
    servers: int
    room: float
    variability: float
    """(1 + cv²) ÷ 2 for the handle times. In heavy traffic it stretches both the queue and its memory."""
    span: float
    """The time for which it is watched."""

    @cached_property
    def rate(self) -> float:
        return sum(each.rate for each in self.callers)

    @cached_property
    def _growth(self) -> float:
        """Of the queue of those who stay however long it is."""
        patient = sum(each.rate * (1 - each.balk) for each in self.callers if each.patience == math.inf)
        return patient - self.capacity if self.room == math.inf else -math.inf

    @property
    def never_settles(self) -> bool:
        return self._growth >= 0

    @property
    def _chancy_span(self) -> float:
        """Once a queue has grown by two standard deviations, chance no longer empties it."""
        outgrown = 4 * (self.rate + self.capacity) / self._growth**2 if self._growth > 0 else math.inf
        return min(self.span, outgrown)

    def _up_to(self, longest: int) -> States:
        """With the logarithms of the chances. A queue that would grow for ever is taken as just critical."""
        ahead = np.arange(-self.servers, longest + 1)
        waits, staying, joining = (ahead + 1).clip(min=0) / self.capacity, *np.ones((2, len(ahead)))
        for each in self.callers:
            leaving = each.rate / self.rate * (1 - each.willing(waits[self.servers :]))
            staying[self.servers :] -= leaving
            joining[self.servers :] -= leaving * (1 - each.redial)
        staying[ahead >= self.room] = 0.0
        joining = joining.clip(1e-12, self.capacity / self.rate if self.never_settles else 1.0)
        ending = self.capacity * (1 + ahead[1:].clip(max=0) / self.servers)
        logs = np.append(0.0, np.log(self.rate * joining[:-1] / ending).cumsum())
        return States(logs, waits, staying, np.cumsum(staying * (ahead >= 0)) / self.capacity, joining)

    @cached_property
    def _states(self) -> States:
        growth = 0.0 if self.never_settles else max(self.rate - self.capacity, 0) * self.span
        reach = growth + 3 * math.sqrt((self.rate + self.capacity) * self._chancy_span) + 2
        most = int(min(self.room, reach, LONGEST_QUEUE))
        longest = FIRST_QUEUE
        while True:
            states = self._up_to(min(longest, most))
            likeliest = self.servers + int(states.chances[self.servers :].argmax())
            logs = states.chances - states.chances[likeliest]
            if longest >= most or logs[-1] < -NEGLIGIBLE:
                break
            longest *= 4
        far = np.flatnonzero(np.abs(logs) > NEGLIGIBLE)
        first = min(far[far < likeliest].max(initial=-1) + 1, likeliest - 1)
        kept = slice(first, max(far[far > likeliest].min(initial=len(logs)), likeliest + 2))
        chances = np.exp(logs[kept].clip(-2 * NEGLIGIBLE, 2 * NEGLIGIBLE))
        return States(chances / chances.sum(), *(column[kept] for column in states[1:]))

    def _effects(self, excess: Floats) -> Floats:
        """What one more in the queue adds, in all, to the figures of those who come later."""
        chances, weighted = self._states.chances, self._states.chances * excess
        # Either sum would do, but for rounding: each is taken from its own thin end.
        later = np.where(chances.cumsum() < 0.5, -weighted.cumsum(), weighted[::-1].cumsum()[::-1] - weighted)
        return np.asarray(later / (chances * self._states.joining))

    def _memory(self, excess: Floats, effects: Floats) -> float:
        """For how long a function of the state stays correlated."""
        chances, joining = self._states.chances, self._states.joining
        variance = float(chances @ excess**2)
        lasting = self.variability * float(chances @ (joining * effects**2)) / self.rate
        return lasting / variance if variance > 0 else 0.0

    def _noise(self, values: Floats, is_share: bool) -> Noise:
        """From what an arrival in each state adds to a figure."""
        chances, joining = self._states.chances, self._states.joining
        mean = float(chances @ values)
        amount = mean * float(chances @ (1 - values)) if is_share else mean
        if amount < math.exp(-2 * NEGLIGIBLE):
            return Noise(0.0, 0.0)
        effects = self._effects(excess := values - mean)
        own = (1 - values) * (values - 2 * effects * (1 - joining)) if is_share else 0.0
        variance = float(chances @ (excess**2 + 2 * joining * effects * (excess + effects) + own))
        # A correlation that outlasts the span counts only as far as the span goes.
        memory = self._memory(excess, effects) / self._chancy_span
        felt = 1 + memory * math.expm1(-1 / memory) if memory else 1.0
        stretch = self.variability if is_share else self.variability**2
        return Noise(amount * self.rate, max(variance, 0.0) / amount * felt * stretch)

    @cached_property
    def waiting(self) -> Noise:
        return self._noise(self._states.mean_waits, is_share=False)

    @cached_property
    def leaving(self) -> Noise:
        return self._noise(1 - self._states.staying, is_share=True)

    def lateness(self, threshold: float) -> Noise:
        """A threshold beyond the usual waits is moved to their edge, where the spells are just as long."""
        states = self._states
        usual = states.offered_waits[states.chances >= states.chances.max() * math.exp(-NEGLIGIBLE / 2)]
        threshold = max(min(threshold, float(states.offered_waits[-1]) / 2), float(usual[0]))
        return self._noise(np.where(states.offered_waits > threshold, 1.0, 1 - states.staying), is_share=True)

    @cached_property
    def relaxation_time(self) -> float:
        if self.never_settles:
            return math.inf
        present = np.arange(len(self._states.chances))
        excess = present - self._states.chances @ present
        return self._memory(excess, self._effects(excess))

    @property
    def filling_time(self) -> float:
        """From empty, until the busy servers are within a standard deviation of their usual number."""
        handle_time = self.servers / self.capacity
        return self.variability * handle_time * math.log1p(math.sqrt(self.rate * handle_time))

    def unsettled(self, warmup: float) -> float:
        """The share by which the empty start lowers the waits after a warm-up, as in Brownian motion."""
        late, memory = warmup - self.filling_time, self.relaxation_time
        lost = max(-late, 0) + (memory / 2 * math.exp(-max(late, 0) / memory) if memory else 0.0)
        return min(lost / (self.span - warmup), MOST_UNSETTLED)


one_queue = lru_cache(1024)(OneQueue)
"""Classes of one group, and successive looks at one plan, share the work."""
