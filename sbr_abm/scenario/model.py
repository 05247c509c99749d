"""The scenario file's contract. Once read, every time and rate is a number in `time_unit`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import Annotated, Any, Literal

from immutabledict import immutabledict
from pydantic import BeforeValidator, Field, PrivateAttr

from analysis.common.units import TimeUnit
from analysis.figures.rules import not_virtual
from analysis.log.centre import POLICIES as POLICIES
from analysis.log.centre import PolicyName, ServiceLevelRule
from analysis.log.duty import AtClose
from sbr_abm.scenario.calls import Calls
from sbr_abm.scenario.profiles import Amounts, DrawnTime, HandleTime, PoolTimes, Rates, Shares, Sizes
from sbr_abm.scenario.values import (
    Amount,
    BelowAll,
    ByName,
    Count,
    Name,
    Names,
    Number,
    PositiveNumber,
    PositiveRate,
    PositiveTime,
    Promise,
    Section,
    Servers,
    Share,
    Start,
    Time,
)
from sbr_abm.scenario.working import Duty, Roster, Shift, StaffKey
from sbr_abm.tables.options import ForecastOptions

FormulaRate = Literal["fastest", "slowest"]


class Mark(Enum):
    """What other code needs to know of a key. It stands in the key's own annotation."""

    GROWS = auto()
    """In proportion to the centre, under `scale`."""
    SHRINKS = auto()
    """With the root of the centre's size, as waits do."""
    BEYOND_FORMULAS = auto()
    """A formula plan ignores it, and warns of that."""


def marked(section: Section, mark: Mark) -> list[str]:
    return [key for key, field in type(section).model_fields.items() if mark in field.metadata]


class CustomerClass(Section):
    arrival_rate: Annotated[Rates, Mark.GROWS] = 0.0
    """Once loaded, the mean over the horizon: a list is turned into `calls`."""
    calls: Amounts | None = None
    share: Share | None = None
    handle_time: HandleTime | None = None
    patience: DrawnTime | None = None
    wrap_up: DrawnTime | None = None
    balk: Annotated[Share | None, Mark.BEYOND_FORMULAS] = None
    max_queue: Annotated[Count | None, Mark.GROWS, Mark.BEYOND_FORMULAS] = None
    redial: Annotated[BelowAll | None, Mark.BEYOND_FORMULAS] = None
    redial_after: DrawnTime | None = None
    service_level: Promise | None = None
    answer_within: Annotated[Time | None, Mark.SHRINKS] = None
    max_abandoned: Annotated[Promise | None, Mark.SHRINKS] = None
    max_mean_wait: Annotated[PositiveTime | None, Mark.SHRINKS] = None
    min_designated: Share | None = None
    designated_pool: Name | None = None
    head_start: Annotated[Time | None, Mark.SHRINKS] = None
    pool_order: ByName[Count] | None = None

    @property
    def patience_rate(self) -> float:
        return 1 / self.patience if self.patience else 0.0


class Staff(Section):
    """How fast and how dear some servers are."""

    service_rate: PositiveRate | None = None
    handle_time: PoolTimes | None = None
    cost: PositiveNumber = 1.0


class ServerPool(Staff):
    serves: Names
    size: Annotated[Sizes | None, Mark.GROWS] = None
    min_size: Annotated[Sizes | None, Mark.GROWS] = None
    max_size: Annotated[Servers | None, Mark.GROWS] = None
    priority: ByName[Count] | None = None
    delay: Annotated[ByName[Time] | None, Mark.SHRINKS] = None
    reserve: ByName[Servers] | None = None

    @property
    def fewest(self) -> int:
        least = self.min_size if self.size is None else self.size
        return 0 if least is None else least

    @property
    def most(self) -> float:
        cap = self.max_size if self.size is None else self.size
        return float("inf") if cap is None else cap


class Design(Staff):
    kind: Literal["generalized-m"]


class Routing(Section):
    policy: Annotated[PolicyName, BeforeValidator(lambda p: "fastest-server-first" if p == "fsf" else p)] = (
        "fqr"
    )
    queue_ratios: ByName[Shares] | None = None
    idle_ratios: ByName[Shares] | None = None


