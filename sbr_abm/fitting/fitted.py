"""What `fit` returns."""

from typing import Literal

from pydantic import Field

from analysis.common.record import Record
from analysis.common.units import TimeUnit
from analysis.figures.comparison import Comparison
from analysis.figures.results import Estimate


class FittedTime(Record):
    mean: Estimate
    distribution: str
    observed: int
    """For patience, those who gave up."""


class FittedClass(Record):
    arrival_rate: Estimate
    handle_time: FittedTime
    handle_time_by_pool: dict[str, Estimate]
    patience: FittedTime | None
    wrap_up: float | None
    patience_unknown: bool = False
    """Some gave up, but their waits are not on record. Any `patience` is then only a stand-in."""


class FittedRouting(Record):
    """The settings of the policy "ranked" that were learnt, by pool or by class."""

    priority: dict[str, dict[str, int]]
    delay: dict[str, dict[str, float]]
    head_start: dict[str, float]
    pool_order: dict[str, dict[str, int]]
    decisions: int
    """The times that an agent took a call while more than one class was waiting."""
    explained: float | None
    explained_by_longest_wait: float | None
    unknown: list[str]
    """The classes whose place the records are too thin to show."""


class Typical(Record):
    period: Literal["day", "week"]
    start: str
    days: int
    """Those of the records that were averaged."""
    calls: float
    volume_cv: float | None
    """Unknown if there were too few days."""
    serves: dict[str, list[str]]
    agents: dict[str, list[str]]
    """Both are by pool."""


class Fit(Record):
    file: str
    time_unit: TimeUnit
    interval: float
    classes: dict[str, FittedClass]
    sizes: dict[str, list[int]]
    comparison: Comparison
    """The records, then the fitted scenario."""
    routing: FittedRouting | None = None
    """None for a simulated run, which keeps its own."""
    trusted: bool = True
    warnings: list[str]
    files: list[str] = Field(default_factory=list)
    """The scenario, then the tables that it reads."""
    typical: Typical | None = None
    """With it, `sizes` and `comparison` are still of the recorded days, with their own staff."""
