"""The centre that a run describes: the part of the manifest's scenario that analyses need."""

from typing import Literal

from pydantic import Field

from analysis.record import Record
from analysis.units import TimeUnit

ServiceLevelRule = Literal["offered", "answered", "drop-early", "credit-early"]


class LoggedClass(Record):
    arrival_rate: float | None = None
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
    handle_time: float | None = None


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
        return 1 / staff.service_rate if staff.service_rate else staff.handle_time or 0.0

    def pools_serving(self, customer_class: str) -> list[str]:
        return [name for name, pool in self.pools.items() if customer_class in pool.serves]

    def can_abandon(self, name: str) -> bool:
        return self.trace is not None or self.classes[name].patience is not None
