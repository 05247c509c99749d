"""What `optimize` returns."""

from typing import Literal

from analysis.record import Record
from analysis.results import TargetResult
from sbr_abm.planning.results import Plan


class FormulaPlan(Record):
    sizes: dict[str, int]
    queue_ratios: dict[str, float]
    idle_ratios: dict[str, float]
    cost: float
    targets: list[TargetResult]
    """What it delivers in simulation."""


class OptimizedPlan(Plan):
    confirmed: bool
    status: Literal["confirmed", "out of budget", "no plan"]
    policy: str
    targets: list[TargetResult]
    """From the confirmation or, if the budget allowed none, empty."""
    binding: str | None
    """The target that is missed by most, or met by least."""
    answer_within: dict[str, float | None]
    formula: FormulaPlan | None
    policies: dict[str, float | None]
    """The confirmed cost under each policy that was tried."""
    replications: int
    customers: int
    """Simulated in all."""
    file: str | None
