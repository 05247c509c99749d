"""The targets as numbers that a search can compare: 0 is on target, and above 0 is a miss."""

import numpy as np
from numpy.typing import NDArray

from analysis.figures.metrics import Metrics
from analysis.figures.tallies import Floats, Tallies
from analysis.figures.targets import targets_of
from analysis.log.centre import Centre
from sbr_abm.planning.tolerances import EPSILON, TINY

Periods = NDArray[np.intp]
"""For each interval, the number of the stretch over which its targets must hold: itself, or its day."""
SOFTNESS = 0.05
"""Keeps a logarithm finite where nothing, or everything, goes wrong."""
SLOPE_STEP = 1e-6
"""As a share of what a target allows: so short that the scale is straight over it."""


def pooled(sums: Floats, periods: Periods) -> Floats:
    """The sums of `Goals.sums`, with each period's intervals made one."""
    return np.add.reduceat(sums, np.flatnonzero(np.diff(periods, prepend=-1)), axis=2)


class Goals:
    def __init__(self, centre: Centre) -> None:
        def has_calls(name: str | None) -> bool:
            return any(c.arrival_rate for own, c in centre.classes.items() if name in (None, own))

        self.centre = centre
        self.targets = [t for t in targets_of(centre) if t.bound and has_calls(t.customer_class)]
        self.floors = np.array([target.is_floor for target in self.targets])
        self.times = np.array([target.metric == "mean_wait" for target in self.targets])
        bounds = np.array([target.bound for target in self.targets])
        self.allowed = np.where(self.floors, np.maximum(1 - bounds, EPSILON), bounds)
        self.designated = {
            t: list(centre.pools).index(centre.classes[target.customer_class].designated_pool or "")
            for t, target in enumerate(self.targets)
            if target.customer_class and target.metric == "designated_fraction"
        }
        """The pool of each target on designated service."""

    def weights(self, rates: Floats) -> Floats:
        """By target: each class's share of the calls that it covers."""
        members = np.array(
            [[t.customer_class in (None, c) for c in self.centre.classes] for t in self.targets]
        )
        covered = rates * members
        return np.asarray(covered / np.maximum(covered.sum(axis=1, keepdims=True), TINY))

    def sums(self, tallies: Tallies, intervals: int) -> Floats:
        """By sample: what went wrong and out of how much, by interval and target.

        An endless wait counts as the horizon, and the intervals of a warm-up are empty.
        """
        overall = Metrics(tallies, self.centre)
        by_target = [overall.of(target.customer_class) for target in self.targets]
        pairs = [own.fraction(target.metric) for own, target in zip(by_target, self.targets, strict=True)]
        tops, bottoms = np.array(pairs).transpose(1, 2, 0)
        for t in np.flatnonzero(self.times):
            tops[:, t] += self.centre.horizon * by_target[t].sum("unfinished")
        both = (np.where(self.floors, bottoms - tops, tops), bottoms)
        sums = np.stack([each.reshape(tallies.replications, -1, len(self.targets)) for each in both], axis=1)
        return np.pad(sums, ((0, 0), (0, 0), (intervals - sums.shape[2], 0), (0, 0)))

    def _scale(self, bad: Floats) -> Floats:
        """Waits grow about exponentially as staff is cut, so this is nearly linear in the sizes."""
        ceiling = np.where(self.times, 1.0, 1 + SOFTNESS - np.minimum(bad, 1))
        return np.asarray(np.log((bad + SOFTNESS * self.allowed) / ceiling))

    def misses(self, sums: Floats) -> Floats:
        bad, out_of = sums.sum(axis=0)
        return self._scale(bad / np.maximum(out_of, TINY)) - self._scale(self.allowed)

    def _linear(self, sums: Floats) -> tuple[Floats, Floats]:
        """Each sample's departure from the mean in what goes wrong, and what one more adds to a miss."""
        bad, out_of = np.maximum(sums.mean(axis=0), TINY)
        value = np.where(out_of > TINY, bad / out_of, 0.0)
        step = SLOPE_STEP * self.allowed
        slope = (self._scale(value + step) - self._scale(value)) / step
        departures = sums[:, 0] - value * sums[:, 1]
        return departures, np.where(out_of > TINY, slope / np.maximum(out_of, EPSILON), 0.0)

    def spreads(self, sums: Floats) -> Floats:
        """The standard deviation of one sample's miss."""
        departures, slope = self._linear(sums)
        return np.asarray(departures.std(axis=0, ddof=1) * slope)

    def changes(self, first: Floats, second: Floats) -> Floats:
        """By pair, the first's miss less the second's. One sample is too small for a logarithm."""
        departures, slope = self._linear(np.concatenate([first, second]))
        return np.asarray((departures[: len(first)] - departures[len(first) :]) * slope)

    def parts(self, sums: Floats, periods: Periods) -> Floats:
        """By interval and target: what a change in its miss does to the miss of its period."""
        own = self._linear(sums)[1]
        day = self._linear(pooled(sums, periods))[1][periods]
        return np.asarray(np.divide(day, own, out=np.zeros_like(own), where=own > 0))
