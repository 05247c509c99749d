"""Ratios of sums, with 95% intervals. docs/figures.md gives the method."""

import math
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, gammaincinv, ndtri, stdtrit

from analysis.figures.results import UNDEFINED as UNDEFINED
from analysis.figures.results import Estimate

Floats = NDArray[np.float64]
TAIL = 0.025
FEWEST_BATCHES = 5
"""With fewer, Student's factor is so large that no verdict is ever given."""
MOST_CORRELATION = 0.8
TRUSTED_CLUSTERS = 60
"""Having seen so many clusters, a run's own spread and the scenario's count about equally."""


class Samples(Enum):
    """What the samples are. The value is the level at which they are tested for correlation."""

    INDEPENDENT = 0.0
    BATCHES = 0.1
    LONG_BATCHES = 0.005
    """Far longer than the centre's memory, so that a correlation is most likely chance."""


def _correlation(residuals: Floats) -> float:
    """Between neighbours, by von Neumann's ratio, which is 0 on average for independent samples."""
    squares = float(residuals @ residuals)
    return 1 - float(np.sum(np.diff(residuals) ** 2)) / (2 * squares) if squares else 0.0


def _are_correlated(residuals: Floats, samples: Samples) -> bool:
    count = len(residuals)
    critical = float(ndtri(1 - samples.value))
    return count > 2 and _correlation(residuals) > critical * math.sqrt((count - 2) / (count**2 - 1))


def spread(residuals: Floats, samples: Samples) -> tuple[float, int]:
    """The variance of the sum of samples, given as departures from their mean, and its degrees of freedom.

    Batches of one run are joined in pairs while neighbours are alike, and any likeness that is left widens
    the variance as it would in an autoregression: Fishman and Yarberry (1997), Tafazzoli and Wilson (2011).
    """
    widening = 1.0
    while _are_correlated(residuals, samples):
        if len(residuals) < 2 * FEWEST_BATCHES or len(residuals) % 2:
            correlation = min(_correlation(residuals), MOST_CORRELATION)
            widening = (1 + correlation) / (1 - correlation)
            break
        residuals = residuals.reshape(-1, 2).sum(axis=1)
    count = len(residuals)
    return float(residuals @ residuals) * count / (count - 1) * widening, count - 1


def half_width(residuals: Floats, samples: Samples) -> float:
    """Student's half-width for the sum."""
    variance, freedom = spread(residuals, samples)
    return float(stdtrit(freedom, 1 - TAIL)) * math.sqrt(variance)


def exact(tops: Floats, bottoms: Floats, most: float = math.inf) -> Estimate:
    """Σtops ÷ Σbottoms of what really happened. Nothing is in doubt, so both ends are the figure itself."""
    value = ratio(tops, bottoms, most).value
    return Estimate(value=value, low=value, high=value)


def ratio(
    tops: Floats, bottoms: Floats, most: float = math.inf, samples: Samples = Samples.INDEPENDENT
) -> Estimate:
    """Σtops ÷ Σbottoms over samples, with the delta method's interval, kept within [0, most]."""
    bottom = float(bottoms.sum())
    if bottom <= 0:
        return UNDEFINED
    value = min(max(float(tops.sum() / bottom), 0.0), most)
    if np.count_nonzero(bottoms) < 2:
        return Estimate(value=value, low=None, high=None)
    margin = half_width(tops - value * bottoms, samples) / bottom
    return Estimate(value=value, low=max(value - margin, 0.0), high=min(value + margin, most))


@dataclass(frozen=True)
class Clustered:
    """A share of customers or a mean wait. Customers suffer together, so it is clusters that are counted.

    The interval is the exact one for so many clusters, which is skewed as the figure is: binomial for a
    share (Korn and Graubard, 1998), and Poisson for a wait (Fay and Feuer, 1997).
    """

    value: float
    customers: float
    is_share: bool
    seen: float
    """The size of a cluster by the run's own spread: the variance of the total, over its mean."""
    freedom: float
    expected: float
    """The same by the scenario."""

    @classmethod
    def of(
        cls, tops: Floats, bottoms: Floats, is_share: bool, samples: Samples, expected: float
    ) -> "Clustered":
        customers = float(bottoms.sum())
        value = min(max(float(tops.sum()) / customers, 0.0), 1.0 if is_share else math.inf)
        variance, freedom = spread(tops - value * bottoms, samples)
        total = customers * value * (1 - value if is_share else 1)
        return cls(value, customers, is_share, variance / total if total else 0.0, freedom, expected)

    @property
    def clusters(self) -> float:
        total = self.customers * (min(self.value, 1 - self.value) if self.is_share else self.value)
        return total / size if (size := max(self.seen, self.expected)) else math.inf

    def longer(self, times: float) -> "Clustered":
        """What so many times as much of the same would show."""
        return replace(self, customers=self.customers * times, freedom=(self.freedom + 1) * times - 1)

    @property
    def _size(self) -> float:
        """Of a cluster, enlarged by Student's factor.

        The scenario's size is pooled with the run's own as far as the run does not exceed it. It also sets a
        floor, which fades as the run shows more clusters of its own.
        """
        support = min(1.0, self.expected / self.seen) ** 2 if self.seen else 1.0
        doubt = TRUSTED_CLUSTERS / (TRUSTED_CLUSTERS + self.clusters)
        size = self.seen + (self.expected - self.seen) * doubt * support
        return size * float(stdtrit(self.freedom * (1 + support), 1 - TAIL) / ndtri(1 - TAIL)) ** 2

    def estimate(self) -> Estimate:
        value = low = high = self.value
        if self._size > 1e-12 * self.customers * value:
            trials = self.customers / self._size
            low, high = _binomial(value, trials) if self.is_share else _poisson(value, trials)
        return Estimate(value=value, low=min(low, value), high=max(high, value))


def _poisson(rate: float, trials: float) -> tuple[float, float]:
    hits = rate * trials
    low = float(gammaincinv(hits + 1 - _spare(hits), TAIL)) if hits else 0.0
    return low / trials, float(gammaincinv(hits + _spare(hits), 1 - TAIL)) / trials


def _binomial(share: float, trials: float) -> tuple[float, float]:
    hits, others = share * trials, (1 - share) * trials
    spare = _spare(min(hits, others))

    def lowest(these: float, those: float) -> float:
        return float(betaincinv(these + 1 - spare, those + spare, TAIL)) if these else 0.0

    return lowest(hits, others), 1 - lowest(others, hits)


def _spare(clusters: float) -> float:
    """The exact interval allows for one more cluster than was seen. Among many, half of one is enough."""
    return 0.5 + 0.5 / (1 + clusters)


def difference(
    ours: tuple[Floats, Floats], theirs: tuple[Floats, Floats], samples: Samples = Samples.INDEPENDENT
) -> Estimate:
    """One ratio of sums less another, where sample k of both saw the same customers."""
    if min(ours[1].sum(), theirs[1].sum()) <= 0:
        return UNDEFINED
    values = [float(tops.sum() / bottoms.sum()) for tops, bottoms in (ours, theirs)]
    first, second = ((t - value * b) / b.sum() for (t, b), value in zip((ours, theirs), values, strict=True))
    value = values[0] - values[1]
    if len(first) < 2:
        return Estimate(value=value, low=None, high=None)
    margin = half_width(first - second, samples)
    return Estimate(value=value, low=value - margin, high=value + margin)
