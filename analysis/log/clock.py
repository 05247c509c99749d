"""Moments of a run, as people read and write them."""

import math
from datetime import datetime, timedelta

from analysis.common.calendar import Calendar
from analysis.common.dates import Moment, date_words, second_of_day
from analysis.common.errors import InputError, quoted
from analysis.common.units import DAY, time_option

QUARTER = 900
MOST_QUARTERS = 100_000  # Of an hour, searched for changes of the clock: nearly three years.
ROUND_SECONDS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600, 43200, DAY)
MOST_UNDATED = 6 * DAY
"""In a longer run, a weekday's name could come round again."""


class Clock(Calendar):
    """The calendar in words."""

    @property
    def caption(self) -> str:
        return "time" if self.has_clock else "time from the start, h:mm:ss"

    def day_shown(self, time: float) -> str:
        """As briefly as will tell it from the run's other days. It may be nothing."""
        day = self.day(time)
        if self.wall(time) is None or not (day or self.has_weekday):
            return ""
        is_dated = self.has_date and self.horizon * self.unit_seconds > MOST_UNDATED
        return self.weekday(day) if self.has_weekday and not is_dated else self.day_name(day)

    def show(self, time: float, digits: int = 1, after: float | None = None) -> str:
        """As "Tue 09:30" or, with no start, as h:mm:ss since it; with so many decimals of a second.

        The day is left out if it is that of the time that was shown just before, `after`.
        """
        seconds, fraction = divmod(round(time * self.unit_seconds * 10**digits), 10**digits)
        decimals = f".{fraction:0{digits}}" if digits else ""
        whole = seconds / self.unit_seconds
        wall = self.wall(whole)
        if wall is None:
            return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}{decimals}"
        shown = f"{wall:%H:%M:%S}{decimals}" if digits or wall.second else f"{wall:%H:%M}"
        if after is not None and self.day(after) == self.day(whole):
            return shown
        return f"{self.day_shown(whole)} {shown}".lstrip()

    def dates(self, start: float, stop: float) -> str | None:
        """As "Mon 1 Feb 1999 to Sun 14 Feb 1999", or one date. None if the run has no dates."""
        first, end = self.wall(start), self.wall(stop)
        if not (self.has_date and first and end):
            return None
        last = max(first, end - timedelta(seconds=1))
        words = date_words(first)
        if start and second_of_day(first):
            words += f" from {first:%H:%M}"
        return words if last.date() == first.date() else f"{words} to {date_words(last)}"

    def round_length(self, least: float) -> float:
        """The shortest length of time that people would choose, from `least` up."""
        seconds = least * self.unit_seconds
        if not 0.1 <= seconds <= ROUND_SECONDS[-1]:
            step = ROUND_SECONDS[-1] if seconds > 1 else 10 ** math.floor(math.log10(seconds))
            return math.ceil(seconds / step) * step / self.unit_seconds
        return next(length for length in ROUND_SECONDS if length >= seconds) / self.unit_seconds

    def ticks(self, start: float, stop: float, most: int) -> dict[float, str]:
        """Round moments for an axis, with their labels. A day is named only where it changes."""
        step = self.round_length((stop - start) / most)
        seconds = step * self.unit_seconds
        offset = self.opening / self.unit_seconds
        labels = {}
        before = None
        for k in range(math.ceil((start + offset) / step), math.floor((stop + offset) / step) + 1):
            time = k * step - offset
            label = self.show(time, 0 if seconds >= 1 else 3, after=before)
            labels[time] = label.removesuffix(" 00:00") if seconds >= DAY else label
            before = time
        return labels

    def resets(self, start: float, stop: float) -> list[tuple[float, str, float]]:
        """For a page's clock: each time that it is reset, the day's label then, and the seconds shown."""
        found: list[tuple[float, str, float]] = []
        quarter = QUARTER / self.unit_seconds
        offset = self.opening / self.unit_seconds
        first = math.floor((max(0.0, start - DAY / self.unit_seconds) + offset) / quarter)
        last = math.floor((stop + offset) / quarter)
        for k in range(first, min(last + 1, first + MOST_QUARTERS)):
            if wall := self.wall(time := k * quarter - offset):
                shown = second_of_day(wall)
                if not found or abs(found[-1][2] + (time - found[-1][0]) * self.unit_seconds - shown) > 1:
                    found.append((time, f"{self.day_shown(time)} ".lstrip(), shown))
        return found

    def read(self, option: str, value: float | str) -> float:
        """Time since the start or, if the run has one, the first moment after it that the clock reads so."""
        moment = Moment.parse(value)
        if moment is None or not self.has_clock:
            return time_option(option, value, self.unit)
        wall = datetime.combine(moment.day or self.origin.date(), moment.clock)
        while moment.day is None and (wall < self.origin or moment.weekday not in (None, wall.weekday())):
            wall += timedelta(days=1)
        if wall < self.origin:
            raise InputError(
                f"{option}: {quoted(value)} is before the start, {self.origin}. Choose a later time."
            )
        return self.time_at(wall)
