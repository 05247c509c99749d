"""What `plan` returns."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Self

from pydantic import PrivateAttr

from analysis.common.record import Record
from analysis.common.result import Result
from analysis.common.table import Table, cell_words
from analysis.common.units import DAY, SECONDS, TimeUnit
from sbr_abm.planning.tolerances import EPSILON
from sbr_abm.scenario.model import Scenario
from sbr_abm.scenario.working import DAYS_IN_A_WEEK

if TYPE_CHECKING:
    import polars as pl

FULL_DAY = 8
FULL_WEEK = 40
"""The hours of one full-timer."""


class Assumption(Record):
    name: str
    holds: bool
    finding: str


class SeparateTeams(Record):
    sizes: dict[str, int]
    """By class."""
    cost: float
    breaks: list[str]
    """The scenario's size limits and constraints that these teams would not keep."""


class Checked(Result):
    _shortages: list[str] = PrivateAttr(default_factory=list)
    """Those of the warnings that say where capacity is lacking."""

    def short_of(self, shortages: list[str]) -> Self:
        self._shortages = shortages
        return self

    def _parts(self) -> Iterator[Table | str]:
        from sbr_abm.planning.tables import plan_parts

        assert isinstance(self, Plan | DayPlan)
        return plan_parts(self)

    def to_frame(self) -> "pl.DataFrame":
        """A row for each pool or, in a day, for each interval: the table that `out="plan.csv"` writes."""
        from sbr_abm.planning.tables import staffing_table

        assert isinstance(self, Plan | DayPlan)
        return staffing_table(self)


class Plan(Checked):
    name: str
    time_unit: TimeUnit
    formulation: str
    sizes: dict[str, int]
    rostered: dict[str, int]
    """With shrinkage."""
    queue_ratios: dict[str, float]
    idle_ratios: dict[str, float]
    beta: float | None
    """Capacity beyond the arrival rate λ, in units of √λ: what the targets need, or else what is given."""
    cost: float
    lower_bound: float | None
    fluid_sizes: dict[str, float] | None
    separate_teams: SeparateTeams | None
    assumptions: list[Assumption]
    note: str
    warnings: list[str]

    def _headline(self) -> str:
        cost = cell_words(self.cost, "plain")
        return f"{self.name}: {sum(self.sizes.values()):,} servers, at a cost of {cost}"


class DayTeams(Record):
    sizes: dict[str, list[int]]
    """By class, from Erlang C or A for each interval's own calls."""
    agent_hours: float
    cost: float


class DayPlan(Checked):
    """Each list has a value for each interval."""

    name: str
    time_unit: TimeUnit
    formulation: str
    intervals: list[str]
    starts: list[float]
    lengths: list[float]
    calls: dict[str, list[float]]
    offered_load: list[float]
    sizes: dict[str, list[int]]
    rostered: dict[str, list[int]]
    queue_ratios: dict[str, list[float]]
    idle_ratios: dict[str, list[float]]
    beta: list[float | None]
    agent_hours: float
    cost: float
    """A pool's cost is for one server for one hour."""
    separate_teams: DayTeams | None
    note: str
    warnings: list[str]

    def _headline(self) -> str:
        hours, cost = (cell_words(each, "plain") for each in (self.agent_hours, self.cost))
        return f"{self.name}: {hours} agent-hours in {len(self.intervals):,} intervals, at a cost of {cost}"


def with_shrinkage(servers: int, shrinkage: float | None) -> int:
    """The nudge keeps 21 ÷ 0.7 at 30."""
    return math.ceil(servers / (1 - (shrinkage or 0.0)) - EPSILON)


def full_time_hours(open_days: int, scenario: Scenario) -> int:
    """What one full-timer works over the horizon: 8 hours an open day, and at most 40 in each seven days."""
    days = math.ceil(scenario.horizon * SECONDS[scenario.time_unit] / DAY - EPSILON)
    weeks, rest = divmod(days, DAYS_IN_A_WEEK)
    most = FULL_WEEK * weeks + min(FULL_WEEK, FULL_DAY * rest)
    return max(FULL_DAY, min(FULL_DAY * open_days, most))


def full_time_equivalents(paid_hours: float, open_days: int, scenario: Scenario) -> float:
    """The full-timers to employ. Shrinkage is added here, so `paid_hours` must not include it."""
    return paid_hours / (1 - (scenario.shrinkage or 0.0)) / full_time_hours(open_days, scenario)
