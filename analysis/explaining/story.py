"""What `explain` returns."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, PlainSerializer, SerializationInfo, ValidatorFunctionWrapHandler, WrapValidator

from analysis.common.record import Record
from analysis.common.result import Result, flat, frame_of
from analysis.common.table import Table
from analysis.common.units import TimeUnit, format_time

if TYPE_CHECKING:
    import polars as pl


class Contender(Record):
    """A queue or a pool that the policy could have chosen."""

    name: str
    count: int
    """Customers waiting, or servers idle."""
    share: float
    imbalance: float
    """The count less its FQR share."""
    score: float | None
    """As the built-in policy rates it; None where that is infinite."""
    rank: int | None = None
    """Its `priority` or `pool_order`, under the policy `ranked`."""


class HeldBack(Record):
    """A queue or a pool that the policy could not choose, and the setting that kept it back."""

    name: str
    count: int
    by: Literal["delay", "reserve"]


class Decision(Record):
    seq: int
    time: float
    server: int | None
    pool: str
    customer: int
    customer_class: str = Field(serialization_alias="class")
    on_arrival: bool
    """Whether a pool was chosen for a customer, rather than a queue for a freed server."""
    candidates: list[Contender]
    held_back: list[HeldBack] = Field(default_factory=list)


def _kept_unread(decisions: object, validate: ValidatorFunctionWrapHandler) -> object:
    """Validating a sequence that makes its items on demand would make them all."""
    on_demand = isinstance(decisions, Sequence) and not isinstance(decisions, list | tuple)
    return decisions if on_demand else validate(decisions)


def _each_dumped(decisions: Sequence[Decision], info: SerializationInfo) -> list[dict[str, Any]]:
    return [each.model_dump(mode=info.mode, by_alias=info.by_alias) for each in decisions]


class Found(Record):
    """The centre just before a customer arrived."""

    waiting: dict[str, int]
    idle: dict[str, int]
    busy: dict[str, int]
    wrapping_up: dict[str, int]
    """Of the busy."""


class Story(Result):
    time_unit: TimeUnit
    replication: int
    customer: int
    customer_class: str = Field(serialization_alias="class")
    arrival: float
    first_attempt: int | None
    source_id: str | None = None
    found: Found
    passed_over: Annotated[Sequence[Decision], WrapValidator(_kept_unread), PlainSerializer(_each_dumped)]
    """Each time that a server with the skill took someone else during the wait."""
    taken: Decision | None
    outcome: str
    wait: float | None
    pool: str | None
    server: int | None
    handle_time: float | None
    departure: float | None
    counted: bool
    targets_met: dict[str, bool | None]
    """By metric, and "overall_service_level" if its threshold is not the class's.

    None where the service-level rule leaves this customer out.
    """
    why: str = ""
    """Why they waited, in a sentence or two. The first line of `text` has it too."""
    text: list[str]

    def _headline(self) -> str:
        waited = "" if self.wait is None else f", after a wait of {format_time(self.wait, self.time_unit)}"
        return f"Customer {self.customer} ({self.customer_class}): {self.outcome}{waited}"

    def _parts(self) -> Iterator[Table | str]:
        yield from self.text

    def to_frame(self) -> "pl.DataFrame":
        """One row, of what happened to the customer."""
        nested = ("passed_over", "taken")
        return frame_of([flat({name: value for name, value in self if name not in nested})])
