"""A replication's customers, in order of arrival and in batches of bounded size."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbr_abm.scenario.calls import Calls
from sbr_abm.scenario.model import Scenario, origin
from sbr_abm.scenario.varying import explicit
from sbr_abm.workload.intensity import Intensity, intensities
from sbr_abm.workload.shapes import Floats
from sbr_abm.workload.streams import Purpose, stream
from sbr_abm.workload.traits import BY_INTERVAL, TRAITS, TraitSource

BATCH = 26_000


class Batch(NamedTuple):
    arrival: Floats
    customer_class: NDArray[np.int16]
    traits: NDArray[Any]


NO_CUSTOMERS = Batch(np.empty(0), np.empty(0, np.int16), np.empty(0, TRAITS))


class Arrivals:
    """A Poisson process of rate 1, on a clock that counts expected customers."""

    def __init__(self, intensity: Intensity, random: np.random.Generator) -> None:
        self.intensity, self.random = intensity, random
        self._points = np.empty(0)
        self._last = 0.0
        self._reached = 0.0

    def before(self, time: float) -> Floats:
        expected = self.intensity.by(time)
        while self._last < expected:
            wanted = expected - self._last
            gaps = self.random.standard_exponential(int(wanted + 3 * math.sqrt(wanted)) + 8)
            gaps[0] += self._last
            gaps.cumsum(out=gaps)
            self._points = np.concatenate([self._points, gaps]) if len(self._points) else gaps
            self._last = float(gaps[-1])
        count = np.searchsorted(self._points, expected)
        due, self._points = np.split(self._points, [count])
        since = self._reached
        self._reached = time
        times = self.intensity.times(due) if count else due
        # Rounding must not carry an arrival into a neighbouring batch.
        return times.clip(since, math.nextafter(time, 0), out=times)


class TraitDrawer:
    """Gives arrivals their traits, with the means of the intervals in which they come."""

    def __init__(self, scenario: Scenario, seed: int, replication: int) -> None:
        self.interval = scenario.interval or math.inf
        self.sources = [TraitSource(scenario, name, seed, replication) for name in scenario.classes]

    def _traits(self, source: TraitSource, times: Floats) -> NDArray[Any]:
        """`times` are the arrivals of one class, in order."""
        drawn = source.draw(len(times))
        for trait in BY_INTERVAL:
            means = explicit(getattr(source.spec, trait)).values
            if len(means) > 1:
                firsts = np.searchsorted(times, np.arange(1, len(means)) * self.interval)
                drawn[trait] *= np.repeat(means, np.diff(firsts, prepend=0, append=len(times)))
            elif means[0]:
                drawn[trait] *= means[0]
        return drawn

    def batch(self, by_class: list[Floats]) -> Batch:
        """From each class's arrivals, in the order of the classes."""
        traits = list(map(self._traits, self.sources, by_class))
        classes = np.repeat(np.arange(len(by_class), dtype=np.int16), list(map(len, by_class)))
        if len(by_class) == 1:
            return Batch(by_class[0], classes, traits[0])
        # As bytes, since numpy joins records a field at a time.
        joined = np.concatenate([each.view(np.uint8) for each in traits]).view(TRAITS)
        return Batch(np.concatenate(by_class), classes, joined)


def _reordered(batch: Batch, order: NDArray[np.intp]) -> Batch:
    return Batch._make(column.take(order) for column in batch)


def workload(
    scenario: Scenario, seed: int, replication: int, batch: int = BATCH, rates: list[Intensity] | None = None
) -> Iterator[Batch]:
    """`rates` are the scenario's `intensities`, where those are the same in every replication."""
    drawer = TraitDrawer(scenario, seed, replication)
    if (calls := origin(scenario).calls) is not None:
        yield from (_traced(calls[start : start + batch], drawer) for start in range(0, len(calls), batch))
        return
    *by_class, total = rates or intensities(scenario, seed, replication)
    sources = [
        Arrivals(intensity, stream(seed, replication, name, Purpose.ARRIVALS))
        for name, intensity in zip(scenario.classes, by_class, strict=True)
    ]
    if windows := math.ceil(total.expected[-1] / batch):
        for until in (*total.times(np.arange(1, windows) * total.expected[-1] / windows), scenario.horizon):
            drawn = drawer.batch([source.before(until) for source in sources])
            yield drawn if len(sources) == 1 else _reordered(drawn, np.argsort(drawn.arrival, kind="stable"))


def _traced(calls: Calls, drawer: TraitDrawer) -> Batch:
    by_class = [calls.arrival[calls.customer_class == i] for i in range(len(drawer.sources))]
    drawn = _reordered(drawer.batch(by_class), np.argsort(np.argsort(calls.customer_class, kind="stable")))
    traits = drawn.traits
    known = ~np.isnan(calls.waited)
    for i in np.unique(calls.customer_class[known]):
        rows = known & (calls.customer_class == i)
        traits["patience"][rows] = drawer.sources[i].patience_beyond(calls.waited[rows])
    traits["timed"] = ~np.isnan(calls.handle_time)
    traits["work"] = np.where(traits["timed"], calls.handle_time, traits["work"])
    traits["patience"] = np.where(np.isnan(calls.patience), traits["patience"], calls.patience)
    return drawn
