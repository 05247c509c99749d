"""The servers who would be busy if nobody ever waited. It lags the calls."""

import numpy as np
from scipy.special import ndtr, ndtri

from analysis.common.by_interval import ByInterval
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.workload.shapes import drawing

SAMPLE = 100_000
STEPS = 4
"""The load is followed in so many steps of each interval."""
HALVINGS = 30
"""Of the range in which an effective load is sought."""
IDLE = 1e-6
"""In erlangs. Below this, too few calls end to tell their speed."""
LEAST_LOAD = 1e-12
"""It keeps a load's root above 0."""


class Shape:
    """A sum of times, each with its weight, scaled to a mean of 1, by a large fixed sample."""

    def __init__(self, *times: tuple[ByInterval, float]) -> None:
        random = np.random.default_rng(0)
        sample = np.sort(np.sum([weight * drawing(time, random)(SAMPLE) for time, weight in times], axis=0))
        self.sample = sample / (sample.mean() or 1.0)
        self.moments = [np.append(0.0, np.cumsum(self.sample**power)) / SAMPLE for power in (1, 2)]

    def busy(self, spans: Floats) -> tuple[Floats, Floats]:
        """With calls at rate 1, a time x from empty: those then in progress, and the time served so far.

        They are E[min(S, x)], and x·E[min(S, x)] − E[min(S, x)²] / 2.
        """
        spans = np.maximum(spans, 0)
        shorter = np.searchsorted(self.sample, spans)
        first, second = (moment[shorter] for moment in self.moments)
        longer = 1 - shorter / SAMPLE
        in_progress = first + spans * longer
        served = spans * first - second / 2 + spans**2 * longer / 2
        return in_progress, served


class Course:
    """The load within each interval. Its arrays have a row for each interval and a column for each step."""

    def __init__(
        self, rates: Floats, means: Floats, lengths: Floats, shape: Shape, steps: int = STEPS
    ) -> None:
        self.rates = rates[:, None]
        self.means = means[:, None]
        self.steps = lengths[:, None] / steps
        edges = np.append(0.0, np.repeat(lengths / steps, steps).cumsum())
        at_edges = np.zeros(len(edges))
        busy = np.zeros(len(edges) - 1)
        for k in np.flatnonzero(rates):
            first = k * steps
            bounds = edges[[k * steps, (k + 1) * steps], None]
            reach = np.searchsorted(edges, bounds[1, 0] + shape.sample[-1] * means[k]) + 1
            spans = (edges[first:reach] - bounds) / means[k]
            now, so_far = shape.busy(spans)
            at_edges[first:reach] += rates[k] * means[k] * (now[0] - now[1])
            busy[first : reach - 1] += rates[k] * means[k] ** 2 * np.diff(so_far[0] - so_far[1])
        self.loads = np.maximum(busy, 0).reshape(-1, steps) / self.steps
        self.at_edges = np.maximum(at_edges, 0)

    def speeds(self, lowest: float, highest: float) -> Floats:
        """The rate at which each call in progress ends, within these multiples of its usual rate."""
        ended = self.rates - np.diff(self.at_edges).reshape(-1, STEPS) / self.steps
        multiples = np.divide(
            ended * self.means, self.loads, out=np.ones_like(ended), where=self.loads > IDLE
        )
        return np.asarray(multiples.clip(lowest, highest) / self.means)

    def effective(self, level: float) -> Floats:
        """The steady load that needs as many servers as each interval's changing one.

        With either load, those servers are enough for this share of the time, if the number of calls in
        progress is normal with a variance equal to its mean.
        """
        starts, ends = (own.reshape(-1, STEPS) for own in (self.at_edges[:-1], self.at_edges[1:]))
        loads = np.maximum(np.hstack([(starts + self.loads) / 2, (ends + self.loads) / 2]), LEAST_LOAD)
        low = loads.min(axis=1)
        high = loads.max(axis=1)
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            servers = middle + ndtri(level) * np.sqrt(middle)
            enough = ndtr((servers[:, None] - loads) / np.sqrt(loads)).mean(axis=1) >= level
            low = np.where(enough, low, middle)
            high = np.where(enough, middle, high)
        return np.asarray(high)
