"""Refusing a table that is not a list of calls under a header."""

import polars as pl

from analysis.common.errors import InputError, listed
from sbr_abm.importing import values
from sbr_abm.importing.call_table import CallTable
from sbr_abm.importing.stamps import QUARTER_HOUR
from sbr_abm.importing.values import FEWEST, SAMPLE, share
from sbr_abm.tables.headings import headings_of, words_of
from sbr_abm.tables.table import InputTable

COUNTS = {
    "offered",
    "answered",
    "handled",
    "abandoned",
    "calls",
    "volume",
    "received",
    "presented",
    "contacts",
}
AVERAGES = {"avg", "average", "asa", "aht", "mean", "rate", "level"}
TIME_WORDS = {"time", "duration", "wait", "at", "after", "within", "sec", "seconds", "by", "id"}


def _summary(table: InputTable, sign: str) -> InputError:
    return InputError(
        f"{table.path}: this is a summary, not a row for each call: {sign}. To plan from it, name it as a "
        'scenario\'s forecast: forecast = "FILE". To import calls, export a row for each.'
    )


def refuse_other_tables(whole: InputTable) -> None:
    """Those with no header, and summaries."""
    table = whole.sample(SAMPLE)
    counts = []
    averages = []
    if any(values.looks_stamped(pl.Series([cell])) and ":" in cell for cell in table.header.values()):
        raise InputError(
            f"{table.path}: there is no row of headings. Add one, or list them as `header` in a mapping file."
        )
    for column, cell in table.header.items():
        words = set(words_of(cell))
        numbers = table.text(column).str.replace_all(r"[,. ]", "").cast(pl.Int32, strict=False)
        if words & AVERAGES or "%" in cell:
            averages.append(column)
        elif words & COUNTS and not words & TIME_WORDS and share(numbers > 1) > 1 / 2:
            counts.append(column)
    if len(counts) + len(averages) > 1 and (counts or len(averages) > 2):
        raise _summary(table, f"{listed(headings_of(table, counts + averages))} are counts or averages")


def refuse_regular_times(read: CallTable) -> None:
    """A summary whose headings do not give it away."""
    arrivals = read.rows["arrival"].drop_nulls()
    is_bare = not read.formulas.keys() & {"id", "agent", "outcome", "answered", "abandoned"}
    if is_bare and len(arrivals) >= FEWEST and (arrivals % QUARTER_HOUR == 0).all():
        raise _summary(read.table, "every time is on a quarter of an hour")
