"""What the reader of each kind of file returns: a grid of text cells under a header."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from analysis.common.errors import LimitError

Recognise = Callable[[str], object]
"""Says whether a header cell is one that the caller looks for."""

MOST_BYTES = 4 * 10**9
MOST_COLUMNS = 2000
"""The time to read a table grows with the square of its width. The widest exports have a few hundred."""
TITLE_ROWS = 50
ZIP = b"PK\x03\x04"
XLS = b"\xd0\xcf\x11\xe0"
PARQUET = b"PAR1"


@dataclass
class Sheet:
    header: list[str]
    cells: pl.DataFrame
    """`line`, then a text column for each header cell, named by its position."""
    separator: str | None = None
    """None where the file stores numbers and times as such."""
    notes: list[str] = field(default_factory=list)
    cut_short: bool = False
    """Whether the text ends in the middle of a row."""
    above: list[list[str]] = field(default_factory=list)
    """The rows over the header: titles, or more of the header."""
    is_workbook: bool = False
    stored_as_text: frozenset[str] = frozenset()
    """A workbook's cells such as "1.150" that are text, and so may hold a thousands mark."""


def check_width(path: Path, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise LimitError(f"{path}: the table is past the limit of {MOST_COLUMNS:,} columns. Export fewer.")


def likeness(row: Iterable[str | None], recognise: Recognise) -> tuple[int, int]:
    """How much a row looks like the header: the cells recognised, then the cells filled."""
    filled = [cell.strip() for cell in row if cell and cell.strip()]
    return sum(bool(recognise(cell)) for cell in filled), len(filled)


def header_row(rows: Sequence[Sequence[str | None]], recognise: Recognise) -> int:
    return max(range(len(rows)), key=lambda k: likeness(rows[k], recognise))


def numbered(cells: pl.DataFrame, first_line: int) -> pl.DataFrame:
    cells = cells.rename({name: str(k) for k, name in enumerate(cells.columns)})
    return cells.select(pl.int_range(first_line, first_line + pl.len()).alias("line"), pl.all())
