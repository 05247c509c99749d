"""The rules, and the violations gathered against each."""

from collections import Counter
from collections.abc import Iterator
from typing import Literal

import polars as pl
from pydantic import Field

from analysis.common.record import Record
from analysis.common.result import Result, flat, frame_of
from analysis.common.table import Kind, Table
from analysis.common.units import TimeUnit
from analysis.figures.wording import plural


class Violation(Record):
    rule: str
    replication: int | None = None
    seq: int | None = None
    """The event, where the fault lies in one."""
    time: float | None = None
    event: str | None = None
    customer: int | None = None
    server: int | None = None
    source_id: str | None = None
    reason: str


class Check(Record):
    rule: str
    says: str
    result: Literal["passed", "failed", "skipped", "anomalies"]
    count: int
    why_skipped: str | None = None
    """If the rule passed or failed all the same, this says which part of it was skipped."""


class Case(Violation):
    """A call, and what it lost by not being answered at `time`."""

    customer_class: str = Field(serialization_alias="class")
    agent: str | None
    outcome: str
    wait: float
    lost: float
    gave_up: bool
    missed_threshold: bool
    """It would have been answered in time, and was not."""


class Allowances(Record):
    """For what records leave out. A simulation needs none."""

    rounding: float = 0.0
    ringing: float = 0.0
    gap: float = 0.0
    """From the end of an agent's call and any recorded wrap-up to their next answer, if someone waits."""
    assumed: list[str] = Field(default_factory=list)
    """Those that the records are too few to measure."""


MatchedBy = Literal["staff", "pool", "skills", "unnamed", "unmatched"]


class Match(Record):
    pool: str
    scenario_pool: str | None
    by: MatchedBy
    agents: int


class Misrouted(Case):
    pool: str
    """The agent's, in the scenario."""
    taken_instead: int | None
    taken_instead_source_id: str | None
    taken_instead_class: str | None
    preferred_pool: str | None


class Losses(Record):
    customer_class: str = Field(serialization_alias="class")
    rule: str
    calls: int
    lost: float
    gave_up: int
    missed_threshold: int


class Against(Record):
    """A run's routing, held to a scenario's settings."""

    scenario: str
    policy: str
    matches: list[Match]
    unmatched_classes: list[str]
    calls: int
    decisions: int
    """The answered calls, less those `not_judged` for want of a matching class or pool."""
    not_judged: int
    with_a_choice: int
    disagreeing: int
    agreement: float | None
    count: int
    """The calls misrouted. One call may be passed over in many decisions."""
    summary: list[Losses]
    misrouted: list[Misrouted]


class Anomaly(Record):
    """Something in real records that the model's rules would not allow."""

    kind: str
    says: str
    count: int
    share: float
    """Of the calls whose wait is known."""
    by_class: dict[str, int]
    """The customers affected."""
    worst: list[Case]


class Burdened(Record):
    replication: int
    customer: int
    customer_class: str = Field(serialization_alias="class")
    outcome: str
    wait: float | None
    overtaken: int


class Spread(Record):
    least: float
    median: float
    most: float


class PoolLoad(Record):
    servers: int
    customers: Spread
    occupancy: Spread | None


class Audit(Result):
    run: str
    time_unit: TimeUnit
    passed: bool
    events: int
    checks: list[Check]
    violations: list[Violation]
    """The first few of each rule; `checks` has the full counts."""
    anomalies: list[Anomaly]
    longest_waits: list[Burdened]
    most_overtaken: list[Burdened]
    server_load: dict[str, PoolLoad]
    allowances: Allowances | None = None
    against: Against | None = None

    def _headline(self) -> str:
        total = sum(check.count for check in self.checks if check.result == "failed")
        verdict = "Passed: no violation" if self.passed else f"Failed: {plural(total, 'violation')}"
        return f"{verdict} in {plural(self.events, 'event')}"

    def _parts(self) -> Iterator[Table | str]:
        from analysis.auditing import tables

        yield tables.check_table(self)
        yield from tables.skipped_notes(self)
        kinds: dict[str, Kind] = {"rule": "text", "reason": "text", "replication": "id", "event": "id"}
        yield Table.of_rows(
            "Violations", kinds, [(v.rule, v.reason, v.replication, v.seq) for v in self.violations]
        )
        yield from tables.burden_tables(self)
        if self.against:
            yield tables.loss_table(self.against, self.time_unit)

    def to_frame(self) -> pl.DataFrame:
        """A row for each rule."""
        return frame_of(list(map(flat, self.checks)))


RULES = {
    "files": "The files are those of the manifest, and the run is complete",
    "sequence": "Events are numbered in order of time, and have their columns",
    "life": "Each customer has one lawful life and one outcome",
    "one-at-a-time": "No server holds two customers",
    "skills": "Servers serve only their pool's classes",
    "duty": "Servers serve only on duty, and pools have their planned staff",
    "class-order": "Each class is served in order of arrival",
    "no-idling": "Nobody waits while an eligible server is idle",
    "longest-idle": "Within a pool, the longest-idle server is next",
    "routing": "Every routing decision is the one that the policy demands",
    "delay": "A pool takes a class only after its delay",
    "reserve": "A pool takes a class only while it keeps its reserve idle",
    "closing": "Those still waiting at closing time are treated as at_close says",
}
LISTED = 25
"""For each rule."""
EVERY = pl.lit(True)
"""For events that have been picked out as wrong already."""


class Findings:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.violations: list[Violation] = []
        self.skipped: dict[str, str] = {}
        self.skipped_in_part: dict[str, str] = {}

    def add(self, violation: Violation) -> None:
        self.counts[violation.rule] += 1
        if self.counts[violation.rule] <= LISTED:
            self.violations.append(violation)

    def flag(self, rule: str, events: pl.DataFrame, wrong: pl.Expr, reason: str, **more: pl.Expr) -> None:
        """Count each event that is `wrong`. The reason may name, in braces, its columns and `more`."""
        if events.is_empty() or rule in self.skipped or (faulty := events.filter(wrong)).is_empty():
            return
        faulty = faulty.with_columns(**more)
        # Each kind of fault is listed, however many of another kind came before it.
        room = LISTED if self.counts[rule] < 4 * LISTED else 0
        for row in faulty.sort("replication", "seq").head(room).iter_rows(named=True):
            self.violations.append(Violation(**row, rule=rule, reason=reason.format(**row)))
        self.counts[rule] += faulty.height

    def listed(self) -> list[Violation]:
        """The earliest of each rule, in the order of the log: later faults often follow from the first."""
        shown: Counter[str] = Counter()
        kept = []
        for violation in sorted(
            self.violations, key=lambda v: (v.seq is not None, v.replication or 0, v.seq or 0)
        ):
            shown[violation.rule] += 1
            if shown[violation.rule] <= LISTED:
                kept.append(violation)
        return kept

    def _result(self, rule: str, anomalies: dict[str, int]) -> str:
        if self.counts[rule]:
            return "failed"
        if rule in anomalies:
            return "anomalies"
        return "skipped" if rule in self.skipped else "passed"

    def checks(self, anomalies: dict[str, int]) -> list[Check]:
        return [
            Check(
                rule=rule,
                says=says,
                result=self._result(rule, anomalies),
                count=self.counts[rule] + anomalies.get(rule, 0),
                why_skipped=self.skipped.get(rule, self.skipped_in_part.get(rule)),
            )
            for rule, says in RULES.items()
        ]
