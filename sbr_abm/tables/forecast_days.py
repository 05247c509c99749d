"""Taking one day, or a span of dates, from a longer forecast."""

from datetime import date, timedelta

import polars as pl

from analysis.common.dates import EPOCH, WEEKDAYS, Moment, parse_start
from analysis.common.errors import InputError, listed, quoted
from analysis.common.units import DAY
from sbr_abm.tables.options import ForecastOptions


def moment(second: int, dates: str | None) -> str:
    wall = EPOCH + timedelta(seconds=second)
    day = {"dates": wall.date(), "weekdays": WEEKDAYS[wall.weekday()], None: ""}[dates]
    return parse_start(f"{day} {wall.time()}")


def _span(days: dict[int, date], dates: str | None, options: ForecastOptions) -> dict[int, date]:
    first = options.first_day
    last = options.last_day
    if not (first or last):
        return days
    key = "table.first_day" if first else "table.last_day"
    if dates != "dates":
        raise InputError(f"{key}: the forecast has no dates. Leave the key out.")
    earliest = min(days.values())
    latest = max(days.values())
    if not (within := {k: day for k, day in days.items() if (first or day) <= day <= (last or day)}):
        raise InputError(
            f"{key}: the forecast has no rows from {first or 'its start'} to {last or 'its end'}. "
            f"Choose dates from {earliest} to {latest}."
        )
    return within


def wanted_rows(
    seconds: pl.Series, dates: str | None, options: ForecastOptions, day: str | None
) -> pl.Series:
    numbers = seconds // DAY
    days = _span({k: EPOCH.date() + timedelta(k) for k in numbers.unique().sort()}, dates, options)
    if day is None or (asked := Moment.parse(day)) is None:
        return numbers.is_in(list(days))
    matches = [k for k, own in days.items() if dates and (own == asked.day or own.weekday() == asked.weekday)]
    if len(matches) != 1:
        known = listed((moment(k * DAY, dates).split()[0] for k in matches or days), "or")
        remedy = f"Choose {known}." if dates else "It has no dates, so leave day out."
        raise InputError(
            f"day: the forecast has {len(matches) or 'no'} days like {quoted(day.split()[0])}. {remedy}"
        )
    return numbers == matches[0]
