"""What `audit` returns."""

from typing import Literal

from pydantic import Field

from analysis.record import Record
from analysis.units import TimeUnit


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
