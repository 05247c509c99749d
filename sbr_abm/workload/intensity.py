"""Arrival rates over time, with each day's luck in volume."""

import numpy as np

from analysis.common.calendar import Calendar
from analysis.common.units import DAY
from sbr_abm.scenario.intervals import arrival_rates
from sbr_abm.scenario.model import Scenario
from sbr_abm.workload.shapes import Floats
from sbr_abm.workload.streams import Purpose, stream


class Intensity:
    """A rate that is constant between edges, as a clock that counts expected customers."""

    def __init__(self, edges: Floats, rates: Floats) -> None:
        self.edges, self.rates = edges, rates
        self.expected = np.append(0.0, np.cumsum(rates * np.diff(edges)))
        self._lasts = np.nextafter(edges[1:], 0)

    def by(self, time: float) -> float:
        return float(np.interp(time, self.edges, self.expected))

    def times(self, counts: Floats) -> Floats:
        """When each of these rising counts is reached. None is in a stretch with no rate."""
        if len(self.rates) == 1:
            return np.asarray(counts / self.rates[0])
        each = np.diff(np.searchsorted(counts, self.expected))
        times = counts - self.expected[:-1].repeat(each)
        times /= self.rates.repeat(each)
        times += self.edges[:-1].repeat(each)
        return np.asarray(np.minimum(times, self._lasts.repeat(each), out=times))


def intensities(scenario: Scenario, seed: int, replication: int) -> list[Intensity]:
    """One for each class, then one for all together. Classes share a day's gamma factor."""
    rates = arrival_rates(scenario)
    edges = np.append(np.arange(len(rates)) * (scenario.interval or 0.0), scenario.horizon)
    if cv := scenario.volume_cv:
        calendar = Calendar(scenario)
        midnights = np.arange(calendar.time(0), scenario.horizon, DAY / calendar.unit_seconds)[1:]
        factors = stream(seed, replication, "", Purpose.VOLUME).gamma(cv**-2, cv**2, len(midnights) + 1)
        finer = np.union1d(edges, midnights)
        rates = rates[np.searchsorted(edges, finer[:-1], "right") - 1]
        edges = finer
        rates = rates * factors[np.searchsorted(midnights, finer[:-1], "right"), None]
    return [Intensity(edges, column) for column in (*rates.T, rates.sum(axis=1))]
