"""What `fit` returns."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from analysis.common.record import Record
from analysis.common.result import Result, flat, frame_of
from analysis.common.table import Table
from analysis.common.units import TimeUnit
from analysis.figures.comparison import Comparison
from analysis.figures.results import UNDEFINED, Estimate

if TYPE_CHECKING:
    import polars as pl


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


class Fit(Result):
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

    def _headline(self) -> str:
        return f"{self.file}, which is {'near' if self.trusted else 'too far from'} the run it was fitted to"

    def _parts(self) -> Iterator[Table | str]:
        from sbr_abm.fitting.tables import learnt_table, likeness_table, mean_table

        yield mean_table(self)
        if self.routing:
            yield learnt_table(self.routing, self.time_unit)
        yield likeness_table(self)

    def to_frame(self) -> "pl.DataFrame":
        """Each class's fitted means. `comparison.to_frame()` has the figures."""
        rows = []
        for name, c in self.classes.items():
            times = {
                "handle_time": c.handle_time.mean,
                "patience": c.patience.mean if c.patience else UNDEFINED,
            }
            rows.append({"customer_class": name, **flat(c), **flat(times)})
        return frame_of(rows)
