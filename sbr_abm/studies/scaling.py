"""What `scale` returns."""

from pydantic import Field

from analysis.common.record import Record
from analysis.common.units import TimeUnit
from analysis.figures.results import Estimate, TargetResult


class Step(Record):
    factor: float
    arrival_rate: float
    sizes: dict[str, int]
    cost: float
    lower_bound: float | None
    excess_cost: float | None
    """(cost − lower bound) ÷ √λ."""
    queue_gap: Estimate
    idle_gap: Estimate
    targets: list[TargetResult]
    misses: list[Estimate]
    """For each target, how far it is missed, in the terms of ε. Below 0 it is met."""


class Scaling(Record):
    name: str
    time_unit: TimeUnit
    replications: int
    warmup: float
    steps: list[Step]
    page: str | None = None
    own_agents: list[str] = Field(default_factory=list)
