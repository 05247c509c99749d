"""The one table: values with kinds, which the terminal, a page, a workbook and the app each show."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any, Literal, NamedTuple, get_args

from analysis.common.dates import date_words
from analysis.common.units import TimeUnit, format_time

NOTHING = "–"
WordKind = Literal["text", "verdict", "day", "time"]
NumberKind = Literal["id", "count", "amount", "money", "ratio", "plain", "share", "fine share", "change"]
Kind = WordKind | NumberKind | TimeUnit | Literal["range"]
"""The kind of a length of time is its unit. A range is several numbers, such as an interval's two ends."""
FORMATS = {
    "count": ",.0f",
    "amount": ",.1f",
    "money": ",.2f",
    "ratio": ",.3f",
    "share": ".1%",
    "fine share": ".2%",
}


class Worded(NamedTuple):
    """A value that needs words of its own, or is of another kind than its column."""

    value: Any
    words: str
    kind: Kind | None = None


def bare(cell: Any) -> Any:
    return cell.value if isinstance(cell, Worded) else cell


def cell_words(cell: Any, kind: Kind) -> str:
    """Text stays text in a column of any kind."""
    if cell is None:
        return NOTHING
    if isinstance(cell, Worded):
        return cell.words
    if isinstance(cell, datetime | time):
        return f"{cell:%H:%M:%S}".removesuffix(":00")
    if isinstance(cell, date):
        return date_words(cell)
    match kind:
        case _ if isinstance(cell, str):
            return cell
        case "second" | "minute" | "hour":
            return format_time(cell, kind)
        case "plain":
            return f"{cell:,.2f}".rstrip("0").rstrip(".")
        case "change":
            return f"{cell:+.1%}".replace("-", "−")
    return format(cell, FORMATS.get(kind, ""))


class Column:
    def __init__(
        self, name: str, cells: Iterable[Any], kind: Kind = "text", floor: float | None = None
    ) -> None:
        self.name = name
        self.cells = list(cells)
        self.kind = kind
        self.floor = floor
        """A target: any number below it is marked."""

    @property
    def heading(self) -> str:
        """With a capital, as in a document. A Greek letter is a symbol, and keeps its case."""
        return self.name[:1].upper() + self.name[1:] if self.name[:1].isascii() else self.name


@dataclass(frozen=True)
class Table:
    """One with no columns has nothing to say, and is not shown."""

    title: str
    columns: Sequence[Column]
    notes: Sequence[str] = ()
    has_total: bool = False
    """Whether the last row sums up the others."""

    @classmethod
    def of(
        cls, title: str, columns: Iterable[Column], notes: Sequence[str] = (), has_total: bool = False
    ) -> "Table":
        """Without the columns that have nothing in them."""
        kept = [column for column in columns if any(bare(cell) not in (None, "") for cell in column.cells)]
        return cls(title, kept, notes, has_total)

    @classmethod
    def of_rows(cls, title: str, kinds: Mapping[str, Kind], rows: Iterable[Sequence[Any]]) -> "Table":
        """`kinds` has each column's name and kind."""
        return cls(title, list(map(Column, kinds, zip(*rows, strict=True), kinds.values())))

    @property
    def height(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def text_columns(self) -> int:
        """Those that come before the first with figures. They are set to the left."""
        is_figure = [column.kind not in get_args(WordKind) for column in self.columns]
        return [*is_figure, True].index(True)

    def rows(self) -> Iterator[list[tuple[Column, Any]]]:
        """Each cell with its column."""
        for k in range(self.height):
            yield [(column, column.cells[k]) for column in self.columns]

    def head(self, rows: int) -> "Table":
        """Its first rows. The title says so if there were more."""
        if self.height <= rows:
            return self
        columns = [Column(each.name, each.cells[:rows], each.kind, each.floor) for each in self.columns]
        return Table(f"{self.title}: the first {rows} of {self.height:,}", columns, self.notes)

    def words(self) -> list[list[str]]:
        return [[cell_words(cell, column.kind) for column, cell in row] for row in self.rows()]
