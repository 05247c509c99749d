"""A table of values, which a workbook shows as cells, and a page or a terminal as words."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Literal, NamedTuple

from analysis.common.dates import MONTHS, WEEKDAYS
from analysis.figures.wording import NOTHING, WordTable, number, percent, plain

Kind = Literal["text", "day", "time", "count", "amount", "money", "share", "change", "ratio"]
Value = str | float | date | time | None


class Column(NamedTuple):
    name: str
    kind: Kind = "text"
    """How its numbers, dates and times are shown. Text stays text in any column."""
    floor: float | None = None
    """A target: any number below it is marked."""


def clock_words(moment: datetime | time) -> str:
    return f"{moment:%H:%M:%S}".removesuffix(":00")


def in_words(value: Value, kind: Kind) -> str:
    if value is None or isinstance(value, str):
        return NOTHING if value is None else value
    if isinstance(value, datetime | time):
        return clock_words(value)
    if isinstance(value, date):
        return f"{WEEKDAYS[value.weekday()]} {value.day} {MONTHS[value.month - 1]} {value.year}"
    return {
        "count": number(value, 0),
        "amount": number(value, 1),
        "money": number(value, 2),
        "share": percent(value),
        "change": f"{value:+.1%}".replace("-", "−"),
        "ratio": number(value),
    }.get(kind, plain(value))


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Value]]
    notes: Sequence[str] = ()
    has_total: bool = False
    """Whether the last row sums up the others."""

    @classmethod
    def of(
        cls,
        title: str,
        columns: Sequence[tuple[Column, Sequence[Value]]],
        notes: Sequence[str] = (),
        has_total: bool = False,
    ) -> "Table":
        """From each column's values. One with nothing in it is left out."""
        kept = [(column, values) for column, values in columns if any(v not in (None, "") for v in values)]
        rows = list(zip(*(values for _, values in kept), strict=True))
        return cls(title, [column for column, _ in kept], rows, notes, has_total)

    @property
    def text_columns(self) -> int:
        """Those that come before the first with figures."""
        is_figure = [column.kind not in ("text", "day", "time") for column in self.columns]
        return [*is_figure, True].index(True)

    def words(self) -> WordTable:
        kinds = [column.kind for column in self.columns]
        rows = [list(map(in_words, row, kinds)) for row in self.rows]
        return WordTable(self.title, [column.name for column in self.columns], rows, self.text_columns)
