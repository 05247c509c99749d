"""A replication's customers, in order of arrival and in batches of bounded size."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbr_abm.scenario.calls import Calls
from sbr_abm.scenario.model import Scenario
from sbr_abm.workload.streams import Purpose, stream

Floats = NDArray[np.float64]

BATCH = 16_384


class Batch(NamedTuple):
    arrival: Floats
    customer_class: NDArray[np.int16]
    work: Floats
    """A multiple of the mean handle time or, where `timed`, the handle time itself."""
    timed: NDArray[np.bool_]
    patience: Floats
    """Infinite for those who never give up."""


NO_CUSTOMERS = Batch(*(np.empty(0, kind) for kind in (float, np.int16, float, bool, float)))


class Source:
    """The customers of one class. What it draws does not depend on how many are asked for at a time."""

    def __init__(self, scenario: Scenario, name: str, seed: int, replication: int) -> None:
        self.spec = scenario.classes[name]
        self._arrivals, self._work, self._patience = (
            stream(seed, replication, name, purpose)
            for purpose in (Purpose.ARRIVALS, Purpose.WORK, Purpose.PATIENCE)
        )
        self._points = np.empty(0)
        self._last = 0.0

    def arrivals_before(self, time: float) -> Floats:
        """The next arrivals: a Poisson process of rate 1, on a clock that counts expected customers."""
        expected = self.spec.arrival_rate * time
        while self._last < expected:
            wanted = expected - self._last
            gaps = self._arrivals.standard_exponential(int(wanted + 3 * math.sqrt(wanted)) + 8)
            gaps[0] += self._last
            self._points = np.concatenate([self._points, np.cumsum(gaps, out=gaps)])
            self._last = float(gaps[-1])
        due, self._points = np.split(self._points, [np.searchsorted(self._points, expected)])
        return due / self.spec.arrival_rate

    def work(self, count: int) -> Floats:
        return self._work.standard_exponential(count)

    def patience(self, count: int) -> Floats:
        mean = self.spec.patience
        return np.full(count, np.inf) if mean is None else self._patience.standard_exponential(count) * mean


def workload(scenario: Scenario, seed: int, replication: int, batch: int = BATCH) -> Iterator[Batch]:
    sources = [Source(scenario, name, seed, replication) for name in scenario.classes]
    if (calls := scenario._calls) is not None:
        return (_traced(calls[start : start + batch], sources) for start in range(0, len(calls), batch))
    windows = math.ceil(scenario.horizon * sum(source.spec.arrival_rate for source in sources) / batch)
    return (_drawn(sources, scenario.horizon * (k / windows)) for k in range(1, windows + 1))


def _drawn(sources: list[Source], until: float) -> Batch:
    times = [source.arrivals_before(until) for source in sources]
    counts = [len(each) for each in times]
    arrival = np.concatenate(times)
    order = np.argsort(arrival, kind="stable") if len(sources) > 1 else slice(None)
    return Batch(
        arrival=arrival[order],
        customer_class=np.repeat(np.arange(len(sources), dtype=np.int16), counts)[order],
        work=np.concatenate([s.work(n) for s, n in zip(sources, counts, strict=True)])[order],
        timed=np.zeros(len(arrival), dtype=np.bool_),
        patience=np.concatenate([s.patience(n) for s, n in zip(sources, counts, strict=True)])[order],
    )


def _traced(calls: Calls, sources: list[Source]) -> Batch:
    work, patience = np.empty(len(calls)), np.empty(len(calls))
    for index, source in enumerate(sources):
        rows = np.flatnonzero(calls.customer_class == index)
        work[rows], patience[rows] = source.work(len(rows)), source.patience(len(rows))
    timed = ~np.isnan(calls.handle_time)
    return Batch(
        arrival=calls.arrival.copy(),
        customer_class=calls.customer_class.copy(),
        work=np.where(timed, calls.handle_time, work),
        timed=timed,
        patience=np.where(np.isnan(calls.patience), patience, calls.patience),
    )
