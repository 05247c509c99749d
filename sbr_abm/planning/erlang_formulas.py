"""Exact figures for one class and one pool. All work in logarithms, so that no load overflows."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from analysis.figures.rules import VIRTUAL

Floats = NDArray[np.float64]

# Where a density has fallen to e⁻⁴⁵ of its peak, the rest of it is lost in rounding.
NEGLIGIBLE = 45.0
FIRST_LINES = 4**3
MOST_LINES = 4**11
"""Four times as many are tried each time, up to far more than the largest centre has servers."""
GAUSS_NODES = 48
"""The points in each panel of an integral."""
DOUBLINGS = 80
"""Its panels each way: enough for any patience and load."""


def _log_inverse_blocking(servers: int, load: float) -> float:
    terms = np.cumsum(np.log(np.arange(servers, 0, -1) / load))
    peak = float(terms.max(initial=0.0))
    return peak + math.log(math.exp(-peak) + np.exp(terms - peak).sum())


def erlang_b(servers: int, load: float) -> float:
    """The chance that all servers are busy when nobody waits."""
    return math.exp(-_log_inverse_blocking(servers, load)) if load > 0 else float(servers == 0)


def erlang_c(servers: int, load: float) -> float:
    """The chance of waiting when nobody gives up; 1 if the queue is unstable."""
    if servers <= load:
        return 1.0
    blocking = erlang_b(servers, load)
    return blocking / (1 - load / servers * (1 - blocking))


@cache
def _gauss() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(GAUSS_NODES)
    return (nodes + 1) / 2, weights / 2


@dataclass(frozen=True)
class SingleQueue:
    """M/M/n+M in steady state: Erlang A or, with no patience, Erlang C."""

    arrival_rate: float
    handle_time: float
    servers: int
    patience: float | None = None

    @property
    def load(self) -> float:
        return self.arrival_rate * self.handle_time

    @property
    def stable(self) -> bool:
        return self.patience is not None or self.servers > self.load

    @cached_property
    def delayed_fraction(self) -> float:
        if self.patience is None or self.servers == 0 or self.load == 0:
            return erlang_c(self.servers, self.load)
        _, _, log_mass = _offered_wait(self, self.patience, 0.0)
        odds = math.log(self.arrival_rate) + log_mass - _log_inverse_blocking(self.servers - 1, self.load)
        return float(expit(odds))

    @property
    def mean_wait(self) -> float:
        """Over all arrivals; infinite if the queue is unstable."""
        if self.patience is not None:
            return self.abandoned_within(math.inf) * self.patience
        spare = self.servers - self.load
        return self.delayed_fraction * self.handle_time / spare if self.stable else math.inf

    @property
    def asa(self) -> float:
        if (patience := self.patience) is None or self.servers == 0:
            return self.mean_wait if self.servers else math.inf
        waited = self._among_delayed(patience, lambda v: v * np.exp(-v / patience), 0.0)
        return waited / (1 - self.abandoned_within(math.inf))

    def answered_within(self, time: float) -> float:
        """The share of arrivals who are served after waiting at most this long."""
        if self.servers == 0 or not self.stable:
            return 0.0
        if (patience := self.patience) is None:
            return 1 - self.delayed_fraction * math.exp(-(self.servers - self.load) * time / self.handle_time)
        late = self._among_delayed(
            patience, lambda v: np.where(v <= time, -np.expm1(-v / patience), 1.0), time
        )
        return max(0.0, 1 - late)

    def abandoned_within(self, time: float) -> float:
        if (patience := self.patience) is None:
            return 0.0
        if self.servers == 0:
            return -math.expm1(-time / patience)
        return self._among_delayed(patience, lambda v: -np.expm1(-np.minimum(v, time) / patience), time)

    def service_level(self, time: float, rule: str = "offered", short_abandon: float | None = None) -> float:
        if rule == VIRTUAL and self.patience is not None and self.servers:
            late = self._among_delayed(self.patience, lambda v: np.where(v > time, 1.0, 0.0), time)
            return max(0.0, 1 - late)
        answered = self.answered_within(time)
        if rule in ("offered", VIRTUAL) or self.patience is None:
            return answered
        forgiven = time if short_abandon is None else short_abandon
        early = self.abandoned_within(math.inf if rule == "answered" else forgiven)
        if rule == "credit-early":
            return answered + early
        return answered / (1 - early) if early < 1 else 0.0

    def lines_for(self, max_blocked: float) -> tuple[int, float] | None:
        """The fewest lines that block at most this share of calls, and the share that they block.

        A call holds its line while it waits too, which makes the queue M/M/n/K+M. With a server for every
        line, that is Erlang B. None if the queue is unstable, or needs more than `MOST_LINES`.
        """
        if not self.load:
            return 0, 0.0
        most = FIRST_LINES
        while self.stable and most <= MOST_LINES:
            present = np.arange(1, most + 1)
            talking = np.minimum(present, self.servers)
            leaving = talking / self.handle_time + (present - talking) / (self.patience or math.inf)
            logs = np.append(0.0, np.log(self.arrival_rate / leaving).cumsum())
            blocked = np.exp(logs - np.logaddexp.accumulate(logs))
            lines = int(np.argmax(blocked <= max_blocked))
            if blocked[lines] <= max_blocked:
                return lines, float(blocked[lines])
            most *= 4
        return None

    def _among_delayed(self, patience: float, outcome: Callable[[Floats], Floats], kink: float) -> float:
        """E[outcome(V); V > 0], where V is the wait of a customer who would never give up."""
        waits, weights, _ = _offered_wait(self, patience, kink if kink < math.inf else 0.0)
        return self.delayed_fraction * float(weights @ outcome(waits))


@lru_cache(maxsize=4)  # One queue's figures share their nodes.
def _offered_wait(queue: SingleQueue, patience: float, kink: float) -> tuple[Floats, Floats, float]:
    """Nodes and weights for V's density exp(λ·∫₀ᵛ P(patience > u) du − nμv), and its log mass."""
    rate = queue.arrival_rate
    capacity = queue.servers / queue.handle_time

    def log_density(v: Floats) -> Floats:
        return -rate * patience * np.expm1(-v / patience) - capacity * v

    mode = patience * math.log(rate / capacity) if rate > capacity else 0.0
    peak = float(log_density(np.array(mode)))
    # Panels double in width away from the peak and from 0, so that they suit every scale at once.
    steps: Floats = np.ldexp(min(1 / capacity, patience), np.arange(-1, DOUBLINGS))
    end = mode + steps[np.argmax(log_density(mode + steps) < peak - NEGLIGIBLE)]
    edges = np.unique(np.clip(np.concatenate([[0.0, mode, kink], steps, mode + steps, mode - steps]), 0, end))
    nodes, node_weights = _gauss()
    widths = np.diff(edges)[:, None]
    waits = (edges[:-1, None] + widths * nodes).ravel()
    mass = (widths * node_weights).ravel() * np.exp(log_density(waits) - peak)
    return waits, mass / mass.sum(), peak + math.log(mass.sum())
