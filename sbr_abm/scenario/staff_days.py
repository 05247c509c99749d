"""Which of a scenario's days the rows of a table of staff fall on."""

import math
import re
from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from analysis.common.calendar import Calendar
from analysis.common.dates import EPOCH, MONTHS, WEEKDAYS, Moment, parse_start
from analysis.common.errors import InputError
from analysis.common.units import DAY
from sbr_abm.scenario.model import Scenario, amended
from sbr_abm.scenario.working import DAYS_IN_A_WEEK
from sbr_abm.tables.dates import MONTH
from sbr_abm.tables.table import InputTable
from sbr_abm.tables.timestamps import A_MONDAY

_NO_YEAR = re.compile(rf"(?i)^((?:[a-z]+,? )?(?:\d\d?[ -]({MONTH})|({MONTH}) \d\d?))(?=$| \d\d?:)")


def is_weekday(day: int) -> bool:
    """Whether a table gave only the day's name."""
    return day < A_MONDAY + 2 * DAYS_IN_A_WEEK


def add_years(table: InputTable, columns: Sequence[str | None], calendar: Calendar) -> None:
    """A date such as "2 Mar" is the one nearest to the scenario's start."""
    first = calendar.origin

    def with_year(found: re.Match[str]) -> str:
        month = MONTHS.index((found[2] or found[3])[:3].title()) + 1
        return f"{found[1]} {first.year + round((first.month - month) / len(MONTHS))}"

    for column in filter(None, columns) if calendar.has_date else ():
        table.rewrite(column, pl.Series([c and _NO_YEAR.sub(with_year, c) for c in table.text(column)]))


def on_chosen_day(scenario: Scenario) -> Scenario:
    """With no forecast to take it from, `day` moves a scenario of one day to that day of the table."""
    asked, start = Moment.parse(scenario.day or ""), Moment.parse(scenario.start or "")
    if not (asked and start) or scenario.horizon * Calendar(scenario).unit_seconds > DAY:
        return scenario
    day: object = asked.day
    if asked.weekday is not None:
        day = WEEKDAYS[asked.weekday]
        if start.day:
            day = start.day + timedelta((asked.weekday - start.day.weekday()) % DAYS_IN_A_WEEK)
    return amended(scenario, start=parse_start(f"{day} {start.clock}"), day=None) if day else scenario


def matched(table: InputTable, scenario: Scenario, days: Sequence[int]) -> Calendar:
    """The scenario's calendar. If its start says less than the table's days do, the first is one of those."""
    calendar = Calendar(scenario)
    dates = sorted({day for day in days if not is_weekday(day)})
    if not days or calendar.has_date or (calendar.has_weekday and not dates):
        return calendar
    options = dates or list(dict.fromkeys(days))
    if calendar.has_weekday:
        options = [day for day in dates if (day - calendar.first_day) % DAYS_IN_A_WEEK == 0]
    elif not scenario.horizon or calendar.second(scenario.horizon) > DAY * max(1, len(options) - 1):
        options = options[:1]
    first = EPOCH.date() + timedelta((options or days)[0])
    name = f"{first}" if dates else WEEKDAYS[first.weekday()]
    if len(options) != 1:
        clock = (scenario.start or "00:00").split()[-1]
        raise InputError(
            f"{table.path}: the scenario does not say which of the table's days it starts on. "
            f'Say so, as in start = "{name} {clock}".'
        )
    table.notes.append(f"{table.name}: {name} is taken as the scenario's first day.")
    return calendar.starting_on(first)


def midnights(day: int | None, calendar: Calendar, horizon: float) -> range:
    """Those from which a row's times count, in seconds from the first.

    A row with no day holds on every day, and one with a weekday in every week. That includes the day before
    the first, whose night runs into it.
    """
    if day is not None and not is_weekday(day):
        return range(second := (day - calendar.first_day) * DAY, second + 1)
    first = -1 if day is None else (day - calendar.first_day + 1) % DAYS_IN_A_WEEK - 1
    step = 1 if day is None else DAYS_IN_A_WEEK
    return range(first * DAY, math.ceil(calendar.second(horizon)), step * DAY)
