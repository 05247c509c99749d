"""A roster with a row for each spell on duty: its times, and the breaks that cut it."""

import re
from dataclasses import dataclass

import polars as pl

from analysis.common.errors import InputError, quoted
from analysis.common.units import DAY, SECONDS, TimeUnit
from sbr_abm.tables.headings import words_of
from sbr_abm.tables.quantities import durations, lenient_durations
from sbr_abm.tables.slots import as_clock, split_ranges, with_weekdays
from sbr_abm.tables.staff_columns import clock_times
from sbr_abm.tables.table import InputTable, lines_of
from sbr_abm.tables.timestamps import A_MONDAY, moments

BREAK = re.compile(r"(?i)break|lunch|meal|pause|dinner|brk|\btea\b")
BREAK_WORDS = {
    "start": {"start", "starts", "from", "begin", "begins", "at", "out"},
    "end": {"end", "ends", "to", "until", "finish", "stop", "in"},
    "length": {"length", "duration", "min", "mins", "minutes"},
}
LONGEST_USUAL = 16 * 3600
"""A longer spell past midnight is more likely an afternoon with no PM."""


@dataclass(frozen=True)
class Times:
    """The columns that say when a row begins and ends. With no `end`, `start` holds both: "09:00-17:00"."""

    start: str
    end: str | None = None
    length: str | None = None

    @property
    def columns(self) -> list[str]:
        return [column for column in (self.start, self.end, self.length) if column]


def break_columns(table: InputTable) -> list[Times]:
    """Every column that speaks of a break, and is not empty, is read or refused."""
    breaks: dict[str, dict[str, str]] = {}
    for column, cell in table.header.items():
        if BREAK.search(cell) and table.text(column).count():
            words = words_of(cell)
            role = next((role for role in ("length", "end") if BREAK_WORDS[role] & set(words)), "start")
            stem = " ".join(w for w in words if w not in {"time"}.union(*BREAK_WORDS.values()))
            if breaks.setdefault(stem, {}).setdefault(role, column) != column:
                raise _unplaced(table, column)
    for roles in breaks.values():
        if "start" not in roles:
            raise _unplaced(table, min(roles.values()))
    return [Times(**roles) for roles in breaks.values()]


def _unplaced(table: InputTable, column: str) -> InputError:
    return InputError(
        f"{table.path}: {quoted(table.header[column])} does not say when a break is. Give each break two "
        'columns of times, such as "lunch start" and "lunch end", or remove this one.'
    )


def are_lengths(table: InputTable, columns: list[str], unit: TimeUnit) -> bool:
    """Whether they hold times from the start, such as 90 or "2h". One such as 0800 is a time of day."""
    return all(
        not (text := table.text(column)).str.contains(r":|^0\d{3}$").any()
        and lenient_durations(table, column, unit).count() == text.count()
        for column in columns
    )


def _ends_of(table: InputTable, times: Times, unit: TimeUnit | None) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `day` and `second` of each start and end. With a `unit`, the cells are times from the start."""

    def read(column: str, text: pl.Series) -> pl.DataFrame:
        if unit is None:
            return clock_times(table, column, text.str.replace(r"^(\d\d?)$", "$1:00"))
        seconds = durations(table, column, unit) * SECONDS[unit]
        return pl.DataFrame({"second": seconds}).with_columns(day=pl.lit(None, pl.Int32))

    text = table.text(times.start)
    if times.end:
        starts = read(times.start, text)
        ends = read(times.end, table.text(times.end))
    elif times.length:
        starts = read(times.start, text)
        # A break's "0:30" is half an hour.
        table.rewrite(times.length, table.text(times.length).str.replace(r"^(\d+:\d\d)$", "$1:00"))
        length = durations(table, times.length, "second", unit or "minute")
        table.refuse(times.length, (length > 0) & text.is_null(), "is a break with no start. Give one.")
        ends = starts.with_columns(pl.col("second") + length)
    else:
        first, last = split_ranges(as_clock(table, times.start, text))
        cause = 'does not give a start and an end. Write "09:00-17:00", or give each a column.'
        table.refuse(times.start, text.is_not_null() & last.is_null(), cause)
        starts, ends = (clock_times(table, times.start, half) for half in (first, last))
    for column, own, other in ((times.start, starts, ends), (times.columns[-1], ends, starts)):
        lone = own["second"].is_null() & other["second"].is_not_null() & (own is ends or not times.length)
        table.refuse(column, lone, "is blank. Give both a start and an end, or neither.")
    return starts, ends


def _days(table: InputTable, column: str, weekday: str | None) -> pl.Series:
    text = with_weekdays(table, table.text(column), weekday)
    days = moments(table, column, weekdays=True, text=text)["day"]
    table.refuse(column, days.is_null() & text.is_not_null(), 'is not a date. Write "2026-03-31" or "Tue".')
    yearless = text.filter((days < A_MONDAY + 7) & text.str.contains(r"\d"))
    if yearless.n_unique() > days.filter(text.is_in(yearless.implode())).n_unique():
        table.refuse(column, text == yearless[0], 'has no year. Write it as "2026-03-31".')
    return days


def fill_merged_dates(table: InputTable, column: str) -> None:
    """As merged cells leave them: each date is written once, and most rows have none."""
    text = table.text(column)
    if text[0] and 2 * text.null_count() >= len(text) and text.drop_nulls().is_unique().all():
        table.notes.append(f"{table.name}: a row with no date takes the one above it.")
        table.rewrite(column, text.forward_fill())


def read_spells(
    table: InputTable,
    times: Times,
    breaks: list[Times],
    dates: tuple[str | None, str | None],
    unit: TimeUnit | None,
) -> tuple[list[int | None], list[list[tuple[float, float]]]]:
    """Each row's day; and its start and end, then those of its breaks, in seconds from that day's midnight.

    `dates` are the columns of dates and of weekdays. With a `unit`, the cells are times from the start.
    """
    starts, ends = _ends_of(table, times, unit)
    days = starts["day"]
    start = starts["second"]
    end = ends["second"]
    if column := dates[0] or dates[1]:
        days = days.fill_null(_days(table, column, dates[1]))
    if unit is None:
        later = (ends["day"] - days).cast(pl.Int64)
        later = later.zip_with((ends["day"] >= A_MONDAY + 7).fill_null(True), later % 7)
        overnight = later.is_null() & (end <= start)
        end = end + DAY * later.fill_null(overnight.cast(pl.Int64))
        if len(long := table.cells["line"].filter(overnight & (end - start > LONGEST_USUAL))):
            table.notes.append(
                f"{table.name}: {lines_of(long)}: the spell is read as running past midnight, for over "
                f"{LONGEST_USUAL // 3600} hours. If it ends in the afternoon, write 17:00 or 5 PM."
            )
    table.refuse(times.columns[-1], end <= start, "is not after the start. Mend one of them.")
    rows = [[span] for span in zip(start, end, strict=True)]
    for each in breaks:
        first, last = (read["second"] for read in _ends_of(table, each, unit))
        length = last - first
        if unit is None:
            first = start + (first - start) % DAY
            length = length % DAY
        outside = (length != 0) & ((first < start) | (length < 0) | (first + length > end))
        table.refuse(each.start, outside, "is a break that does not lie within its shift. Mend the times.")
        for row, begins, lasts in zip(rows, first, length, strict=True):
            row += [(begins, begins + lasts)] if lasts else []
    return days.to_list(), rows
