"""What `compare` and `scale` return."""

from pydantic import Field

from analysis.record import Record
from analysis.results import Estimate, TargetResult
from analysis.units import TimeUnit


class Figure(Record):
    customer_class: str | None = Field(serialization_alias="class")
    metric: str
    estimate: Estimate
    difference: Estimate | None
    """From the first variant, paired by replication."""


class Variant(Record):
    name: str
    cost: float | None
    figures: list[Figure]
    targets: list[TargetResult]
    answer_within: dict[str, float | None]


class Comparison(Record):
    name: str
    time_unit: TimeUnit
    replications: int
    variants: list[Variant]
    warnings: list[str]
    page: str | None = None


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
