"""What `scale` returns."""

from pydantic import Field

from analysis.common.record import Record
from analysis.common.units import TimeUnit
from analysis.figures.results import Estimate, TargetResult


class QueueGap(Record):
    """The mean number waiting in all, beside that of the inverted-V model on the same calls."""

    total_queue: Estimate
    inverted_v_queue: Estimate
    gap: Estimate
    """The first less the second, ÷ √λ. Both queues grow as √λ, so this tends to 0 if the paper's claim holds."""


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
    inverted_v: QueueGap | None = None


class Scaling(Record):
    name: str
    time_unit: TimeUnit
    replications: int
    warmup: float
    steps: list[Step]
    page: str | None = None
    inverted_v_note: str = ""
    """What that model is here, or why there is none."""
    own_agents: list[str] = Field(default_factory=list)
