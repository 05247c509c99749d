"""What the tables of staff share: the columns that name a person and a pool, and times of day."""

import unicodedata
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl
import polars.selectors as cs

from analysis.common.errors import listed
from analysis.common.exporting import FORMULA
from sbr_abm.tables.decoding import read_bytes
from sbr_abm.tables.grid import MOST_BYTES
from sbr_abm.tables.headings import headings_of, unused
from sbr_abm.tables.options import TableOptions
from sbr_abm.tables.quantities import numbers
from sbr_abm.tables.slots import as_clock
from sbr_abm.tables.table import TOTAL, InputTable, heading
from sbr_abm.tables.timestamps import moments

AGENT = (
    "agent agentname name fullname employee employeename person staffmember staffname advisor adviser "
    "operator server agentid employeeid staffid login id"
)
_PAST_MIDNIGHT = r"^(2[5-9]|3\d):([0-5]\d)(?::00)?$"
POOL = "pool team skillgroup skill group queue department"


def open_table(
    path: Path, sheet: str | None, headings: Collection[str], options: TableOptions | None
) -> InputTable:
    """The options may be meant for a forecast, so their sheet is not used, nor their encoding for UTF-8."""
    content = read_bytes(path, MOST_BYTES)
    known = " ".join(headings).split()
    options = (options or TableOptions()).model_copy(update={"sheet": sheet})
    with suppress(UnicodeDecodeError):
        content.decode()
        options = options.model_copy(update={"encoding": None})
    table = InputTable(path, lambda cell: heading(cell) in known, options, content)
    # Our own CSV files put an apostrophe before a name that a spreadsheet would take for a formula.
    table.cells = table.cells.with_columns(cs.string().str.replace(f"^'{FORMULA[1:]}", "$1"))
    return table


def likeliest(table: InputTable, headings: str) -> str | None:
    """The column with the earliest of these headings."""
    return next(filter(None, (table.find([word]) for word in headings.split())), None)


def skip_totals(table: InputTable, key: str) -> None:
    """Leave out repeats of the header, and rows that begin with the word "total" or the like."""
    first = pl.coalesce(pl.exclude("line"))
    is_total = first.str.contains(TOTAL) & first.str.contains(r"(?i)total|^\w+:?$")
    skipped = table.cells.select(is_total | (pl.col(key) == table.header[key])).to_series()
    table.leave_out(skipped, "totals or headings")


def note_unused(table: InputTable, used: Collection[str | None]) -> None:
    if others := unused(table, used):
        table.notes.append(f"{table.name}: ignored {listed(headings_of(table, others))}.")


def agent_names(table: InputTable, column: str, longest: int) -> pl.Series:
    tidy = [cell and unicodedata.normalize("NFC", " ".join(cell.split())) for cell in table.text(column)]
    names = pl.Series(tidy, dtype=pl.String)
    table.refuse(column, names.str.len_chars() > longest, f"is longer than {longest} characters. Shorten it.")
    table.refuse(column, names.str.contains(r"\p{Cc}"), "holds a control character. Remove it.")
    return names


def pool_names(table: InputTable, column: str | None, pools: Sequence[str]) -> list[str]:
    """Each row's pool. The only one needs no column."""
    if column is None and len(pools) == 1:
        return list(pools) * table.cells.height
    numbers = table.choices(column or table.require("pool", []), "pool", {p: j for j, p in enumerate(pools)})
    return [pools[j] for j in numbers]


def clock_times(table: InputTable, column: str, text: pl.Series) -> pl.DataFrame:
    """The `day`, if any, and the `second` of each cell that is not blank."""
    text = text.str.replace(r"(?i)^midnight$", "0:00").str.replace(r"(?i)^(noon|midday)$", "12:00")
    read = moments(table, column, weekdays=True, text=as_clock(table, column, text))
    hours, minutes = text.str.extract_groups(_PAST_MIDNIGHT).struct.unnest().cast(pl.Float64)
    read = read.with_columns(pl.col("second").fill_null(3600 * hours + 60 * minutes))
    faulty = text.is_not_null() & read["second"].is_null()
    table.refuse(column, faulty, 'is not a time of day. Write "08:30" or "8:30 AM".')
    return read.with_columns(pl.col("second").round())


def head_counts(table: InputTable, column: str, most: int) -> pl.Series:
    """With null for blanks."""
    counts = numbers(table, column)
    table.refuse(column, counts != counts.round(), "is not a whole number of people. Round it.")
    table.refuse(column, counts > most, f"is past the limit of {most:,} servers. Use fewer.")
    return counts.cast(pl.Int64)
