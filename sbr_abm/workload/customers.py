"""A replication's customers, in order of arrival and in batches of bounded size."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbr_abm.scenario.calls import Calls
from sbr_abm.scenario.model import Scenario
from sbr_abm.scenario.varying import explicit
from sbr_abm.workload.intensity import Intensity, intensities
from sbr_abm.workload.shapes import Floats
from sbr_abm.workload.streams import Purpose, stream
from sbr_abm.workload.traits import Traits

BATCH = 26_000


class Batch(NamedTuple):
    arrival: Floats
    customer_class: NDArray[np.int16]
    work: Floats
    """A multiple of the mean handle time or, where `timed`, the handle time itself."""
    timed: NDArray[np.bool_]
    patience: Floats
    """Infinite for those who never give up."""
    wrap_up: Floats
    redial_after: Floats
    """Each of these two is empty where no class has it."""


NO_CUSTOMERS = Batch(*(np.empty(0, kind) for kind in (float, np.int16, float, bool, float, float, float)))


class Arrivals:
    """A Poisson process of rate 1, on a clock that counts expected customers."""

    def __init__(self, intensity: Intensity, random: np.random.Generator) -> None:
        self.intensity, self.random = intensity, random
        self._points, self._last, self._reached = np.empty(0), 0.0, 0.0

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
        due, self._points, since, self._reached = (
            self._points[:count],
            self._points[count:],
            self._reached,
            time,
        )
        times = self.intensity.times(due) if count else due
        # Rounding must not carry an arrival into a neighbouring batch.
        return times.clip(since, math.nextafter(time, 0), out=times)


class TraitDrawer:
    """Gives arrivals their traits, with the means of the intervals in which they come."""

    def __init__(self, scenario: Scenario, seed: int, replication: int) -> None:
        self.interval = scenario.interval or math.inf
        self.traits = [Traits(scenario, name, seed, replication) for name in scenario.classes]
        self.wraps_up = any(c.wrap_up for c in scenario.classes.values())
        self.redials = any(c.redial for c in scenario.classes.values())

    def _scaled(self, drawn: Floats, mean: float | None, times: Floats) -> Floats:
        """Multiples of a mean, made times in place. `times` are the customers' arrivals, in order."""
        if len(values := explicit(mean).values) == 1:
            drawn *= values[0] or 1.0
        else:
            firsts = np.searchsorted(times, np.arange(1, len(values)) * self.interval)
            drawn *= np.repeat(values, np.diff(firsts, prepend=0, append=len(times)))
        return drawn

    def batch(self, by_class: list[Floats], order: NDArray[np.intp] | slice) -> Batch:
        """`order` takes the arrivals from class by class into the order of time."""
        counts, pairs = [len(times) for times in by_class], list(zip(self.traits, by_class, strict=True))

        def joined(parts: list[Floats]) -> Floats:
            return (parts[0] if len(parts) == 1 else np.concatenate(parts))[order] if parts else np.empty(0)

        return Batch(
            arrival=joined(by_class),
            customer_class=np.repeat(np.arange(len(counts), dtype=np.int16), counts)[order],
            work=joined([own.work(len(t)) for own, t in pairs]),
            timed=np.zeros(sum(counts), dtype=np.bool_),
            patience=joined([self._scaled(own.patience(len(t)), own.spec.patience, t) for own, t in pairs]),
            wrap_up=joined(
                [self._scaled(own.wrap_up(len(t)), own.spec.wrap_up, t) for own, t in pairs if self.wraps_up]
            ),
            redial_after=joined([own.redial_after(len(t)) for own, t in pairs if self.redials]),
        )


def workload(
    scenario: Scenario, seed: int, replication: int, batch: int = BATCH, rates: list[Intensity] | None = None
) -> Iterator[Batch]:
    """`rates` are the scenario's `intensities`, if they are the same in every replication and
    already known.
    """
    drawer = TraitDrawer(scenario, seed, replication)
    if (calls := scenario._calls) is not None:
        yield from (_traced(calls[start : start + batch], drawer) for start in range(0, len(calls), batch))
        return
    *by_class, total = rates or intensities(scenario, seed, replication)
    sources = [
        Arrivals(intensity, stream(seed, replication, name, Purpose.ARRIVALS))
        for name, intensity in zip(scenario.classes, by_class, strict=True)
    ]
    if windows := math.ceil(total.expected[-1] / batch):
        for until in (*total.times(np.arange(1, windows) * total.expected[-1] / windows), scenario.horizon):
            times = [source.before(until) for source in sources]
            order = np.argsort(np.concatenate(times), kind="stable") if len(times) > 1 else slice(None)
            yield drawer.batch(times, order)


def _traced(calls: Calls, drawer: TraitDrawer) -> Batch:
    by_class = [calls.arrival[calls.customer_class == i] for i in range(len(drawer.traits))]
    drawn = drawer.batch(by_class, np.argsort(np.argsort(calls.customer_class, kind="stable")))
    timed = ~np.isnan(calls.handle_time)
    for i in np.unique(calls.customer_class[known := ~np.isnan(calls.waited)]):
        rows = known & (calls.customer_class == i)
        drawn.patience[rows] = drawer.traits[i].patience_beyond(calls.waited[rows])
    return drawn._replace(
        work=np.where(timed, calls.handle_time, drawn.work),
        timed=timed,
        patience=np.where(np.isnan(calls.patience), drawn.patience, calls.patience),
    )
