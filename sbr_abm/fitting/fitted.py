"""What `fit` returns."""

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
