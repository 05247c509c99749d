"""The days of a run, as its clock tells them."""

from contextlib import suppress
from datetime import UTC, timedelta

from analysis.common.dates import MONTHS, WEEKDAYS, second_of_day
from analysis.common.units import DAY, SECONDS
from analysis.log.centre import Centre
from analysis.log.clock import Clock

MOST_DAYS = 1_100
"""Three years. Judging more would slow every analysis of the run."""


def has_days(centre: Centre) -> bool:
    """Whether the run is longer than a day, and one day may differ from the next."""
    days = (centre.horizon - centre.warmup) * SECONDS[centre.time_unit] / DAY
    varies = centre.interval or centre.staff or centre.trace or centre.imported
    return bool(varies) and 1 + 1e-9 < days <= MOST_DAYS


def day_and_time(clock: Clock, time: float) -> tuple[int, float]:
    """The days since the first, and the time of day. With no start, a run begins at midnight."""
    unit = SECONDS[clock.unit]
    seconds = round(time * unit)
    if clock.origin and (wall := clock.wall(seconds / unit)):
        return (wall.date() - clock.origin.date()).days, second_of_day(wall) / unit
    return seconds // DAY, seconds % DAY / unit


def day_name(clock: Clock, time: float) -> str:
    """As "Tue 3 Mar", "Tue" or "day 2". A name that comes round again gets its week."""
    days = day_and_time(clock, time)[0]
    if not (clock.start and clock.wall(time)) or clock.day_style == "count":
        return f"day {days + 1}"
    day = clock.start.origin + timedelta(days)
    if clock.start.day:
        return f"{WEEKDAYS[day.weekday()]} {day.day} {MONTHS[day.month - 1]}"
    return WEEKDAYS[day.weekday()] + f", week {days // 7 + 1}" * (days >= 7)


def dates_covered(centre: Centre) -> str | None:
    """As "Mon 1 Feb 1999 to Sun 14 Feb 1999", or one date. None if the run has no dates."""
    clock = Clock(centre)
    first, end = clock.wall(centre.warmup), clock.wall(centre.horizon)
    if not (clock.start and clock.start.day and first and end):
        return None
    since, until = (
        f"{WEEKDAYS[day.weekday()]} {day.day} {MONTHS[day.month - 1]} {day.year}"
        for day in (first, max(first, end - timedelta(seconds=1)))
    )
    time = f" from {first:%H:%M}" * bool(centre.warmup and second_of_day(first))
    return since + time + f" to {until}" * (since != until)


def when_showing(clock: Clock, time: float) -> float:
    """When the wall clock has moved on by so much, which differs only after it has been changed."""
    with suppress(OverflowError):
        if clock.origin:
            start = clock.origin.replace(tzinfo=clock.zone)
            later = start + timedelta(seconds=time * SECONDS[clock.unit])
            return (later.astimezone(UTC) - start.astimezone(UTC)).total_seconds() / SECONDS[clock.unit]
    return time
