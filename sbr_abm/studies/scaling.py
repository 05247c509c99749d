"""What `scale` returns."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import Field

from analysis.common.record import Record
from analysis.common.result import ReplicatedResult, flat, frame_of
from analysis.common.table import Table
from analysis.common.units import TimeUnit
from analysis.figures.results import Estimate, TargetResult

if TYPE_CHECKING:
    import polars as pl


class QueueGap(Record):
    """The mean number waiting in all, beside that of the inverted-V model on the same calls."""

    total_queue: Estimate
    inverted_v_queue: Estimate
    inverted_v_gap: Estimate
    """The first less the second, ÷ √λ. Both queues grow as √λ, and the paper says that this tends to 0."""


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


class Scaling(ReplicatedResult):
    name: str
    time_unit: TimeUnit
    replications: int
    warmup: float
    steps: list[Step]
    page: str | None = None
    inverted_v_note: str = ""
    """What that model is here, or why there is none."""
    own_agents: list[str] = Field(default_factory=list)

    def _headline(self) -> str:
        return f"{self.name} at " + ", ".join(f"×{step.factor:g}" for step in self.steps)

    def _parts(self) -> Iterator[Table | str]:
        from sbr_abm.studies.scale_view import scaling_notes, scaling_tables

        yield from scaling_tables(self)
        yield from scaling_notes(self)

    def _frame(self) -> "pl.DataFrame":
        rows = []
        for step in self.steps:
            misses = {
                f"miss:{target.customer_class or ''}:{target.metric}": miss
                for target, miss in zip(step.targets, step.misses, strict=True)
            }
            row = (
                flat(step)
                | {"servers": sum(step.sizes.values())}
                | flat(step.inverted_v or {})
                | flat(misses)
            )
            rows.append({name: value for name, value in row.items() if name != "inverted_v"})
        return frame_of(rows)
