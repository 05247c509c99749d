"""What customers bring with them."""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sbr_abm.scenario.model import Scenario
from sbr_abm.scenario.varying import explicit
from sbr_abm.workload.shapes import Floats, beyond, drawing
from sbr_abm.workload.streams import Purpose, stream


class Traits(NamedTuple):
    """All that is drawn for one customer."""

    work: float
    """A multiple of the mean handle time or, where `timed`, the handle time itself."""
    timed: bool
    patience: float
    """Infinite for one who never gives up, and 0 for one who balks."""
    wrap_up: float
    redial_after: float
    """From giving up to calling again. Infinite for one who would not."""


TRAITS = np.dtype(list(Traits.__annotations__.items()), align=True)
"""The same record, for arrays of customers and for the compiled engine."""
BY_INTERVAL = ("patience", "wrap_up")
"""These are drawn as multiples of the class's mean, in the interval in which the customer comes.

The compiled engine cannot loop over names, so its `redial_traits` names each of them too.
"""


class TraitSource:
    """The random streams of one class's first attempts, or of its calls `again`."""

    def __init__(
        self, scenario: Scenario, name: str, seed: int, replication: int, again: bool = False
    ) -> None:
        self.spec = c = scenario.classes[name]
        own = partial(stream, seed, replication, name, again=again)
        self._work = drawing(explicit(c.handle_time), own(Purpose.WORK))
        self._patience = drawing(explicit(c.patience), own(Purpose.PATIENCE)) if c.patience else None
        self._outlasting = partial(own, Purpose.OUTLASTING)
        self._balk = own(Purpose.BALK) if c.balk else None
        self._wrap_up = drawing(explicit(c.wrap_up), own(Purpose.WRAP_UP)) if c.wrap_up else None
        self._redial = own(Purpose.REDIAL) if c.redial else None
        self._delay = drawing(explicit(c.redial_after), own(Purpose.REDIAL_AFTER)) if c.redial else np.zeros

    def draw(self, count: int) -> NDArray[Any]:
        """The traits of the next customers. Those `BY_INTERVAL` are still multiples of their means."""
        drawn = np.zeros(count, TRAITS)
        drawn["work"] = self._work(count)
        drawn["patience"] = self._patience(count) if self._patience else np.inf
        if self._balk:
            drawn["patience"][self._balk.random(count) < (self.spec.balk or 0)] = 0.0
        if self._wrap_up:
            drawn["wrap_up"] = self._wrap_up(count)
        drawn["redial_after"] = np.inf
        if self._redial:
            delays = self._delay(count) * explicit(self.spec.redial_after).mean
            calls_again = self._redial.random(count) < (self.spec.redial or 0)
            drawn["redial_after"] = np.where(calls_again, delays, np.inf)
        return drawn

    @cached_property
    def _random_beyond(self) -> np.random.Generator:
        return self._outlasting()

    def patience_beyond(self, waits: Floats) -> Floats:
        """As a time, for those who waited this long and did not give up."""
        if not self.spec.patience:
            return np.full(len(waits), np.inf)
        return beyond(explicit(self.spec.patience), waits, self._random_beyond)


def redial_sources(scenario: Scenario, seed: int, replication: int) -> dict[int, TraitSource]:
    """By the position of each class that may redial. Later attempts draw in the order of time."""
    return {
        i: TraitSource(scenario, name, seed, replication, again=True)
        for i, (name, c) in enumerate(scenario.classes.items())
        if c.redial
    }