class Constraint(Section):
    weights: ByName[Number]
    at_most: Annotated[Number, Mark.GROWS]


@dataclass(frozen=True)
class Origin:
    """What reading a scenario found besides its keys. It is not saved, and users cannot set it."""

    source: str = "scenario"
    """How an error names the scenario."""
    files: tuple[Path, ...] = ()
    """Those that it was read from, which no output may replace."""
    notes: tuple[str, ...] = ()
    calls: Calls | None = None
    """Of its trace."""


class Scenario(Section):
    """A centre and its targets. Make one with `load_scenario`."""

    name: Name = "scenario"
    time_unit: TimeUnit = "second"
    horizon: PositiveTime = 0.0
    warmup: Time = 0.0
    interval: PositiveTime | None = None
    start: Start | None = None
    volume_cv: Annotated[Amount | None, Mark.BEYOND_FORMULAS] = None
    shrinkage: BelowAll | None = None
    max_occupancy: Annotated[Share, Field(ge=0.01)] | None = None
    service_level_rule: Annotated[ServiceLevelRule, BeforeValidator(not_virtual)] = "offered"
    short_abandon: Annotated[Time | None, Mark.SHRINKS] = None
    max_mean_wait: Annotated[PositiveTime | None, Mark.SHRINKS] = None
    service_level: Promise | None = None
    answer_within: Annotated[Time | None, Mark.SHRINKS] = None
    formula_rate: FormulaRate = "fastest"
    beta: Number | None = None
    trace: str | None = None
    forecast: str | None = None
    day: Start | None = None
    at_close: AtClose = "finish"
    staff: StaffKey | None = None
    """Once loaded, a list with each server's duty, or else None."""
    table: ForecastOptions | None = None
    classes: ByName[CustomerClass]
    pools: ByName[ServerPool] = immutabledict()
    design: Design | None = None
    routing: Routing = Routing()
    constraints: tuple[Constraint, ...] = ()
    shifts: ByName[Shift] | None = None
    roster: Roster | None = None

    _origin: Origin = PrivateAttr(Origin())

    def to_dict(self) -> dict[str, Any]:
        """The scenario as `load_scenario` takes it."""
        document = self.model_dump(mode="json", exclude_none=True)
        if self.design:
            del document["pools"]
        for c in document["classes"].values():
            if "calls" in c:
                del c["arrival_rate"]
        return {key: value for key, value in document.items() if value != []}


def origin(scenario: Scenario) -> Origin:
    return scenario._origin


def with_origin(scenario: Scenario, **changes: Any) -> Scenario:
    changed = scenario.model_copy()
    changed._origin = replace(scenario._origin, **changes)
    return changed


def with_notes(scenario: Scenario, notes: Iterable[str]) -> Scenario:
    return with_origin(scenario, notes=(*origin(scenario).notes, *notes))


def duties(scenario: Scenario) -> tuple[Duty, ...]:
    return scenario.staff if isinstance(scenario.staff, tuple) else ()


def has_handle_time(scenario: Scenario, customer_class: str, pool: str) -> bool:
    staff = scenario.pools[pool]
    of_pool = (
        staff.handle_time.get(customer_class) if isinstance(staff.handle_time, Mapping) else staff.handle_time
    )
    return bool(of_pool or staff.service_rate or scenario.classes[customer_class].handle_time)


def expected_customers(scenario: Scenario) -> float:
    """In one replication."""
    return scenario.horizon * sum(c.arrival_rate for c in scenario.classes.values())


def pools_serving(scenario: Scenario, customer_class: str) -> list[str]:
    return [name for name, pool in scenario.pools.items() if customer_class in pool.serves]


def amended(scenario: Scenario, **changes: Any) -> Scenario:
    """A copy with changes that are known to be valid. Those to classes and pools are given by name."""
    for section in ("classes", "pools"):
        if section in changes:
            old: Mapping[str, Section] = getattr(scenario, section)
            new = {name: part.model_copy(update=changes[section].get(name)) for name, part in old.items()}
            changes[section] = immutabledict(new)
    return scenario.model_copy(update=changes)
