"""The centre that a run describes: the part of the manifest's scenario that analyses need."""

import math
import sys
from collections.abc import Container, Iterable, Iterator
from functools import lru_cache
from typing import Annotated, Literal, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo, field_validator

from analysis.common.by_interval import ZERO, ByInterval
from analysis.common.dates import parse_start, parse_zone
from analysis.common.errors import quoted
from analysis.common.record import Record
from analysis.common.units import DAY, SECONDS, TimeUnit
from analysis.log.duty import AtClose, Span, closures, interval_spans
from analysis.log.nouns import Nouns, nouns_for

ServiceLevelRule = Literal["offered", "answered", "drop-early", "credit-early"]
PolicyName = Literal[
    "fqr", "fqr-ratio", "fqr-designated", "fwr", "fcfs", "priority", "fastest-server-first", "ranked"
]
POLICIES: tuple[str, ...] = get_args(PolicyName)
RATIOS_USED = {
    **dict.fromkeys(("fqr", "fqr-ratio", "fqr-designated"), ("queue", "idle")),
    "fwr": ("idle",),
}
"""The ratios by which a policy routes. A run has planned ratios under the other policies too."""
SHARE = "share"
"""It marks a key that is at most 1."""
MOST_DAYS = 1_100
"""Three years. Judging more would slow every analysis of the run."""

Setting = Annotated[ByInterval, PlainValidator(ByInterval.read)]

Moment = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class LoggedClass(Record):
    arrival_rate: float | None = None
    calls: Setting | None = None
    handle_time: Setting = ZERO
    patience: Setting = ZERO
    wrap_up: Setting = ZERO
    balk: Annotated[float | None, SHARE] = None
    max_queue: int | None = None
    redial: Annotated[float | None, SHARE] = None
    redial_after: Setting = ZERO
    service_level: Annotated[float | None, SHARE] = None
    answer_within: float | None = None
    max_abandoned: Annotated[float | None, SHARE] = None
    max_mean_wait: float | None = None
    min_designated: Annotated[float | None, SHARE] = None
    designated_pool: str | None = None
    head_start: float = 0.0
    pool_order: dict[str, int] = Field(default_factory=dict)


class LoggedPool(Record):
    serves: list[str]
    no_occupancy: str | None = None
    """Why the records cannot give it."""
    size: Setting = ZERO
    service_rate: float | None = None
    handle_time: Annotated[dict[str, Setting] | Setting, Field(union_mode="left_to_right")] = ZERO
    priority: dict[str, int] = Field(default_factory=dict)
    delay: dict[str, Annotated[float, Field(ge=0, allow_inf_nan=False)]] = Field(default_factory=dict)
    reserve: dict[str, Annotated[int, Field(ge=0, lt=2**31)]] = Field(default_factory=dict)


class LoggedDuty(Record):
    pool: str
    agent: str | None = None
    spells: list[tuple[Moment, Moment]] = Field(min_length=1)
    count: int = Field(default=1, ge=1, le=10**6)


class LoggedRouting(Record):
    policy: str | None = None
    queue_ratios: dict[str, Setting] = Field(default_factory=dict)
    idle_ratios: dict[str, Setting] = Field(default_factory=dict)


