"""The one calendar: where the times of a scenario or a run fall on the clock and among the days."""

import copy
import datetime as dt
import math
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any, Self
from zoneinfo import ZoneInfo

from analysis.common.dates import EPOCH, WEEKDAYS, Moment, date_words, second_of_day
from analysis.common.units import DAY, SECONDS, TimeUnit

DECIMALS = 3
"""Of a second. Rounding to them keeps a time in hours from falling just short of midnight."""
SPREADSHEET_YEARS = range(1901, 9000)
"""In any other, a table tells a day by its name, since a spreadsheet could not keep every date."""


class Calendar:
    """Of a start, a unit and a zone. With no start, time begins at midnight. The first day is day 0."""

    def __init__(self, centre: Any) -> None:
        """From a scenario, or from the centre of a run. Only records have a time zone."""
        start = Moment.parse(centre.start or "")
        zone = getattr(centre, "timezone", None)
        self.zone = ZoneInfo(zone) if zone else UTC
        self.unit: TimeUnit = centre.time_unit
        self.unit_seconds = SECONDS[self.unit]
        self.horizon: float = centre.horizon
        self.origin = start.origin if start else EPOCH
        """With no date, on a day of the right name."""
        self.opening = second_of_day(self.origin)
        self.has_clock = start is not None
        self.has_date = bool(start and start.day)
        self.has_weekday = self.has_date or bool(start and start.weekday is not None)

    @property
    def first_day(self) -> int:
        """Since 1970."""
        return (self.origin - EPOCH).days

    @property
    def day_count(self) -> int:
        return math.ceil(self.second(self.horizon) / DAY)

    @property
    def is_whole_days(self) -> bool:
        return round(self.hours(self.horizon), 6) % 24 == 0

    @property
    def dates_fit_a_spreadsheet(self) -> bool:
        return self.has_date and self.origin.year in SPREADSHEET_YEARS

    def starting_on(self, first: dt.date) -> Self:
        moved = copy.copy(self)
        moved.origin = datetime.combine(first, self.origin.time())
        return moved

    def hours(self, length: float) -> float:
        return length * self.unit_seconds / SECONDS["hour"]

    def _instant(self, wall: datetime) -> datetime:
        return wall.replace(tzinfo=self.zone).astimezone(UTC)

    def wall(self, time: float) -> datetime | None:
        """What a clock on the wall read. None if there is no start, or if the calendar ends first."""
        with suppress(OverflowError):
            if self.has_clock:
                instant = self._instant(self.origin) + timedelta(seconds=time * self.unit_seconds)
                return instant.astimezone(self.zone).replace(tzinfo=None)
        return None

    def time_at(self, wall: datetime) -> float:
        return (self._instant(wall) - self._instant(self.origin)).total_seconds() / self.unit_seconds

    def second(self, time: float) -> float:
        """How far the clock on the wall has moved on from the first midnight."""
        if self.zone is not UTC and (wall := self.wall(time)):
            return round(self.opening + (wall - self.origin).total_seconds(), DECIMALS)
        return round(self.opening + time * self.unit_seconds, DECIMALS)

    def time(self, second: float) -> float:
        """The reverse of `second`."""
        with suppress(OverflowError):
            if self.zone is not UTC:
                return self.time_at(self.origin + timedelta(seconds=second - self.opening))
        return (second - self.opening) / self.unit_seconds

    def day(self, time: float) -> int:
        return int(self.second(time) // DAY)

    def date(self, day: int) -> dt.date:
        return self.origin.date() + timedelta(day)

    def weekday(self, day: int) -> str:
        return WEEKDAYS[(self.origin.weekday() + day) % len(WEEKDAYS)]

    def day_name(self, day: int) -> str:
        """As "Tue 3 Mar", "Tue" or "day 2". A name that comes round again gets its week."""
        with suppress(OverflowError):
            if self.has_date:
                return date_words(self.date(day), with_year=False)
        if self.has_date or not self.has_weekday:
            return f"day {day + 1}"
        if day < 0:
            return f"{self.weekday(day)} before"
        week = day // len(WEEKDAYS) + 1
        return f"{self.weekday(day)}, week {week}" if week > 1 else self.weekday(day)

    def day_cell(self, day: int) -> dt.date | str:
        """For a table."""
        if self.dates_fit_a_spreadsheet:
            return self.date(day)
        name = self.day_name(day)
        return name[0].upper() + name[1:]

    def time_cell(self, time: float) -> datetime | dt.time:
        """For a table: to the second, and with its date if there is one."""
        day, second = divmod(round(self.second(time)), DAY)
        clock = (datetime.min + timedelta(seconds=second)).time()
        return datetime.combine(self.date(day), clock) if self.dates_fit_a_spreadsheet else clock
