"""The centre that a run describes: the part of the manifest's scenario that analyses need."""

from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from analysis.record import Record
from analysis.units import TimeUnit

ServiceLevelRule = Literal["offered", "answered", "drop-early", "credit-early"]


def mean_handle_time(
    name: str, of_class: float | None, of_pool: float | Mapping[str, float] | None, service_rate: float | None
) -> float:
    """The most specific mean: the pool's for this class, then the class's, then the pool's."""
    if isinstance(of_pool, Mapping):
        return of_pool.get(name, of_class or 0.0)
    return of_class or (1 / service_rate if service_rate else of_pool or 0.0)


class LoggedClass(Record):
    arrival_rate: float | None = None
    handle_time: float | None = None
    patience: float | None = None
    service_level: float | None = None
    answer_within: float | None = None
    max_abandoned: float | None = None
    max_mean_wait: float | None = None
    min_designated: float | None = None
    designated_pool: str | None = None


class LoggedPool(Record):
    serves: list[str]
    size: int | None = None
    service_rate: float | None = None
    handle_time: float | dict[str, float] | None = None


class LoggedRouting(Record):
    policy: str | None = None
    queue_ratios: dict[str, float] | None = None
    idle_ratios: dict[str, float] | None = None


class Centre(Record):
    name: str
    time_unit: TimeUnit
    horizon: float = Field(gt=0)
    warmup: float = 0.0
    service_level_rule: ServiceLevelRule = "offered"
    short_abandon: float | None = None
    max_mean_wait: float | None = None
    trace: str | None = None
    classes: dict[str, LoggedClass] = Field(min_length=1)
    pools: dict[str, LoggedPool] = Field(min_length=1)
    routing: LoggedRouting = LoggedRouting()

    def handle_time(self, customer_class: str, pool: str) -> float:
        staff = self.pools[pool]
        own = self.classes[customer_class].handle_time
        return mean_handle_time(customer_class, own, staff.handle_time, staff.service_rate)

    def wait_targets(self) -> list[float]:
        """The time by which `fwr` divides each class's wait."""

        def own(c: LoggedClass) -> float | None:
            implied = c.max_abandoned and c.patience and c.max_abandoned * c.patience
            return next(
                (time for time in (c.answer_within, c.max_mean_wait, implied) if time is not None), None
            )

        times = [own(c) for c in self.classes.values()]
        others = self.max_mean_wait or max(filter(None, times), default=1.0)
        return [others if time is None else time for time in times]

    def pools_serving(self, customer_class: str) -> list[str]:
        return [name for name, pool in self.pools.items() if customer_class in pool.serves]

    def can_abandon(self, name: str) -> bool:
        return self.trace is not None or self.classes[name].patience is not None
