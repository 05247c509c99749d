"""When people work: each server's own duty, the kinds of shift, and the rules of a roster."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Discriminator, Field, Tag

from analysis.common.errors import InputError
from sbr_abm.scenario.values import (
    Count,
    Name,
    Names,
    PositiveNumber,
    PositiveTime,
    Section,
    Servers,
    Share,
    Start,
    Time,
)

DAYS_IN_A_WEEK = 7


class Duty(Section):
    """One server's spells on duty, as [start, end] from the scenario's start."""

    pool: Name
    agent: Name | None = None
    spells: tuple[tuple[Time, Time], ...]
    count: Servers | None = None
    """Of servers with these same spells, if there are several."""


class Break(Section):
    model_config = ConfigDict(serialize_by_alias=True)

    length: PositiveTime
    earliest: Time = Field(alias="from")
    latest: Time | None = Field(default=None, alias="to")
    """It begins between these two times after the shift does."""
    paid: Annotated[bool, Field(strict=True)] = True


class StartRange(Section):
    model_config = ConfigDict(serialize_by_alias=True)

    first: Start = Field(alias="from")
    last: Start = Field(alias="to")
    every: PositiveTime | None = None


def _table_or_list(value: Any) -> str:
    return "[range]" if isinstance(value, dict | StartRange) else "[list]"


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class Shift(Section):
    length: PositiveTime
    starts: (
        Annotated[
            Annotated[StartRange, Tag("[range]")]
            | Annotated[tuple[Start, ...], BeforeValidator(_listed), Tag("[list]")],
            Discriminator(_table_or_list),
        ]
        | None
    ) = None
    breaks: tuple[Break, ...] = ()
    pools: Names | None = None
    max_count: Servers | None = None
    max_share: Share | None = None
    cost_factor: PositiveNumber = 1.0

    @property
    def paid_length(self) -> float:
        return self.length - sum(each.length for each in self.breaks if not each.paid)


def _within_a_week(days: int) -> int:
    if not 1 <= days <= DAYS_IN_A_WEEK:
        raise InputError(f"it cannot be {days}. Use 1 to {DAYS_IN_A_WEEK}.")
    return days


class Roster(Section):
    days_per_week: Annotated[Count, AfterValidator(_within_a_week)] = 5
    min_rest: Time | None = None
    people: str | None = None
    """Once loaded, the table's absolute path."""


def _file_or_list(value: Any) -> str:
    return "[list]" if isinstance(value, list | tuple) else "[file]"


StaffKey = Annotated[
    Annotated[str, Tag("[file]")] | Annotated[tuple[Duty, ...], Tag("[list]")], Discriminator(_file_or_list)
]
