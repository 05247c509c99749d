"""Dates and times of day, as a scenario or a flag gives them."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from analysis.common.errors import InputError, quoted

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
EPOCH = datetime(1970, 1, 1)
_MOMENT = re.compile(
    rf"(?:(?P<date>\d{{4}}-\d\d-\d\d)|(?P<weekday>{'|'.join(WEEKDAYS)})[a-z]*)?[ T]*"
    r"(?:(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)?)?",
    re.IGNORECASE,
)


class Moment(NamedTuple):
    day: date | None
    weekday: int | None
    clock: time

    @classmethod
    def parse(cls, value: object) -> "Moment | None":
        """From "2026-03-03 09:30", "Tue 09:30" or "9:30 am". A day alone means its midnight."""
        parts = _MOMENT.fullmatch(text := str(value).strip())
        if parts and text:
            with suppress(ValueError):
                hour = int(parts["h"] or 0)
                seconds = float(parts["s"] or 0)
                if parts["half"] and hour <= 12:
                    hour = hour % 12 + 12 * (parts["half"].lower() == "pm")
                clock = time(hour, int(parts["m"] or 0), int(seconds), int(seconds % 1 * 1e6 + 0.5) % 10**6)
                day = date.fromisoformat(parts["date"]) if parts["date"] else None
                return cls(day, WEEKDAYS.index(parts["weekday"].title()) if parts["weekday"] else None, clock)
        return None

    @property
    def origin(self) -> datetime:
        """With no date, in a week whose days have the right names."""
        return datetime.combine(self.day or date(2001, 1, 1 + (self.weekday or 0)), self.clock)


def second_of_day(clock: time | datetime) -> int:
    return 3600 * clock.hour + 60 * clock.minute + clock.second


def date_words(day: date, with_year: bool = True) -> str:
    words = f"{WEEKDAYS[day.weekday()]} {day.day} {MONTHS[day.month - 1]}"
    return f"{words} {day.year}" if with_year else words


def parse_start(value: object) -> str:
    moment = Moment.parse(value)
    if moment is None:
        raise InputError(f'cannot read {quoted(value)}. Write "2026-03-03 08:00", "Tue 08:00" or "08:00".')
    day = moment.day or ("" if moment.weekday is None else WEEKDAYS[moment.weekday])
    return f"{day} {moment.clock.isoformat('auto' if moment.clock.second else 'minutes')}".strip()


def parse_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (ValueError, OSError, ZoneInfoNotFoundError):
        raise InputError(
            f'there is no time zone {quoted(name)}. Use a name such as "Europe/Paris" or "UTC".'
        ) from None
