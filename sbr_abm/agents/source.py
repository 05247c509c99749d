"""A replication's customers, one at a time."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

from sbr_abm.scenario.layout import Layout
from sbr_abm.scenario.model import Scenario
from sbr_abm.workload.customers import workload
from sbr_abm.workload.traits import BY_INTERVAL, redial_sources

Arrival = tuple[float, int, Sequence[Any]]
"""Its time, the index of its class, and its traits."""
AT_ONCE = 256
"""Customers made into Python objects. So few stay in the processor's cache until they are used."""


class CustomerSource:
    """Random streams cannot be copied, so a copy draws again as far as the original had come."""

    def __init__(
        self, scenario: Scenario, seed: int, replication: int, taken: int = 0, redialled: Sequence[int] = ()
    ) -> None:
        self._key = scenario, seed, replication
        self._taken = taken
        self._arrivals = islice(chain.from_iterable(self._first_attempts()), taken, None)
        self.next: Arrival | None = next(self._arrivals, None)
        """None once all have come."""
        self._redials = redial_sources(*self._key)
        self._redialled = list(redialled) or [0] * len(scenario.classes)
        for index, source in self._redials.items():
            source.draw(self._redialled[index])

    def __reduce__(self) -> tuple[Any, ...]:
        return CustomerSource, (*self._key, self._taken, self._redialled)

    def _first_attempts(self) -> Iterator[Iterator[Arrival]]:
        for batch in workload(*self._key):
            for first in range(0, len(batch.arrival), AT_ONCE):
                yield zip(*(column[first : first + AT_ONCE].tolist() for column in batch), strict=True)

    def move_on(self) -> None:
        self._taken += 1
        self.next = next(self._arrivals, None)

    def redial_traits(self, class_index: int, layout: Layout, interval: int) -> Sequence[Any]:
        self._redialled[class_index] += 1
        drawn = self._redials[class_index].draw(1)
        for trait in BY_INTERVAL:
            drawn[trait] *= getattr(layout, trait)[interval, class_index]
        return tuple(drawn.item())
