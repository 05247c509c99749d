"""What `optimize` returns."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from analysis.common.record import Record
from analysis.common.result import Result
from analysis.common.table import Table
from analysis.figures.results import TargetResult
from analysis.figures.tables import target_table
from sbr_abm.planning.plans import DayPlan, Plan

Status = Literal["confirmed", "out of budget", "no plan", "not simulated"]
"""The last is for shifts that cover given sizes, where there is no target to confirm."""


class FormulaPlan(Record):
    sizes: dict[str, int]
    queue_ratios: dict[str, float]
    idle_ratios: dict[str, float]
    cost: float
    targets: list[TargetResult]
    """What it delivers in simulation."""


class DayFormulaPlan(Record):
    sizes: dict[str, list[int]]
    agent_hours: float
    cost: float
    targets: list[TargetResult]


class IntervalTarget(TargetResult):
    interval: str


class PoolRouting(Record):
    serves: list[str]
    priority: dict[str, int]
    delay: dict[str, float]
    reserve: dict[str, int]


class ClassRouting(Record):
    head_start: float
    pool_order: dict[str, int]


class PlanRouting(Record):
    """As in a scenario: a name that is left out has a rank of 1, and no delay or reserve."""

    policy: str
    pools: dict[str, PoolRouting]
    classes: dict[str, ClassRouting]
    own_cost: float | None
    """Where the routing was tuned, the cost of the best plan found under the scenario's own."""
    saving: float | None


class Searched(Result):
    confirmed: bool
    status: Status
    note: str
    policy: str
    targets: list[TargetResult]
    """From the confirmation or, if the budget allowed none, from a short look."""
    binding: str | None
    """The target that is missed by most, or met by least."""
    answer_within: dict[str, float | None]
    replications: int
    policies: dict[str, float | None] = Field(default_factory=dict)
    """The confirmed cost under each policy that was tried."""
    customers: int = 0
    """Simulated in all."""
    routing: PlanRouting | None = None
    files: list[str] = Field(default_factory=list)

    def _headline(self) -> str:
        return f"{super()._headline()}; {self.status}"

    def _parts(self) -> Iterator[Table | str]:
        assert isinstance(self, Plan | DayPlan)
        yield target_table("Targets", self.targets, self.time_unit)
        yield from super()._parts()


class OptimizedPlan(Searched, Plan):
    formula: FormulaPlan | None


class OptimizedDay(Searched, DayPlan):
    hold: Literal["interval", "day"]
    worst_intervals: list[IntervalTarget]
    service_levels: dict[str, list[float | None]] = Field(default_factory=dict)
    """By class and interval, from the confirmation."""
    formula: DayFormulaPlan
