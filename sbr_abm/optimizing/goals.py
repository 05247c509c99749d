"""The targets as numbers that a search can compare: 0 is on target, and above 0 is a miss."""

import numpy as np

from analysis.figures.metrics import Metrics
from analysis.figures.tallies import Floats, Tallies
from analysis.figures.targets import targets_of
from analysis.log.centre import Centre

SOFTNESS = 0.05
"""Keeps a logarithm finite where nothing, or everything, goes wrong."""


class Goals:
    def __init__(self, centre: Centre) -> None:
        def has_calls(name: str | None) -> bool:
            return any(c.arrival_rate for own, c in centre.classes.items() if name in (None, own))

        self.centre = centre
        self.targets = [t for t in targets_of(centre) if t.bound and has_calls(t.customer_class)]
        self.floors = np.array([target.is_floor for target in self.targets])
        self.times = np.array([target.metric == "mean_wait" for target in self.targets])
        bounds = np.array([target.bound for target in self.targets])
        self.allowed = np.where(self.floors, np.maximum(1 - bounds, 1e-9), bounds)

    def sums(self, tallies: Tallies) -> Floats:
        """What went wrong and out of how much, by sample and target. An endless wait is the horizon."""
        pairs = [Metrics(tallies, self.centre, t.customer_class).fraction(t.metric) for t in self.targets]
        tops, bottoms = np.array(pairs).transpose(1, 2, 0)
        for k in np.flatnonzero(self.times):
            tops[:, k] += self.centre.horizon * Metrics(
                tallies, self.centre, self.targets[k].customer_class
            ).sum("unfinished")
        return np.stack([np.where(self.floors, bottoms - tops, tops), bottoms], axis=1)

    def _scale(self, bad: Floats) -> Floats:
        """Waits grow about exponentially as staff is cut, so this is nearly linear in the sizes."""
        ceiling = np.where(self.times, 1.0, 1 + SOFTNESS - np.minimum(bad, 1))
        return np.asarray(np.log((bad + SOFTNESS * self.allowed) / ceiling))

    def misses(self, sums: Floats) -> Floats:
        bad, out_of = sums.sum(axis=0)
        return self._scale(bad / np.maximum(out_of, 1e-300)) - self._scale(self.allowed)

    def spreads(self, sums: Floats) -> Floats:
        """The standard deviation of one sample's miss."""
        bad, out_of = np.maximum(sums.mean(axis=0), 1e-300)
        value = bad / out_of
        deviation = ((sums[:, 0] - value * sums[:, 1]) / out_of).std(axis=0, ddof=1)
        step = 1e-6 * self.allowed
        return np.asarray(deviation * (self._scale(value + step) - self._scale(value)) / step)
