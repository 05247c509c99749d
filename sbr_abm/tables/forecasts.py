"""A planner's forecast, long or wide, as a row for each slot of time and class."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from analysis.errors import InputError, listed
from analysis.units import TimeUnit
from sbr_abm.tables.moments import A_MONDAY, DAY, moments
from sbr_abm.tables.options import TableOptions
from sbr_abm.tables.quantities import durations, numbers
from sbr_abm.tables.table import Table, heading, lines_of

TIMES = {
    "time",
    "interval",
    "start",
    "starttime",
    "intervalstart",
    "period",
    "slot",
    "timeslot",
    "from",
    "datetime",
    "timestamp",
    "halfhour",
    "hour",
    "timeofday",
    "heure",
    "hora",
    "zeit",
    "uhrzeit",
}
DATES = {"date", "datum", "fecha"}
DAYS = {"day", "weekday", "dayofweek"}
ENDS = {"end", "endtime", "intervalend", "to"}
CLASSES = {"class", "customerclass", "queue", "queuename", "skill", "type", "calltype", "language"}
CALLS = {
    "calls",
    "volume",
    "callvolume",
    "offered",
    "callsoffered",
    "offeredcalls",
    "contacts",
    "forecast",
    "forecastcalls",
    "arrivals",
    "count",
    "nco",
}
HANDLE_TIMES = {
    "handletime",
    "aht",
    "averagehandletime",
    "avghandletime",
    "handlingtime",
    "averagehandlingtime",
    "servicetime",
    "ahts",
    "ahtsec",
    "ahtseconds",
}
EVERY_CLASS = -1


@dataclass(frozen=True)
class Forecast:
    rows: pl.DataFrame
    """`second` since 1970 or, with no dates, since the first midnight; `who`, `calls`, `handle_time`."""
    dates: str | None
    """It is "dates", or "weekdays" where days have only names."""
    notes: list[str]


def _headings(name: str, words: set[str]) -> set[str]:
    own = heading(name)
    return {own + word for word in words} | {word + own for word in words}


def _seconds(table: Table, time: str, date: str | None) -> tuple[pl.Series, str | None]:
    read = moments(table, time, slots=True)
    if date is None and read["second"].is_null().all():
        read = read.with_columns(second=pl.when(pl.col("day").is_not_null()).then(0.0))
    table.refuse(time, read["second"].is_null(), 'is not a time of day. Write "08:30" or "8:30 AM".')
    days, column = read["day"], date or time
    if date is not None:
        # A date is often written only on its first row.
        days = moments(table, date, slots=True)["day"]
        table.refuse(
            date, days.is_null() & table.text(date).is_not_null(), 'is not a date. Write "2026-03-31".'
        )
        days = days.forward_fill().fill_null(read["day"])
    if days.count():
        table.refuse(column, days.is_null(), "gives no date, unlike other rows. Add one.")
    only_names = days.is_between(A_MONDAY, A_MONDAY + 6).all()
    kind = None if not days.count() else "weekdays" if only_names else "dates"
    return (days.fill_null(0).cast(pl.Int64) * DAY + read["second"].round()).cast(pl.Int64), kind


def _past_midnight(seconds: pl.Series) -> pl.Series:
    """Times with no dates that run from the evening into the morning, once, belong to the next day."""
    order = seconds.unique(maintain_order=True)
    drops = order.diff().lt(0).arg_true()
    if len(drops) == 1 and order[drops[0] - 1] - order[drops[0]] > DAY / 2 and order[-1] < order[0]:
        return seconds.zip_with(~seconds.lt(order[0]), seconds + DAY)
    return seconds


def _sources(
    table: Table, names: Sequence[str], when: set[str | None]
) -> list[tuple[pl.Series | int, str, str | None]]:
    """For each column of calls: its class or column of classes, itself, and its column of handle times."""
    own = {
        i: table.find({heading(name)} | _headings(name, CALLS))
        for i, name in enumerate(names)
        if heading(name)
    }
    own = {i: column for i, column in own.items() if column not in when}
    shared, classes = table.find(HANDLE_TIMES), table.find(CLASSES - set(map(heading, names)))
    if classes is None and own and (len(own) > 1 or len(names) == 1 or not table.find(CALLS)):
        return [
            (i, str(column), table.find(_headings(names[i], HANDLE_TIMES)) or shared)
            for i, column in own.items()
        ]
    calls = table.find(CALLS)
    if calls is None:
        cells = listed(cell for cell in table.header.values() if cell)
        raise InputError(
            f'{table.path}: there is no "calls" column among {cells}, nor one named after each class. '
            "Name them so."
        )
    who = (
        EVERY_CLASS
        if classes is None
        else table.choices(classes, "class", {name: i for i, name in enumerate(names)})
    )
    return [(who, calls, shared)]


def read_forecast(path: Path, names: Sequence[str], unit: TimeUnit, options: TableOptions) -> Forecast:
    known = TIMES | DATES | DAYS | CLASSES | CALLS | HANDLE_TIMES | set(map(heading, names))
    table = Table(path, lambda cell: heading(cell) in known, options)
    date = table.find(DATES) or table.find(DAYS)
    time = table.find(TIMES) or date or table.require("time", TIMES)
    date = None if date == time else date
    table.skip_summaries(time, also=table.find(CLASSES))
    table.refuse_overflow()
    if table.cells.is_empty():
        raise InputError(f"{path}: there are no rows below the header. Add one for each interval.")
    seconds, dates = _seconds(table, time, date)
    seconds = seconds if dates else _past_midnight(seconds)
    parts, used = [], {time, date, table.find(CLASSES), table.find(DAYS), table.find(ENDS)}
    for who, calls, handle_time in _sources(table, names, {None, time, date}):
        counts = numbers(table, calls)
        if blanks := table.cells["line"].filter(counts.is_null()).to_list():
            table.notes.append(
                f"{path.name}: took blank {table.header[calls]} as 0 on {lines_of(pl.Series(blanks))}."
            )
        means = durations(table, handle_time, unit, "second") if handle_time else pl.lit(None, pl.Float64)
        rows = table.cells.select(
            "line", second=seconds, who=who, calls=counts.fill_null(0), handle_time=means
        )
        repeated = ~rows.select(pl.struct("second", "who").is_first_distinct()).to_series()
        table.refuse(
            time, repeated, "repeats an earlier row's time. Add a date or class column, or remove one."
        )
        parts.append(rows.cast({"who": pl.Int16}))
        used |= {calls, handle_time}
    if unused := [cell for column, cell in table.header.items() if cell and column not in used]:
        table.notes.append(f"{path.name}: ignored the columns {listed(unused)}.")
    return Forecast(pl.concat(parts).sort("second"), dates, table.notes)