class Centre(Record):
    name: str
    time_unit: TimeUnit
    horizon: float = Field(gt=0)
    warmup: float = 0.0
    interval: float | None = Field(default=None, gt=0)
    start: Annotated[str, AfterValidator(parse_start)] | None = None
    service_level_rule: ServiceLevelRule = "offered"
    short_abandon: float | None = None
    max_mean_wait: float | None = None
    service_level: Annotated[float | None, SHARE] = None
    answer_within: float | None = None
    """These two are over all customers."""
    volume_cv: float | None = None
    trace: str | None = None
    imported: bool = False
    """Other code asks for the one consequence that it needs, such as `gives_facts`."""
    timezone: Annotated[str, AfterValidator(parse_zone)] | None = None
    at_close: AtClose = "wait"
    """Runs that were stored without it were made so."""
    intervals_without_calls: list[int] = Field(default_factory=list)
    """Of a trace."""
    staff: list[LoggedDuty] = Field(default_factory=list)
    """Where servers have their own duty, in the order of their numbers."""
    agents: dict[int, str] = Field(default_factory=dict, validate_default=True)
    """The names that the records, or the staff's table, give to servers."""
    classes: dict[str, LoggedClass] = Field(min_length=1)
    pools: dict[str, LoggedPool] = Field(min_length=1)
    routing: LoggedRouting = LoggedRouting()
    own_agents: list[str] = Field(default_factory=list)
    """The names of a user's own types, who may give up or wrap up where the scenario has nobody do so."""

    def run_by(self, *types: str | None) -> "Centre":
        return self.model_copy(update={"own_agents": list(filter(None, types))})

    @field_validator("classes")
    @classmethod
    def _inherit_threshold(
        cls, classes: dict[str, LoggedClass], info: ValidationInfo
    ) -> dict[str, LoggedClass]:
        overall = {"answer_within": info.data.get("answer_within")}
        return {
            name: c.model_copy(update=overall) if c.answer_within is None else c
            for name, c in classes.items()
        }

    @field_validator("agents")
    @classmethod
    def _name_the_staff(cls, agents: dict[int, str], info: ValidationInfo) -> dict[int, str]:
        servers = _each_server(info.data.get("staff", []))
        return agents or {number: duty.agent for number, duty in enumerate(servers) if duty.agent}

    def faults(self) -> Iterator[tuple[str, str]]:
        """What no scenario could have said, and where."""
        if not 0 <= self.warmup < self.horizon:
            yield "warmup", "it must lie between 0 and the horizon"
        sections: dict[str, Record] = {"": self}
        sections |= {f"classes.{name}.": c for name, c in self.classes.items()}
        sections |= {f"pools.{name}.": pool for name, pool in self.pools.items()}
        for place, section in sections.items():
            for key, value in section:
                most = 1 if SHARE in type(section).model_fields[key].metadata else sys.float_info.max
                if isinstance(value, int | float) and not 0 <= value <= most:
                    yield place + key, f"it cannot be {value}"
        references: list[tuple[str, Iterable[str], Container[str]]] = [
            *((f"pools.{name}.serves", pool.serves, self.classes) for name, pool in self.pools.items()),
            *(
                (f"classes.{name}.designated_pool", [c.designated_pool], self.pools)
                for name, c in self.classes.items()
                if c.designated_pool is not None
            ),
            ("staff", [duty.pool for duty in self.staff], self.pools),
            ("routing.queue_ratios", self.routing.queue_ratios, self.classes),
            ("routing.idle_ratios", self.routing.idle_ratios, self.pools),
        ]
        for place, names, known in references:
            yield from ((place, f"the run has no {quoted(name)}") for name in names if name not in known)

    @property
    def is_modelled(self) -> bool:
        """Whether known rates, hours and routing made the events. Records have only what happened."""
        return not self.imported

    @property
    def gives_facts(self) -> bool:
        """Whether it happened once, on real dates, so that its figures have no confidence intervals."""
        return self.imported

    @property
    def has_unknowns(self) -> bool:
        """Whether a call may lack its wait, handle time, outcome or agent, and an agent their duty."""
        return self.imported

    @property
    def nouns(self) -> Nouns:
        return nouns_for(self.imported)

    @property
    def has_known_policy(self) -> bool:
        return not self.is_modelled or self.routing.policy in POLICIES

    @property
    def ratios_used(self) -> tuple[str, ...]:
        return RATIOS_USED.get(self.routing.policy or "", ())

    def arrival_rates(self, customer_class: str, intervals: int) -> list[float]:
        c = self.classes[customer_class]
        if c.calls is None or self.interval is None:
            return [c.arrival_rate or 0.0] * intervals
        return [count / self.interval for count in c.calls.counts_over(intervals)]

    def handle_time(self, customer_class: str, pool: str) -> ByInterval:
        """The most specific mean: the pool's for this class, then the class's, then the pool's."""
        staff, own = self.pools[pool], self.classes[customer_class].handle_time
        if isinstance(staff.handle_time, dict):
            return staff.handle_time.get(customer_class, own)
        return own or (ByInterval((1 / staff.service_rate,)) if staff.service_rate else staff.handle_time)

    def handle_times(self, intervals: int) -> NDArray[np.float64]:
        """By interval, class and pool; 0 where the pool lacks the skill."""
        means = [
            self.handle_time(c, name) if c in pool.serves else ZERO
            for c in self.classes
            for name, pool in self.pools.items()
        ]
        return tabulated(means, intervals).reshape(intervals, len(self.classes), -1)

    def wait_targets(self) -> list[float]:
        """The time by which `fwr` divides each class's wait."""

        def own(c: LoggedClass) -> float | None:
            implied = c.max_abandoned * c.patience.mean if c.max_abandoned and c.patience else None
            return next(
                (time for time in (c.answer_within, c.max_mean_wait, implied) if time is not None), None
            )

        times = [own(c) for c in self.classes.values()]
        others = self.max_mean_wait or max(filter(None, times), default=1.0)
        return [others if time is None else time for time in times]

    def pools_serving(self, customer_class: str) -> list[str]:
        return [name for name, pool in self.pools.items() if customer_class in pool.serves]

    def threshold(self, customer_class: str | None) -> float | None:
        """Of a class's service level or, with no class, of that over all customers."""
        return self.answer_within if customer_class is None else self.classes[customer_class].answer_within

    def can_abandon(self, name: str) -> bool:
        return bool(self.own_agents) or self.gives_patience(name)

    def gives_patience(self, name: str) -> bool:
        c = self.classes[name]
        return not self.is_modelled or self.trace is not None or bool(c.patience or c.balk)

    def can_be_blocked(self, name: str) -> bool:
        return not self.is_modelled or self.classes[name].max_queue is not None

    @property
    def varies(self) -> bool:
        """Whether its calls or its staff change with the time."""
        return bool(self.interval or self.staff or self.trace or not self.is_modelled)

    @property
    def has_days(self) -> bool:
        """Whether the run is longer than a day, and one day may differ from the next."""
        days = (self.horizon - self.warmup) * SECONDS[self.time_unit] / DAY
        return self.varies and 1 + 1e-9 < days <= MOST_DAYS

    @property
    def redials(self) -> bool:
        return any(c.redial for c in self.classes.values())

    @property
    def wraps_up(self) -> bool:
        return bool(self.own_agents) or any(c.wrap_up for c in self.classes.values())

    def interval_starts(self) -> list[float]:
        """To the horizon, or to the end of a list of sizes if that is later. A steady centre has one."""
        lengths = [len(pool.size.values) for pool in self.pools.values()]
        return _starts(self.interval, self.horizon, max(lengths))

    def interval_edges(self) -> list[float]:
        """Their starts, and then the end of the last."""
        starts = self.interval_starts()
        return [*starts, self.horizon if starts[-1] < self.horizon else starts[-1] + (self.interval or 0.0)]

    @property
    def servers(self) -> list[LoggedDuty]:
        """The duty of each in turn, where they have their own."""
        return _each_server(self.staff)

    def times_with_calls(self) -> list[Span]:
        """When calls are expected, in any class."""
        edges = [min(edge, self.horizon) for edge in self.interval_edges()]
        expected = np.any([self.arrival_rates(name, len(edges) - 1) for name in self.classes], axis=0)
        expected[np.isin(np.arange(len(expected)), self.intervals_without_calls)] = False
        return interval_spans(edges, expected)

    def closures(self) -> list[Span]:
        """When the centre is closed. The last closure is the end of the run's last interval or spell."""
        edges = self.interval_edges()
        if self.staff:
            staffed = [spell for duty in self.staff for spell in duty.spells]
        else:
            staffed = interval_spans(
                edges, tabulated((p.size for p in self.pools.values()), len(edges) - 1).sum(axis=1) > 0
            )
        return closures(self.times_with_calls(), staffed)


def _each_server(staff: Iterable[LoggedDuty]) -> list[LoggedDuty]:
    return [duty for duty in staff for _ in range(duty.count)]


@lru_cache(8)
def _starts(interval: float | None, horizon: float, listed: int) -> list[float]:
    if interval is None:
        return [0.0]
    return [k * interval for k in range(max(math.ceil(horizon / interval - 1e-9), listed))]


def tabulated(settings: Iterable[ByInterval | None], intervals: int) -> NDArray[np.float64]:
    """A row for each interval, and a column for each setting."""
    return np.array([(each or ZERO).over(intervals) for each in settings], dtype=float).T.copy()
