"""What `run` and `analyze` return. docs/figures.md defines each figure."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from analysis.common.record import Record
from analysis.common.result import ReplicatedResult, flat, frame_of
from analysis.common.table import Table
from analysis.common.units import TimeUnit
from analysis.log.centre import ServiceLevelRule
from analysis.log.duty import AtClose
from analysis.log.nouns import Nouns, nouns_for

if TYPE_CHECKING:
    import polars as pl

Verdict = Literal["met", "missed", "undecided"]
COUNTS = ("arrivals", "served", "abandoned", "blocked", "exited", "unfinished", "redials")
TIMES = ("mean_wait", "asa")
"""The figures that are times; the others are shares."""


class Estimate(Record):
    """A figure and its 95% interval, which for records is the figure itself. What is undefined is None."""

    value: float | None
    low: float | None
    high: float | None


UNDEFINED = Estimate(value=None, low=None, high=None)


class ClassResults(Record):
    arrivals: int
    served: int
    abandoned: int
    blocked: int
    exited: int
    """Those dropped at closing time or, in records, taken from the queue by a time-out or the like."""
    unfinished: int
    redials: int
    """The arrivals who were calling again."""
    abandoned_fraction: Estimate
    blocked_fraction: Estimate
    delayed_fraction: Estimate
    mean_wait: Estimate
    asa: Estimate
    service_level: Estimate
    designated_fraction: Estimate
    served_by: dict[str, Estimate]


class PoolResults(Record):
    occupancy: Estimate
    wrap_up: Estimate
    """The part of the occupancy that is wrap-up."""
    overtime: Estimate = UNDEFINED
    """Time on calls and wrap-up while the centre is closed, in one replication."""


class Collapse(Record):
    queue_gap: Estimate
    idle_gap: Estimate


class Share(Record):
    planned: float | None
    realised: Estimate


class LittlesLaw(Record):
    mean_queue: Estimate
    rate_times_wait: Estimate
    path_gap: Estimate


class Diagnostics(Record):
    queue_ratios: dict[str, Share]
    idle_ratios: dict[str, Share]
    littles_law: dict[str, LittlesLaw]
    ratios_used: list[str] = Field(default_factory=list)
    """Those by which the policy routes: "queue", "idle", both or neither."""


class TargetResult(Record):
    customer_class: str | None = Field(serialization_alias="class")
    """None for a target over all customers."""
    metric: str
    target: float
    estimate: Estimate
    verdict: Verdict
    miss_share: float | None = None
    """The share of replications that miss the target by ε or more."""
    answer_within: float | None = None
    """Of a service level."""
    why_undecided: str | None = None
    replications_needed: int | None = None
    """About so many would give a verdict."""


class Day(Record):
    day: str
    start: float
    end: float
    calls: float
    """In one replication."""
    verdict: Verdict | None
    """The worst of its targets'. None if no class with a target had calls."""
    targets: list[TargetResult]


class Results(ReplicatedResult):
    name: str
    run: str | None
    """The run folder, unless it was not kept."""
    status: Literal["complete", "incomplete"]
    imported: bool = False
    """Whether the figures are facts, from records."""
    own_agents: list[str] = Field(default_factory=list)
    """The names of the user's own server and customer types."""
    dates: str | None = None
    """Those that records cover, in words."""
    time_unit: TimeUnit
    replications: int
    horizon: float
    warmup: float
    service_level_rule: ServiceLevelRule
    answer_within: dict[str, float | None]
    overall_answer_within: float | None = None
    """Without it, the overall service level judges each customer by their class's."""
    mean_servers: dict[str, float]
    overall: ClassResults
    classes: dict[str, ClassResults]
    pools: dict[str, PoolResults]
    at_close: AtClose | None = None
    """None for records, and for a centre that never closes."""
    overtime: Estimate = UNDEFINED
    """Of all pools together."""
    collapse: Collapse
    targets: list[TargetResult]
    days: list[Day] = Field(default_factory=list)
    """Of a run that has targets, a log and several days."""
    epsilon: float
    wait_quantiles: dict[str, dict[str, float | None]]
    diagnostics: Diagnostics
    endings: dict[str, int]
    """In records: how many calls had each special ending, such as a transfer."""
    set_aside: dict[str, int] = Field(default_factory=dict)
    """In records: the rows that the import left out, by reason."""
    unsupported: dict[str, str]
    """In records: why a figure is null."""
    warnings: list[str]

    @property
    def nouns(self) -> Nouns:
        return nouns_for(self.imported)

    def _headline(self) -> str:
        from analysis.figures.sentences import extent, tally

        return f"{self.name}: {extent(self)}{tally(self.targets)}"

    def _parts(self) -> Iterator[Table | str]:
        from analysis.figures import tables
        from analysis.figures.sentences import hidden_misses, result_notes

        yield from (tables.verdict_table(self), tables.outcome_table(self), tables.wait_table(self))
        yield from (tables.pool_table(self), tables.day_table(self), tables.set_aside_table(self))
        yield from (*hidden_misses(self), *result_notes(self))

    def _frame(self) -> "pl.DataFrame":
        groups = [*self.classes.items(), (None, self.overall)]
        return frame_of([{"customer_class": name, **flat(found)} for name, found in groups])
