"""Ratios of sums, with 95% intervals."""

import math

import numpy as np
from scipy.special import stdtrit

from analysis.figures.tallies import Floats
from analysis.results import Estimate

TAIL = 0.025
UNDEFINED = Estimate(value=None, low=None, high=None)


def half_width(residuals: Floats) -> float:
    """Student's half-width for the mean of independent samples, given as departures from it."""
    count = len(residuals)
    return float(stdtrit(count - 1, 1 - TAIL)) * math.sqrt(np.sum(residuals**2) / (count * (count - 1)))


def ratio(tops: Floats, bottoms: Floats, most: float = math.inf) -> Estimate:
    """Σtops ÷ Σbottoms over samples, with the delta method's interval, kept within [0, most]."""
    bottom = bottoms.sum()
    if bottom <= 0:
        return UNDEFINED
    value = min(max(float(tops.sum() / bottom), 0.0), most)
    if np.count_nonzero(bottoms) < 2:
        return Estimate(value=value, low=None, high=None)
    margin = half_width((tops - value * bottoms) / bottoms.mean())
    return Estimate(value=value, low=max(value - margin, 0.0), high=min(value + margin, most))


def proportion(hits: Floats, trials: Floats) -> Estimate:
    """A share of customers.

    When all of them or none are hits the samples show no spread, yet a few customers prove little: the
    exact binomial interval stands in.
    """
    estimate = ratio(hits, trials, most=1.0)
    if estimate.low is None or estimate.value not in (0.0, 1.0):
        return estimate
    reach = TAIL ** (1 / float(trials.sum()))
    low, high = (reach, 1.0) if estimate.value else (0.0, 1 - reach)
    return Estimate(value=estimate.value, low=low, high=high)


def difference(ours: tuple[Floats, Floats], theirs: tuple[Floats, Floats]) -> Estimate:
    """One ratio of sums less another, where sample k of both saw the same customers."""
    if min(ours[1].sum(), theirs[1].sum()) <= 0:
        return UNDEFINED
    values = [float(tops.sum() / bottoms.sum()) for tops, bottoms in (ours, theirs)]
    first, second = ((t - value * b) / b.mean() for (t, b), value in zip((ours, theirs), values, strict=True))
    value = values[0] - values[1]
    if len(first) < 2:
        return Estimate(value=value, low=None, high=None)
    margin = half_width(first - second)
    return Estimate(value=value, low=value - margin, high=value + margin)
