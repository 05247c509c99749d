"""Distributions with a mean of 1."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from analysis.common.by_interval import ByInterval

Floats = NDArray[np.float64]
Draw = Callable[[int], Floats]


@cache
def weibull_shape(cv: float) -> float:
    from scipy.optimize import brentq

    return float(
        brentq(lambda k: math.lgamma(1 + 2 / k) - 2 * math.lgamma(1 + 1 / k) - math.log1p(cv**2), 0.05, 1000)
    )


def drawing(time: ByInterval, random: np.random.Generator) -> Draw:
    """Draws in the shape of a scenario's time. They do not depend on how many are asked for at once."""
    shape = time.shape or {"distribution": "exponential"}
    cv = shape.get("cv", 1.0)
    match shape["distribution"]:
        case "lognormal":
            variance = math.log1p(cv**2)
            return lambda count: random.lognormal(-variance / 2, math.sqrt(variance), count)
        case "gamma":
            return lambda count: random.gamma(cv**-2, cv**2, count)
        case "weibull":
            k = weibull_shape(cv)
            return lambda count: random.weibull(k, count) / math.gamma(1 + 1 / k)
        case "deterministic":
            return np.ones
        case "empirical":
            values = np.array(shape["values"], dtype=float)
            weights = np.array(shape.get("weights") or np.ones(len(values)), dtype=float)
            values = values / np.average(values, weights=weights)
            steps = weights.cumsum()[:-1] / weights.sum()
            return lambda count: values[np.searchsorted(steps, random.random(count), "right")]
    return random.standard_exponential


def beyond(time: ByInterval, least: Floats, random: np.random.Generator) -> Floats:
    """An exponential or empirical time for each of these, given that it is longer."""
    shape = time.shape or {}
    chance = random.random(len(least))
    memoryless = least - time.mean * np.log1p(-chance)
    if "values" not in shape:
        return memoryless
    order = np.argsort(shape["values"])
    values = np.array(shape["values"])[order]
    weights = np.array(shape.get("weights") or np.ones(len(order)))[order]
    values = values * time.mean / np.average(values, weights=weights)
    below = np.append(0, weights.cumsum()) / weights.sum()
    passed = below[np.searchsorted(values, least, "right")]
    drawn = values[
        np.minimum(np.searchsorted(below, passed + chance * (1 - passed), "right") - 1, len(values) - 1)
    ]
    return np.where(drawn > least, drawn, memoryless)
