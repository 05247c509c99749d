"""The rules, and the violations gathered against each."""

from collections import Counter
from typing import Literal

import polars as pl
from pydantic import Field

from analysis.common.record import Record
from analysis.common.units import TimeUnit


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


class Anomaly(Record):
    """Something in real records that the model's rules would not allow."""

    kind: str
    says: str
    count: int
    by_class: dict[str, int]
    """The customers affected."""
    worst: list[Violation]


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


class Audit(Record):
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


class Findings:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.violations: list[Violation] = []
        self.skipped: dict[str, str] = {}

    def add(self, violation: Violation) -> None:
        self.counts[violation.rule] += 1
        if self.counts[violation.rule] <= LISTED:
            self.violations.append(violation)

    def flag(self, rule: str, events: pl.DataFrame, wrong: pl.Expr, reason: str) -> None:
        """Count each event that is `wrong`. The reason may name the event's columns in braces."""
        faulty = events.filter(wrong)
        if faulty.is_empty() or rule in self.skipped:
            return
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

    def checks(self, anomalies: dict[str, int]) -> list[Check]:
        return [
            Check(
                rule=rule,
                says=says,
                result="failed"
                if self.counts[rule]
                else "anomalies"
                if rule in anomalies
                else "skipped"
                if rule in self.skipped
                else "passed",
                count=self.counts[rule] + anomalies.get(rule, 0),
                why_skipped=self.skipped.get(rule),
            )
            for rule, says in RULES.items()
        ]
