"""A scenario's times as days and times of day."""

import math
from datetime import date, datetime, time, timedelta

from analysis.common.dates import WEEKDAYS
from analysis.common.units import DAY, SECONDS
from sbr_abm.delivering.table import clock_words, in_words
from sbr_abm.planning.plans import DayPlan
from sbr_abm.scenario.calendar import Calendar
from sbr_abm.scenario.model import Scenario
from sbr_abm.scenario.working import DAYS_IN_A_WEEK

SPREADSHEET_YEARS = range(1901, 9000)
"""A start in another year is told by its weekday, since spreadsheets cannot hold every date near it."""


class Days:
    """They begin at midnight, and are numbered from 0."""

    def __init__(self, scenario: Scenario) -> None:
        self.calendar = calendar = Calendar.of(scenario)
        origin = date(1970, 1, 1) + timedelta(days=calendar.first_day)
        self.first = origin if calendar.has_date and origin.year in SPREADSHEET_YEARS else None
        self.weekday = origin.weekday() if calendar.has_weekday else None
        self.count = math.ceil(calendar.second(scenario.horizon) / DAY)
        self.wraps = round(self.hours(scenario.horizon), 6) % 24 == 0
        """Over whole days, the part of a shift that is past the horizon is worked in the first hours."""

    def number(self, moment: float) -> int:
        return self.calendar.day(moment)

    def midnight(self, number: int) -> float:
        return self.calendar.time(number * DAY)

    def hours(self, length: float) -> float:
        return length * self.calendar.unit / SECONDS["hour"]

    def day(self, number: int) -> date | str:
        """A date only where the scenario gives one."""
        if self.first:
            return self.first + timedelta(days=number)
        if self.weekday is None:
            return f"Day {number + 1}"
        name, week = WEEKDAYS[(self.weekday + number) % DAYS_IN_A_WEEK], number // DAYS_IN_A_WEEK + 1
        return name if week == 1 else f"{name}, week {week}" if week > 1 else f"{name} before"

    def name(self, number: int) -> str:
        return in_words(self.day(number), "day")

    def day_of(self, moment: float) -> date | str:
        """Empty where there is one day, with neither date nor name."""
        return "" if self.weekday is None and self.count == 1 else self.day(self.number(moment))

    def time(self, moment: float) -> datetime | time:
        """With its date, if there is one."""
        number, seconds = divmod(round(self.calendar.second(moment)), DAY)
        clock = (datetime.min + timedelta(seconds=seconds)).time()
        return datetime.combine(self.first + timedelta(days=number), clock) if self.first else clock

    def span(self, start: float, end: float) -> str:
        return f"{clock_words(self.time(start))}–{clock_words(self.time(end))}"


def open_intervals(plan: DayPlan) -> list[int]:
    """Those with calls or staff."""
    by_interval = zip(*plan.calls.values(), *plan.sizes.values(), strict=True)
    return [k for k, amounts in enumerate(by_interval) if any(amounts)]
