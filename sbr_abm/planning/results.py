"""What `plan` returns."""

from analysis.record import Record
from analysis.units import TimeUnit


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


class Plan(Record):
    name: str
    time_unit: TimeUnit
    formulation: str
    sizes: dict[str, int]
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
